"""One still pose set by hand: asking for it, recording it, and checking it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.drivers.units import G
from tiprig.procedures import holder
from tiprig.procedures.calibration.accel.poses import PREFIX, check_still, held
from tiprig.procedures.calibration.triads import ACCELEROMETER
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.inertial.scalar_field import find_bad_poses, most_informative
from tiprig.procedures.fits.inertial.still import average
from tiprig.procedures.fits.triad import angle_between, unit
from tiprig.procedures.quality import check_channels, check_timing
from tiprig.procedures.setup import Setup

OFF_THE_HOLDER = np.vstack(
    [holder.vertices(0, holder.GOLDEN, 1 / holder.GOLDEN), holder.vertices(1, 1, 1)[:8]]
)
"""Directions between the numbered faces, for when the poses so far have used all of those up."""


@dataclass(frozen=True)
class Poses:
    fitted: Floats
    verifying: Floats
    """The directions that point up."""
    seconds: float
    longest: float = 0.0
    target: float = 0.0
    """With a target for the standard error of its mean, in m/s², a fitted pose is held until it
    is met, `longest` seconds at most; and each is chosen to add most to those before it."""

    def __len__(self) -> int:
        return len(self.fitted) + len(self.verifying)


def take_missing(ctx: Context, poses: Poses) -> None:
    names = [f"{PREFIX}{index + 1:02}" for index in range(len(poses))]
    for index, name in enumerate(names):
        if name not in ctx.captures:
            _take(ctx, poses, names, index)
    show(ctx, [])


def reject_outliers(ctx: Context) -> bool:
    """Withdraw any pose that disagrees with the rest, and say whether there was one."""
    done = sorted(_done(ctx), key=lambda capture: capture.name)
    suspects = [done[n].name for rivals in find_bad_poses(list(map(held, done))) for n in rivals]
    for name in dict.fromkeys(suspects):
        ctx.reject(name, f"Pose {int(name[-2:])} disagrees with the other poses.")
    return bool(suspects)


def show(ctx: Context, missing: Sequence[Floats], seconds_left: float | None = None) -> None:
    done = _done(ctx)
    ctx.show(
        f"{len(done)} poses count, {len(missing)} are missing",
        len(done) / (len(done) + len(missing)),
        seconds_left,
        poses_done=[capture.info["up"] for capture in done],
        poses_missing=[up.tolist() for up in missing],
    )


def _done(ctx: Context) -> list[Capture]:
    return [capture for name, capture in ctx.captures.items() if name.startswith(PREFIX)]


def _take(ctx: Context, poses: Poses, names: list[str], index: int) -> None:
    done, verifies = _done(ctx), index >= len(poses.fitted)
    fitted = _informative(poses, done, ctx.setup) if poses.target else list(poses.fitted)
    ups = [*fitted, *poses.verifying]
    missing = [up for up, name in zip(ups, names, strict=True) if name not in ctx.captures]
    prompt = holder.pose_prompt(ups[index], f"Pose {index + 1} of {len(poses)}")

    def hold() -> Capture:
        show(ctx, missing, len(missing) * poses.seconds)
        ctx.ask(prompt)
        with ctx.recording("tip") as recorder:
            recorder.wait(poses.seconds)
            if poses.target and not verifies:
                recorder.wait(_seconds_needed(recorder.stream("tip"), poses) - recorder.elapsed)
            return Capture(recorder.streams(), {**prompt.params, "verifies": verifies})

    ctx.take(names[index], hold, lambda made: _check(made, done, len(missing), ctx.setup), "accel")


def _informative(poses: Poses, done: Sequence[Capture], setup: Setup) -> list[Floats]:
    """The poses so far as they were really held, each gap filled with the most informative."""
    slots = {int(c.name[-2:]) - 1: direction(c, setup) for c in done if not c.info["verifies"]}
    for index in range(len(poses.fitted)):
        if index not in slots:
            known = np.array(list(slots.values())).reshape(-1, 3)
            unused = (ups[(ups @ known.T < 0.9).all(1)] for ups in (poses.fitted, OFF_THE_HOLDER))
            fresh = next(ups for ups in unused if len(ups))
            slots[index] = fresh[most_informative(known, fresh)]
    return [slots[index] for index in sorted(slots)]


def direction(capture: Capture, setup: Setup) -> Floats:
    """Up in the crutch frame: as measured, or as asked where counts hide it."""
    tip = capture.streams["tip"]
    if ACCELEROMETER.to_si(ACCELEROMETER.unit(tip)) is None:
        return np.array(capture.info["up"])
    return np.array(setup.mounting) @ unit(np.nanmean(tip.vector("acc"), axis=0))


def _seconds_needed(tip: Recording, poses: Poses) -> float:
    to_si = ACCELEROMETER.to_si(ACCELEROMETER.unit(tip))
    if to_si is None or np.isfinite(tip.vector("acc")).all(axis=1).sum() < 10:
        return poses.longest
    error = to_si * float(np.sqrt(np.mean(average(tip.vector("acc")).error ** 2)))
    return float(np.clip(tip.duration * (error / poses.target) ** 2, poses.seconds, poses.longest))


def check_unit(tip: Recording) -> None:
    """Refuse g that is declared as m/s², or the reverse. It would otherwise look like clipping."""
    declared, sizes = ACCELEROMETER.unit(tip), np.linalg.norm(tip.vector("acc"), axis=1)
    to_si, sizes = ACCELEROMETER.to_si(declared), sizes[np.isfinite(sizes)]
    felt = to_si * float(np.median(sizes)) / G if to_si and len(sizes) else 1.0
    if any(abs(felt / slip - 1) < 0.25 for slip in (G, 1 / G)):
        raise BadCapture(
            f"The accelerometer's unit is not '{declared}': gravity would be {felt:.2g} g. "
            "Correct the unit under [tip] in the bench file."
        )


def check_held(capture: Capture) -> None:
    """Refuse a still pose whose samples are unsound, or in which the tip moved."""
    tip = capture.streams["tip"]
    check_unit(tip)
    check_channels(tip, ACCELEROMETER.channels)
    check_timing(tip, max_lost=0.2)
    check_still(tip)


def _check(capture: Capture, done: Sequence[Capture], missing: int, setup: Setup) -> None:
    check_held(capture)
    pose, to_si = held(capture), ACCELEROMETER.to_si(ACCELEROMETER.unit(capture.streams["tip"]))
    near = 1.5 / to_si if to_si else 20 * pose.noise
    tally = f"Poses that count: {len(done)}; still missing: {missing}."
    for earlier in done:
        if np.linalg.norm(np.nanmean(earlier.streams["tip"].vector("acc"), 0) - pose.mean) < near:
            raise BadCapture(
                f"The tip was not moved: it lies as in pose {int(earlier.name[-2:])}. {tally}"
            )
    off = math.degrees(angle_between(direction(capture, setup), np.array(capture.info["up"])))
    if off > 45:
        raise BadCapture(
            f"The tip lies {off:.0f}° from the pose that was asked for. {tally} "
            "If it lies right, correct tip.mounting."
        )
