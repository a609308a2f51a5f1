"""What each instrument should show while nothing moves."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress

import numpy as np

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture, BenchFault, InputError
from tiprig.drivers.recorder import Recorder
from tiprig.drivers.recording import Recording, axes
from tiprig.drivers.units import is_kind
from tiprig.procedures.checkup import FAULT, OK, WARNING, Finding, failure
from tiprig.procedures.quality import check_channels, check_timing
from tiprig.procedures.setup import Setup

SECONDS, POLL = 4.0, 0.03
PACE_TOLERANCE = 0.025
GRAVITY_TOLERANCE = 0.25
RESTING_RATE = math.radians(15)
PLATE_DRIFT = 1.0
TTL_LOW, TTL_HIGH = 0.8, 2.0
SCALING = "Keep the tip still. If it was, check the units or scales under [tip]."


def check(bench: Bench, setup: Setup) -> list[Finding]:
    findings: list[Finding] = []
    listeners = _listen(bench, findings)
    heard: dict[str, Recording] = {}

    def attempt(role: str, test: Iterator[Finding]) -> None:
        try:
            for finding in test:
                findings.append(finding)
        except (BenchFault, InputError) as error:
            findings.append(failure(role, error))
            heard.pop(role, None)

    for role, listener in listeners.items():
        heard[role] = listener.recorder.stream(role)
        attempt(role, listener.judge())
    if "tip" in heard:
        attempt("tip", _inertial(heard["tip"], setup))
    for name in ("force", "incl_x", "incl_y", "pressure"):
        if (source := bench.stream_of(name)) in heard:
            attempt("tip", _single(heard[source], name))
    if "motion" in heard:
        attempt("motion", _markers(heard["motion"]))
    if "daq" in heard:
        attempt("force_plate", _plate(bench, heard["daq"]))
        attempt("photocell", _photocell(bench, heard["daq"]))
    attempt("servo", _servo(bench))
    attempt("gates", _gates(bench))
    return findings


class _Listener:
    def __init__(self, bench: Bench, role: str) -> None:
        self._role, self._clock = role, bench.clock
        self._arrivals: list[tuple[float, float]] = []
        self.recorder = Recorder(bench, [role], self._arrived)

    def _arrived(self, role: str, part: Recording) -> None:
        self._arrivals.append((self._clock.now(), part.seconds[-1]))

    def judge(self) -> Iterator[Finding]:
        whole = self.recorder.stream(self._role)
        check_timing(whole, max_lost=1.0)
        lost, bad = (whole.info.get(key, 0) for key in ("lost_samples", "bad_frames"))
        if lost or bad:
            raise BadCapture(
                f"Samples lost in {SECONDS:g} s: {lost}; damaged frames: {bad}. "
                "Check the cable or the radio link, and the baud rate."
            )
        if abs(pace := self._pace()) > PACE_TOLERANCE:
            raise BadCapture(
                f"Wrong sample rate: its clock runs {pace:+.1%} against this computer's. "
                f"Check {self._role}.rate, and the unit of any timestamps."
            )
        count = len(whole.channels)
        yield Finding(self._role, OK, f"{count} channels at {whole.rate:.4g} Hz, no sample lost.")

    def _pace(self) -> float:
        """From the promptest read near each end, since a buffer only ever delays samples."""
        host, own = np.array(self._arrivals).T
        if len(host) < 8:
            return 0.0
        early, *_, late = np.array_split(np.arange(len(host)), 4)
        first, last = (rows[np.argmin((host - own)[rows])] for rows in (early, late))
        return float((own[last] - own[first]) / (host[last] - host[first]) - 1)


def _listen(bench: Bench, findings: list[Finding]) -> dict[str, _Listener]:
    """Records every stream at once, and lets go of any that fails."""
    roles = [role for role in ("daq", "tip", "motion") if role in bench.instruments()]
    listeners: dict[str, _Listener] = {role: _Listener(bench, role) for role in roles}

    def each(action: Callable[[Recorder], object]) -> None:
        for role, listener in list(listeners.items()):
            try:
                action(listener.recorder)
            except BenchFault as error:
                findings.append(failure(role, error))
                del listeners[role]

    with suppress(BenchFault), ExitStack() as running:  # a broken stream may not even stop
        each(running.enter_context)
        end = bench.clock.now() + SECONDS
        while listeners and bench.clock.now() < end:
            bench.desk.check()
            bench.clock.sleep(POLL)
            each(Recorder.poll)
    return listeners


def _inertial(tip: Recording, setup: Setup) -> Iterator[Finding]:
    present = [prefix for prefix in ("acc", "gyr", "mag") if tip.has(*axes(prefix))]
    check_channels(tip, [name for prefix in present for name in axes(prefix)])
    if "acc" in present and is_kind(tip.units["acc_x"], "acceleration"):
        size = float(np.linalg.norm(np.nanmean(tip.vector("acc", "acceleration"), axis=0)))
        text = f"The accelerometer reads {size:.3g} m/s^2 at rest."
        sound = abs(size / (setup.gravity or 9.8) - 1) < GRAVITY_TOLERANCE
        yield Finding("tip", OK, text) if sound else Finding("tip", FAULT, text, SCALING)
    if "gyr" in present and is_kind(tip.units["gyr_x"], "angular rate"):
        size = math.sqrt(np.nanmean(np.sum(tip.vector("gyr", "angular rate") ** 2, axis=1)))
        text = f"The gyroscope reads {math.degrees(size):.3g} deg/s at rest."
        sound = size < RESTING_RATE
        yield Finding("tip", OK, text) if sound else Finding("tip", WARNING, text, SCALING)


def _single(recording: Recording, name: str) -> Iterator[Finding]:
    """A coarse converter may rightly hold one value at rest, so that is only a doubt."""
    values = recording[name]
    text = f"'{name}' reads {np.median(values):.6g} {recording.units[name]}"
    if np.ptp(values) == 0:
        fix = "Check its wiring, unless its converter is too coarse to show noise."
        yield Finding("tip", WARNING, f"{text}, and never changes.", fix)
    else:
        check_channels(recording, [name], rests_low=name == "force")
        yield Finding("tip", OK, f"{text}.")


def _markers(motion: Recording) -> Iterator[Finding]:
    if np.isnan(motion["ref_qw"]).any():
        fix = "Put the crutch in view of the cameras."
        yield Finding("motion", WARNING, "The markers are not always seen.", fix)


def _plate(bench: Bench, daq: Recording) -> Iterator[Finding]:
    if bench.force_plate is None:
        return
    zero = bench.force_plate.zero(daq)
    first, *_, last = np.array_split(force := bench.force_plate.force(daq), 4)
    if abs(drift := last.mean() - first.mean()) > PLATE_DRIFT:
        raise BadCapture(
            f"The unloaded plate drifted by {drift:.1f} N in {0.75 * daq.duration:.0f} s. "
            "Let its amplifier warm up for five minutes."
        )
    yield Finding(
        "force_plate", OK, f"Unloaded, it reads {zero:.1f} N, with {force.std():.2g} N of noise."
    )


def _photocell(bench: Bench, daq: Recording) -> Iterator[Finding]:
    if bench.photocell is None:
        return
    wiring = "Check its supply and its wire to the DAQ."
    if count := len(bench.photocell.edges(daq)):
        raise BadCapture(f"The beam was broken {count} times while nothing moved. {wiring}")
    volts = float(np.median(daq["photocell"]))
    if TTL_LOW < volts < TTL_HIGH:
        yield Finding(
            "photocell", WARNING, f"It reads {volts:.2f} V, which is no TTL level.", wiring
        )
    else:
        yield Finding(
            "photocell", OK, f"Steady at {volts:.2f} V. Only a spin shows that it counts."
        )


def _servo(bench: Bench) -> Iterator[Finding]:
    if bench.servo is not None and not bench.servo.manual:
        if bench.servo.state().moving:
            raise BenchFault("The rotor is turning. Press the emergency stop.")
        yield Finding("servo", OK, "At rest, with no fault.")


def _gates(bench: Bench) -> Iterator[Finding]:
    if bench.gates is not None:
        bench.gates.crossings()
        yield Finding("gates", OK, "Its port is open. Test the gates with `tiprig gates`.")
