"""The spins and rests of a run or of its files, on one clock."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.account import Item, enter
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration.accel import files, poses
from tiprig.procedures.calibration.accel.analysis import FILES, SPIN_FILES
from tiprig.procedures.calibration.gyro.gravity import spin_circle
from tiprig.procedures.calibration.gyro.measuring import MeasuredSpin, measure_spin
from tiprig.procedures.calibration.gyro_hand import analysis as gyro_hand
from tiprig.procedures.calibration.gyro_hand.turns import PREFIX
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.inertial.drift import FILES_APART
from tiprig.procedures.fits.inertial.hand_turns import FEWEST_TURNS
from tiprig.procedures.fits.inertial.rotation_trace import split_spins
from tiprig.procedures.fits.inertial.spin import Spin
from tiprig.procedures.fits.inertial.still import Still
from tiprig.procedures.procedure import Job
from tiprig.procedures.setup import Setup

RATES = "rates-"
"""Names the spins that play no part in aligning the accelerometer."""


@dataclass(frozen=True)
class Session:
    measured: list[MeasuredSpin]
    spins: list[Spin]
    rests: list[Still]
    pose_rests: list[Still]
    spans: Floats
    """Of the captures."""
    unit: str
    full_scale: float
    account: list[Item]


def from_files(recordings: Sequence[Recording], setup: Setup) -> list[Capture]:
    """Files of one spin or of several; or still poses with turns by hand between them."""
    turning = [_with_accelerometer(tip, recordings) for tip in recordings if tip.has("gyr_x")]
    for tip in recordings:
        if not any(
            np.array_equal(tip.seconds, own.seconds) and own.has(*tip.channels) for own in turning
        ):
            GYROSCOPE.unit(tip)  # refuses a file that is of no use
    recordings = turning
    cut = [_spins_in(tip) for tip in recordings]
    fewest = min(files.count_poses(tip) for tip in recordings)
    if fewest > FEWEST_TURNS or (fewest > 3 and sum(map(len, cut)) < 3):
        return gyro_hand.from_files(recordings, setup)
    parts = (own if len(own) > 1 else [tip] for tip, own in zip(recordings, cut, strict=True))
    captures = [Capture({"tip": tip}) for tip in itertools.chain(*parts)]
    return [
        replace(capture, name=f"{'spin-' if spin_circle(capture) else RATES}file-{number:02}")
        for number, capture in enumerate(captures, 1)
    ]


def _with_accelerometer(tip: Recording, others: Sequence[Recording]) -> Recording:
    """Some loggers write each sensor to a file of its own, with the same times."""
    names = ACCELEROMETER.channels
    for other in () if tip.has(*names) else others:
        if other.has(*names) and np.array_equal(other.seconds, tip.seconds):
            tip = tip.rows(slice(None))
            tip.channels |= {name: other[name] for name in names}
            tip.units |= dict.fromkeys(names, other.unit(*names))
            enter(tip, Item("used", f"the accelerometer of {other.source}", why="its times match"))
            break
    return tip


def paired(job: Job) -> Job:
    """A gyroscope's file that was logged beside the accelerometer's poses holds turns by hand."""
    posed = [c.streams["tip"] for c in job.named(FILES) if c.streams["tip"].time is not None]
    captures = dict(job.captures)
    for capture in job.named(RATES):
        tip = _with_accelerometer(capture.streams["tip"], posed)
        if tip is not capture.streams["tip"]:
            name = PREFIX + captures.pop(capture.name).name
            captures[name] = replace(capture, streams={"tip": tip}, name=name)
    return replace(job, captures=captures)


def _spins_in(tip: Recording) -> list[Recording]:
    """Each spin of about a turn or more, with the rests beside it."""
    to_si = GYROSCOPE.to_si(GYROSCOPE.unit(tip))
    if to_si is None and not any(map(tip.has, ("acc_x", "photocell", "ref_angle"))):
        return []
    rows = split_spins(tip.seconds, tip.vector("gyr"), 0.8 * 2 * np.pi / to_si if to_si else None)
    if to_si is None and len(rows) >= FEWEST_TURNS:  # in counts, quarter turns look just the same
        return []
    parts = [tip.rows(own) for own in rows]
    for part in parts:
        part.info["source"] = f"{tip.source} from {part.seconds[0] - tip.seconds[0]:.1f} s"
    if parts and (rest := len(tip) - sum(map(len, parts))):
        enter(parts[0], Item("left out", "rows", rest, "they are no part of a spin", tip.source))
    return parts


def gather(job: Job) -> Session:
    own = [c for c in job.named("spin-") if not c.name.startswith(SPIN_FILES)] + job.named(RATES)
    if not own:
        raise BadCapture("No spins were recorded. Record one about each axis: rest, then turns.")
    raw_unit = GYROSCOPE.unit(own[0].streams["tip"])
    measured = [measure_spin(c, raw_unit, job.setup.method == "published") for c in own]
    if missing := [name for n, name in enumerate("xyz") if all(m.spin.axis != n for m in measured)]:
        raise BadCapture(
            f"There is no spin about the sensor's {' or '.join(missing)} axis. "
            "Record at least one about each of the three."
        )
    still = job.named(poses.PREFIX) if "host_start" in own[0].streams["tip"].info else []
    tips = [capture.streams["tip"] for capture in own + still]
    starts = [tip.info.get("host_start", n * FILES_APART) for n, tip in enumerate(tips)]
    spans = np.array([[at, at + tip.duration] for at, tip in zip(starts, tips, strict=True)])
    timed = list(zip(measured, starts, strict=False))
    full_scale, assumed = GYROSCOPE.full_scale(tips[0])
    return Session(
        measured,
        [m.spin.later(at) for m, at in timed],
        [replace(rest, time=rest.time + at) for m, at in timed for rest in m.rests],
        poses.gyro_rests(still, raw_unit),
        spans,
        raw_unit,
        full_scale,
        [item for m in measured for item in m.account] + assumed,
    )
