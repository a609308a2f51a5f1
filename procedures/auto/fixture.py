"""Measures how squarely the holder sets a tip on the rotor: by mounting again, and by reversal.

1. Clamp the tip in the holder. Mount each seat in turn; the rotor stops at a circle of poses.
2. Clamp the tip afresh, half a turn round in the holder, and mount each seat again.
3. Go on so, one way round and then the other.

A circle of poses shows where the rotor's axis lies in the tip. The half turn takes a seat's own
error to the other side of the tip, so that the tip's true axis lies midway.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Floats
from tiprig.procedures import holder
from tiprig.procedures.auto import steps, tasks
from tiprig.procedures.auto.mounting import mount
from tiprig.procedures.calibration.accel.poses import held
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.inertial import scalar_field
from tiprig.procedures.fits.inertial.alignment import frame_error
from tiprig.procedures.fits.triad import angle_between, nearest_rotation, rotation_vector
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import coverage_factor

CLAMPINGS = 4
POSES = dict.fromkeys(steps.FITTED_POSES, 1.5)
"""Seconds, by degrees round the rotor."""
SEEN_SHARE = 5 / 6
"""Three seats have six tilts. No reversal shows the one by which all roll about the tip's shaft,
so that is taken to be as large as the others."""


@dataclass(frozen=True)
class Fixture:
    """All in degrees."""

    uncertainty: float
    """Expanded (95%), for `[references.fixture]`."""
    tilt: float
    """RMS tilt of a mounting, in each of its two directions."""
    repeatability: float
    """The part of `tilt` that changes from one mounting to the next."""
    frame: float
    """RMS turn of the frame that the three mountings of one clamping give, about each axis."""
    reversal: dict[str, float]
    """By seat: its own error, as the reversal shows it."""
    out_of_square: dict[str, float]
    """By pair of seats."""
    mountings: int


def capture(ctx: Context, clampings: int = CLAMPINGS) -> list[list[Capture]]:
    """The poses of each mounting: about x, y and z for each clamping."""
    circles = []
    for count, (clamp, axis) in enumerate(itertools.product(range(clampings), "xyz")):
        poses = tasks.poses(ctx, axis, POSES, (), "fixture", before=count * len(POSES))
        work = [replace(task, whole="circle") for task in poses]
        turned = clamp % 2 == 1
        while tasks.any_left(ctx, work):
            prompt = _prompt(axis, clamp, turned, f"Mounting {count + 1} of {3 * clampings}.")
            way = -1 if turned and axis != "z" else 1
            tasks.perform(ctx, mount(ctx, [axis], prompt, way), work)
        circles.append([ctx.captures[task.name] for task in work])
    ctx.park()
    return circles


def _prompt(axis: str, clamp: int, turned: bool, label: str) -> Prompt:
    clamping = (
        f"Clamp the tip afresh in the holder, with its handle mark toward "
        f"{holder.MARKS[3 if turned else 0]}. "
    )
    text = (
        f"{label} {clamping if axis == 'x' else ''}Key the holder onto the rotor with its "
        f"{holder.mark_of(axis)} face outward."
    )
    return Prompt("mount", text, params={"axis": axis, "clamp": clamp, "turned": turned})


def spin_axes(circles: Sequence[Sequence[Capture]], setup: Setup) -> Floats:
    """(clampings, 3, 3): the rotor's axis in each mounting, along the crutch's own, in a frame
    that is fixed in the tip."""
    stills = [[held(pose) for pose in circle] for circle in circles]
    fit = scalar_field.fit_poses([still for circle in stills for still in circle])
    scalar_field.check_scatter(fit)
    axes = []
    for count, circle in enumerate(stills):
        ups = fit.ellipsoid.normalise(np.array([still.mean for still in circle]))
        normal = np.array(setup.mounting) @ np.linalg.svd(ups - ups.mean(axis=0))[2][-1]
        axes.append(normal * np.sign(normal[count % 3]))
    return np.reshape(axes, (-1, 3, 3))


def analyse(axes: Floats) -> Fixture:
    """From `spin_axes`, of clampings that were reversed in turn."""
    axes = axes @ nearest_rotation(axes.mean(axis=0)).T
    count, halves = len(axes), np.array([axes[0::2], axes[1::2]])
    tilt = math.sqrt(np.sum((axes - np.eye(3)) ** 2) / (6 * count * SEEN_SHARE))
    scatter = np.sum((halves - halves.mean(axis=1, keepdims=True)) ** 2)
    repeat, freedom = math.sqrt(scatter / (6 * (count - 2))), 3 * (count - 1)
    turns = np.array([rotation_vector(nearest_rotation(clamping)) for clamping in axes])
    frame = math.sqrt(np.sum(turns**2) / freedom)
    # A calibration takes its mountings as mostly independent. A tip that sits askew in the clamp
    # turns them all alike, which the listed figure must then cover.
    expanded = coverage_factor(freedom) * max(tilt, frame / frame_error(1.0))
    reversal = np.degrees(angle_between(*halves.mean(axis=1))) / 2
    skews = np.degrees(np.arcsin((axes @ axes.transpose(0, 2, 1)).clip(-1, 1).mean(axis=0)))
    return Fixture(
        uncertainty=math.degrees(expanded),
        tilt=math.degrees(tilt),
        repeatability=math.degrees(repeat),
        frame=math.degrees(frame),
        reversal=dict(zip("xyz", reversal.tolist(), strict=True)),
        out_of_square={
            "xyz"[a] + "xyz"[b]: abs(float(skews[a, b]))
            for a, b in itertools.combinations(range(3), 2)
        },
        mountings=3 * count,
    )
