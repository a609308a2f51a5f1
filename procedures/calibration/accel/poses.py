"""Still poses: guiding the operator through them, checking each, and finding them in files."""

import itertools
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.inertial.scalar_field import distinct, find_bad_poses, most_informative
from tiprig.procedures.fits.inertial.still import Still, average, find_still
from tiprig.procedures.fits.triad import angle_between, unit
from tiprig.procedures.quality import check_channels, check_in_step, check_timing
from tiprig.procedures.setup import Setup

PREFIX = "accel-pose-"
GOLDEN = (1 + math.sqrt(5)) / 2
DWELL = 5.0
QUICK_DWELL = (2.0, 5.4)
QUICK_TARGET = 2.8e-4
"""Standard error of a pose's mean, in m/s²."""
STILL_FORCE = 0.03
STILL_RATE = math.radians(0.5)
"""RMS changes, in SI, below which a pose is still whatever the sensor's noise."""
UNTIMED_RATE = 100.0
"""Sets the length of windows in a file with no time."""


def _vertices(*corner: float) -> Floats:
    signed = sorted(set(itertools.product(*((size, -size + 0.0) for size in corner))), reverse=True)
    return unit(np.array([np.roll(point, shift) for shift in range(3) for point in signed]))


ICOSAHEDRON = _vertices(0, 1, GOLDEN)
CANDIDATES = np.vstack([ICOSAHEDRON, _vertices(0, GOLDEN, 1 / GOLDEN), _vertices(1, 1, 1)[:8]])
FACES = np.vstack([np.eye(3), 0.0 - np.eye(3)])
_SIDES = [
    "handle",
    "handle-left",
    "left",
    "back-left",
    "back",
    "back-right",
    "right",
    "handle-right",
]


def describe_side(direction: Floats) -> str:
    """The part of the tip that faces a direction of the crutch frame."""
    if abs(direction[2]) > 0.8:
        return "top end" if direction[2] > 0 else "foot"
    return f"{_side(direction)} side"


def _side(direction: Floats) -> str:
    return _SIDES[round(math.atan2(direction[1], direction[0]) / (math.pi / 4)) % 8]


def pose_prompt(up: Floats, label: str) -> Prompt:
    tilt = round(math.degrees(math.acos(np.clip(up[2], -1, 1))))
    side = _side(up)
    how = {
        0: "upright",
        90: f"with the shaft level and its {side} side on top",
        180: "upside down",
    }.get(tilt, f"with the shaft {tilt}° from upright and its {side} side on top")
    text = f"{label}: rest the tip {how}, then let go."
    return Prompt("pose", text, params={"up": [round(float(part), 6) for part in up]})


def take_poses(ctx: Context) -> None:
    """Twelve poses to fit and some to verify. One that disagrees with the rest is asked again."""
    _take_missing(ctx)
    names = sorted(name for name in ctx.captures if name.startswith(PREFIX))
    if ctx.setup.method == "best":
        for suspects in find_bad_poses([held(ctx.captures[name]) for name in names]):
            for name in (names[index] for index in suspects):
                ctx.reject(name, f"Pose {int(name[-2:])} disagrees with the other poses.")
        _take_missing(ctx)
    _show(ctx, [ctx.captures[name] for name in names], [])


def _take_missing(ctx: Context) -> None:
    quick = ctx.setup.plan == "quick"
    checks = FACES[:3] if quick else FACES
    count = len(ICOSAHEDRON) + len(checks)
    for index in range(count):
        name = f"{PREFIX}{index + 1:02}"
        if name in ctx.captures:
            continue
        done = [capture for key, capture in ctx.captures.items() if key.startswith(PREFIX)]
        planned = [*(_informative_plan(done, ctx.setup) if quick else ICOSAHEDRON), *checks]
        waiting = [n for n in range(count) if f"{PREFIX}{n + 1:02}" not in ctx.captures]
        progress = partial(_show, ctx, done, [planned[n] for n in waiting])
        prompt = pose_prompt(planned[index], f"Pose {index + 1} of {count}")
        make = partial(_hold, ctx, prompt, index >= len(ICOSAHEDRON), progress)
        check = partial(check_pose, done=done, missing=len(waiting), setup=ctx.setup)
        ctx.take(name, make, check, step="accel")


def _informative_plan(done: Sequence[Capture], setup: Setup) -> list[Floats]:
    """The poses so far as they were really held, each gap filled with the most informative."""
    slots = {int(c.name[-2:]) - 1: _direction(c, setup) for c in done if not c.info["verifies"]}
    for index in range(len(ICOSAHEDRON)):
        if index not in slots:
            known = np.array(list(slots.values())).reshape(-1, 3)
            fresh = CANDIDATES[(CANDIDATES @ known.T < 0.9).all(axis=1)]
            slots[index] = fresh[most_informative(known, fresh)]
    return [slots[index] for index in sorted(slots)]


def _direction(capture: Capture, setup: Setup) -> Floats:
    """Up in the crutch frame: as measured, or as asked where counts hide it."""
    tip = capture.streams["tip"]
    if ACCELEROMETER.to_si(ACCELEROMETER.unit(tip)) is None:
        return np.array(capture.info["up"])
    return np.array(setup.mounting) @ unit(np.nanmean(tip.vector("acc"), axis=0))


