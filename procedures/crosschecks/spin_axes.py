"""The spin axes against each other: square between mountings, and one and the same within each.

They define the tip's frame, so a crooked mounting turns every calibrated direction.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats
from tiprig.procedures.calibration.accel import analysis as accel
from tiprig.procedures.calibration.accel.poses import PREFIX as POSES
from tiprig.procedures.calibration.gyro.gravity import spin_circle
from tiprig.procedures.crosschecks.finding import UNCHECKED, CrossCheck, compared
from tiprig.procedures.crosschecks.turns import SPINS
from tiprig.procedures.fits.inertial.circle import Circle, shape_from_circles
from tiprig.procedures.fits.triad import Triad, angle_between, unit
from tiprig.procedures.procedure import Job

RANK = 30
NAME, TITLE = "spin_axes", "The spin axes against each other"
DEVIATIONS = 3.8
UNLISTED_FIXTURE = math.radians(0.25)
"""Standard uncertainty of a mounting, where no bench file gives it."""
FINE_FIXTURE = math.radians(0.08)
"""That of a well-made holder. What such a one may show is no sign of a crooked mounting."""


def compare(job: Job) -> list[CrossCheck]:
    spins = {name: c for name, c in job.captures.items() if name.startswith(SPINS)}
    circles = {name: circle for name, c in spins.items() if (circle := spin_circle(c))}
    if len({circle.axis for circle in circles.values()}) < 2:
        return []
    shape = _accelerometer(job, circles)
    if shape is None:
        detail = "That needs still poses, or steady spins about all three axes."
        return [CrossCheck(NAME, TITLE, "gyro", UNCHECKED, detail=detail)]
    seen = {name: unit(circle.normal @ shape.response) for name, circle in circles.items()}
    skew = max(np.diag(sum(shape.propagate(lambda t: t.skews).values(), np.zeros((3, 3)))))
    fixture = job.setup.standard_uncertainty("fixture") or UNLISTED_FIXTURE
    gaps = {}
    for one, other in itertools.combinations(circles, 2):
        square = circles[one].axis != circles[other].axis
        gap = angle_between(seen[one], seen[other]) - square * math.pi / 2
        noise = sum(float(circles[name].tilt_errors.max()) ** 2 for name in (one, other))
        variance = 2 * fixture**2 + noise + skew if square else 3 * fixture**2 + 2 * noise
        gaps[one, other] = abs(float(gap)), DEVIATIONS * math.sqrt(variance)
    pair = max(gaps, key=lambda names: gaps[names][0] / gaps[names][1])
    gap, allowed = np.degrees(gaps[pair])
    blamed = _blamed(circles, gaps, pair)
    labels = sorted({_label(job, name, circles[name]) for name in blamed})
    what = "out of square" if circles[pair[0]].axis != circles[pair[1]].axis else "apart"
    cause = "crooked-clamp"
    detail = (
        f"The tip sits crooked in its mounting about {' or '.join(labels)}: the axes of {pair[0]} "
        f"and {pair[1]} are {gap:.2f}° {what}, where {allowed:.2f}° is allowed. Clean the clamp's "
        "faces, seat the tip fully, and mount it again."
    )
    if gap < DEVIATIONS * math.sqrt(2) * math.degrees(FINE_FIXTURE):
        detail = (
            f"The fixture's uncertainty seems to be listed too small: the axes of {pair[0]} and "
            f"{pair[1]} are {gap:.2f}° {what}, which is usual, but references.fixture allows only "
            f"{allowed:.2f}°. Measure it with `tiprig fixture`; if it is right, seat the tip again."
        )
        cause = "uncertainty-understated"
    figures = gap, allowed, "deg"
    return [compared(NAME, TITLE, "gyro", *figures, cause=cause, detail=detail, repeat=blamed)]


def _accelerometer(job: Job, circles: dict[str, Circle]) -> Triad | None:
    """Its own axes are out of square too. The poses tell by how much, or else the circles do."""
    names = list(job.captures)
    if "accel" not in job.calibration:  # a pose taken since the last spin is not worth a new fit
        names = names[: names.index(list(circles)[-1])]
    poses = {name: job.captures[name] for name in names if name.startswith((POSES, accel.FILES))}
    try:
        found, verifies, _ = accel.gather(replace(job, captures=poses))
        return accel.fit_scalar_field(found, verifies, job.setup).triad
    except InputError:
        return shape_from_circles(list(circles.values()))


def _blamed(
    circles: dict[str, Circle],
    gaps: dict[tuple[str, str], tuple[float, float]],
    pair: tuple[str, str],
) -> list[str]:
    """Of the worst pair, the mounting that also disagrees with the third; or else both."""
    suspects = {circles[name].axis for name in pair}
    for names, (gap, allowed) in gaps.items():
        others = {circles[name].axis for name in names}
        if gap > allowed and len(others) == 2 and len(suspects & others) == 1:
            suspects &= others
    return [name for name, circle in circles.items() if circle.axis in suspects]


def _label(job: Job, name: str, circle: Circle) -> str:
    """The crutch's axis, as the prompts name it."""
    along: Floats = np.abs(np.array(job.setup.mounting)[:, circle.axis])
    return str(job.captures[name].info.get("crutch_axis", "xyz"[int(along.argmax())]))
