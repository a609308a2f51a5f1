"""Streams in real time from emulators on loopback and a pty, and checks every sample.

    python benchmarks/soak.py [--minutes 10] [--tip v1]

Eight DAQ channels at 1 kHz come through pyvisa over TCP, and the tip through pyserial. Each
sample that a driver delivers is compared with the one that its emulator sent. Linux and macOS.
"""

import argparse
import json
import resource
import sys
import time
from collections import deque

import numpy as np

from tiprig.bench.file import build_bench, parse_bench
from tiprig.bench.simulated import simulated_bench
from tiprig.run.safety import opened

TIP_CHANNELS = ("acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z")
IN_FLIGHT_SECONDS = 1.0
GROWTH_LIMIT_MB = 3.0


class Ledger:
    """Holds only what is on its way, so that it does not itself grow."""

    def __init__(self, tolerance):
        self.sent = deque()
        self.received = self.wrong = 0
        self._tolerance = tolerance

    def _same(self, one, other):
        return np.abs(one - other).max() <= self._tolerance

    def receive(self, rows):
        for row in rows:
            while not self.received and len(self.sent) > 1 and not self._same(row, self.sent[0]):
                self.sent.popleft()  # sent before the driver began to listen
            self.wrong += not (self.sent and self._same(row, self.sent.popleft()))
            self.received += 1


def watch_daq(emulator, spans):
    ledger, reply = Ledger(1e-9), emulator.reply

    def noted(data, late=False):
        if data.startswith(b"#8"):
            codes = np.frombuffer(data[10 : 10 + int(data[2:10])], "<i2")
            ledger.sent.extend(codes.reshape(-1, len(spans)) * spans / 32768)
        reply(data, late)

    emulator.reply = noted
    return ledger


def watch_tip(emulator):
    ledger, encode = Ledger(1e-4), emulator.encode

    def noted(index, recording):
        ledger.sent.extend(np.column_stack([recording[name] for name in TIP_CHANNELS]))
        return encode(index, recording)

    emulator.encode = noted
    return ledger


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def with_eight_inputs(sim):
    """The inputs that nothing is wired to read noise, which is as good a test of order."""
    unwired = range(101 + len(sim.world.daq_channels), 109)
    spares = "".join(f"spare_{number} = {{ input = {number} }}\n" for number in unwired)
    return parse_bench(sim.bench_file.text.replace("[daq.channels]\n", f"[daq.channels]\n{spares}"))


def soak(seconds, tip="v1"):
    with simulated_bench(
        tip=tip,
        transport="loopback",
        without=("servo", "motion", "gates"),
        variants={"daq-points-in-all": False},
    ) as sim:
        bench_file = with_eight_inputs(sim)
        bench, inputs = build_bench(bench_file), bench_file.instruments["daq"][1].channels
        spans = [inputs[name].range for name in bench.daq.units]
        streams = {
            "daq": (bench.daq, tuple(bench.daq.units), watch_daq(sim.emulators["daq"], spans)),
            "tip": (bench.tip, TIP_CHANNELS, watch_tip(sim.emulators["tip"])),
        }
        with opened(bench):
            return stream(streams, seconds) | {"tip_port": bench.tip.identity()["address"]}


def stream(streams, seconds):
    for driver, _, _ in streams.values():
        driver.start()
    began, processor = time.perf_counter(), time.process_time()
    elapsed, found, peaks, objects = 0.0, {}, [], []
    while elapsed < seconds:
        time.sleep(0.05)
        elapsed = time.perf_counter() - began
        for role, (driver, names, ledger) in streams.items():
            part = driver.read()
            ledger.receive(np.column_stack([part[name] for name in names]))
            found[role] = {
                "channels": len(driver.units),
                "received": ledger.received,
                "unlike_what_was_sent": ledger.wrong,
                "lost": part.info["lost_samples"],
                "seconds_behind": round(elapsed - ledger.received / driver.rate, 3),
            }
        while elapsed >= seconds * (len(peaks) + 1) / 10 and len(peaks) < 10:
            peaks.append(round(peak_megabytes(), 1))
            objects.append(sys.getallocatedblocks())
    return {
        "seconds": round(elapsed, 1),
        "streams": found,
        "peak_mb_after_each_tenth": peaks,
        "python_objects_after_each_tenth": objects,
        "cpu_percent": round(100 * (time.process_time() - processor) / elapsed, 1),
    }


def held(figures):
    peaks = figures["peak_mb_after_each_tenth"]
    return peaks[-1] - peaks[0] < GROWTH_LIMIT_MB and all(
        not (s["lost"] or s["unlike_what_was_sent"])
        and abs(s["seconds_behind"]) < IN_FLIGHT_SECONDS
        for s in figures["streams"].values()
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=10.0)
    parser.add_argument("--tip", choices=("v1", "v2"), default="v1")
    given = parser.parse_args()
    figures = soak(60 * given.minutes, given.tip)
    print(json.dumps(figures | {"held": held(figures)}, indent=2))
    return 0 if held(figures) else 1


if __name__ == "__main__":
    sys.exit(main())