def _show(ctx: Context, done: Sequence[Capture], missing: Sequence[Floats]) -> None:
    ctx.show(
        f"{len(done)} poses count, {len(missing)} are missing",
        len(done) / (len(done) + len(missing)),
        len(missing) * (DWELL + 5),
        poses_done=[capture.info["up"] for capture in done],
        poses_missing=[up.tolist() for up in missing],
    )


def _hold(ctx: Context, prompt: Prompt, verifies: bool, progress: partial[None]) -> Capture:
    progress()
    ctx.ask(prompt)
    quick = ctx.setup.plan == "quick"
    with ctx.recording("tip") as recorder:
        recorder.wait(QUICK_DWELL[0] if quick else DWELL)
        if quick and not verifies:
            recorder.wait(_seconds_needed(recorder.stream("tip")) - recorder.elapsed)
        return Capture(recorder.streams(), {**prompt.params, "verifies": verifies})


def _seconds_needed(tip: Recording) -> float:
    to_si = ACCELEROMETER.to_si(ACCELEROMETER.unit(tip))
    if to_si is None or np.isfinite(tip.vector("acc")).all(axis=1).sum() < 10:
        return QUICK_DWELL[1]
    error = to_si * float(np.sqrt(np.mean(average(tip.vector("acc")).error ** 2)))
    return float(np.clip(tip.duration * (error / QUICK_TARGET) ** 2, *QUICK_DWELL))


def held(capture: Capture) -> Still:
    tip = capture.streams["tip"]
    return average(tip.vector("acc"), capture.name, seconds=tip.duration)


def host_span(tip: Recording) -> Floats:
    """The start and end of a live recording, on the bench's clock."""
    return tip.info["host_start"] + np.array([0.0, tip.duration])


def gyro_rests(captures: Sequence[Capture], raw_unit: str) -> list[Still]:
    """What the gyroscope read in live still captures, where it was working."""
    rests = []
    for capture in captures:
        tip = capture.streams["tip"]
        rates = GYROSCOPE.read(tip, raw_unit)
        if np.isfinite(rates).all(axis=1).mean() > 0.5 and np.nanstd(rates, axis=0).all():
            rests.append(average(rates, capture.name, host_span(tip).mean(), tip.duration))
    return rests


def check_still(tip: Recording) -> None:
    """Refuse movement in a recording, by whichever of the two sensors it holds."""
    for sensor, tolerance in ((ACCELEROMETER, STILL_FORCE), (GYROSCOPE, STILL_RATE)):
        samples = tip.vector(sensor.prefix) if tip.has(*sensor.channels) else np.empty((0, 3))
        if np.isfinite(samples).all(axis=1).sum() > 3:
            to_si = sensor.to_si(sensor.unit(tip))
            if average(samples).moved(tolerance / to_si if to_si else 0.0):
                raise BadCapture(
                    "The tip moved while it should have been still. Rest it on something firm, "
                    "and let go before you confirm."
                )


def check_pose(capture: Capture, done: Sequence[Capture], missing: int, setup: Setup) -> None:
    tip = capture.streams["tip"]
    check_channels(tip, ACCELEROMETER.channels)
    check_timing(tip, max_lost=0.2)
    check_still(tip)
    pose, to_si = held(capture), ACCELEROMETER.to_si(ACCELEROMETER.unit(tip))
    near = 1.5 / to_si if to_si else 20 * pose.noise
    for earlier in done:
        if np.linalg.norm(np.nanmean(earlier.streams["tip"].vector("acc"), 0) - pose.mean) < near:
            raise BadCapture(
                f"The tip was not moved: it lies as in pose {int(earlier.name[-2:])}. "
                f"Poses that count: {len(done)}; still missing: {missing}."
            )
    off = math.degrees(angle_between(_direction(capture, setup), np.array(capture.info["up"])))
    if off > 45:
        raise BadCapture(
            f"The tip lies {off:.0f}° from the pose that was asked for. Poses that count: "
            f"{len(done)}; still missing: {missing}. If it lies right, correct tip.mounting."
        )


def count_poses(recording: Recording) -> int:
    """With no check of the data: enough to tell a file of poses from one of a spin."""
    if not recording.has(*ACCELEROMETER.channels):
        return 0
    samples = recording.vector("acc")
    found = find_still(samples, recording.rate or UNTIMED_RATE)
    return len(distinct([average(samples[interval]) for interval in found])) if found else 0


def still_intervals(recording: Recording) -> list[slice]:
    """The still poses of a free recording, whose accelerometer is checked first."""
    ACCELEROMETER.unit(recording)
    check_channels(recording, ACCELEROMETER.channels, max_missing=0.2)
    if recording.time is not None:
        check_timing(recording, max_lost=1.0)
    rate = recording.rate or UNTIMED_RATE
    check_in_step(recording, {name: recording[name] for name in ACCELEROMETER.channels}, rate)
    return find_still(recording.vector("acc"), rate)


def poses_in(recording: Recording, raw_unit: str, label: str = "") -> list[Still]:
    samples, poses = ACCELEROMETER.read(recording, raw_unit), []
    for interval in still_intervals(recording):
        if recording.time is None:
            where, seconds = f"row {interval.start + 1}", 0.0
        else:
            where = f"{recording.time[interval.start] - recording.time[0]:.1f} s"
            seconds = float(np.ptp(recording.time[interval]))
        poses.append(average(samples[interval], f"{label}pose at {where}", seconds=seconds))
    return poses
