"""A few turns there and back, in which encoder, photocell and gyroscope must agree."""

import math

import numpy as np

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture, BenchFault, InputError, StopNotConfirmed
from tiprig.drivers.interfaces import Servo
from tiprig.drivers.recording import Recording, axes
from tiprig.drivers.units import is_kind
from tiprig.procedures.checkup import FAULT, OK, Finding, failure
from tiprig.procedures.context import Context
from tiprig.procedures.holder import mount_prompt
from tiprig.procedures.quality import check_channels
from tiprig.procedures.setup import Setup

TURNS, SPEED, SECONDS, REST = 5.0, math.radians(180), 15.0, 1.0
GYRO_TOLERANCE = 0.25
"""Far wider than any limit of a calibration: this is to find a wrong unit, axis or sign."""


def check(bench: Bench, setup: Setup) -> list[Finding]:
    servo = bench.servo
    if servo is None:
        return []
    speed = min(SPEED, servo.max_speed)
    turns = min(TURNS, 0.95 * servo.max_turns, max(1.5, SECONDS * speed / math.tau))
    try:
        streams = _turn(Context(bench, setup), servo, turns, speed)
    except StopNotConfirmed:
        raise
    except (BenchFault, InputError) as error:
        return [failure("servo", error)]
    findings = [Finding("servo", OK, f"Turned {turns:.3g} turns, and back.")]
    if "daq" in streams:
        findings.append(_edges(len(streams["daq"].info["edges"]), turns))
    if "tip" in streams and is_kind(streams["tip"].units.get("gyr_x", ""), "angular rate"):
        try:
            findings.append(_gyro(streams["tip"], setup, turns))
        except BadCapture as error:
            findings.append(failure("tip", error))
    return findings


def _turn(ctx: Context, servo: Servo, turns: float, speed: float) -> dict[str, Recording]:
    """The recordings of the way there."""
    ctx.arrange(mount_prompt("x", f"It will make {turns:.3g} turns each way."))
    roles = [role for role in ("servo", "photocell", "tip") if role in ctx.bench.instruments()]
    with ctx.recording(*roles) as recorder:
        recorder.wait(REST)
        ctx.move(recorder, math.tau * turns, speed)
        recorder.wait(REST)
        streams = recorder.streams()
        ctx.move(recorder, -math.tau * turns, speed)
    ctx.park()
    return streams


def _edges(count: int, turns: float) -> Finding:
    text = f"It counted {count} passes in {turns:.3g} turns."
    if math.floor(turns) <= count <= math.ceil(turns):
        return Finding("photocell", OK, text)
    fix = "Line the flag up with the beam, and check the gate's supply and photocell.debounce."
    return Finding("photocell", FAULT, text, fix)


def _gyro(tip: Recording, setup: Setup, turns: float) -> Finding:
    check_channels(tip, [name for name in (*axes("acc"), *axes("gyr")) if tip.has(name)])
    rate, time = tip.vector("gyr", "angular rate") @ np.transpose(setup.mounting), tip.seconds
    rate = np.nan_to_num(rate - np.nanmean(rate[time < time[0] + 0.8 * REST], axis=0))
    seen = np.trapezoid(rate, time, axis=0) / math.tau
    about = int(np.argmax(abs(seen)))
    text = (
        f"The gyroscope saw {seen[about]:.2f} turns about {'xyz'[about]}, of {turns:.3g} about x."
    )
    if abs(abs(seen[about]) / turns - 1) > GYRO_TOLERANCE:
        fix = "Check that the tip is on the rotor, and the gyroscope's unit or scale under [tip]."
        return Finding("tip", FAULT, text, fix)
    if about != 0 or seen[about] < 0:
        return Finding("tip", FAULT, text, "Check how the tip is fixed, and tip.mounting.")
    return Finding("tip", OK, text)
