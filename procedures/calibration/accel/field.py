"""From a run's poses to the accelerometer in its own frame, with the part that each pose played."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.calibration.accel import files, poses
from tiprig.procedures.calibration.triads import ACCELEROMETER
from tiprig.procedures.fits.inertial import scalar_field
from tiprig.procedures.fits.inertial.still import Still
from tiprig.procedures.fits.triad import Triad
from tiprig.procedures.procedure import Job
from tiprig.procedures.setup import Setup

FILES = "accel-file-"
NEEDED = 0.75
"""The leverage beyond which the other poses cannot stand in for one, so that it stays."""


@dataclass(frozen=True)
class ScalarField:
    triad: Triad
    poses: list[Still]
    roles: list[str]
    """`fit`, `check`, `rejected`, or `doubted`: fitted, with its error in the uncertainty."""
    held_out: Floats
    """In m/s²: each pose's error under a fit that lacks it. NaN where there is no such fit."""
    excess: float
    """In m/s²: the scatter between the poses that their noise does not explain."""

    @property
    def verified(self) -> bool:
        return "check" in self.roles or bool(np.isnan(self.held_out).mean() < 0.25)

    def named(self, *roles: str) -> list[str]:
        return [p.name for p, role in zip(self.poses, self.roles, strict=True) if role in roles]


def gather(job: Job) -> tuple[list[Still], list[bool], str]:
    """Every pose, whether each is kept for verification, and their unit."""
    guided, logged = job.named(poses.PREFIX), job.named(FILES)
    if not guided + logged:
        raise BadCapture("No still poses were recorded. Record 15 or more, facing all ways.")
    raw_unit = ACCELEROMETER.unit((guided + logged)[0].streams["tip"])
    found = [poses.held(capture) for capture in guided] + files.poses_in(logged, raw_unit)[0]
    verifies = [bool(capture.info["verifies"]) for capture in guided]
    return found, verifies + [False] * (len(found) - len(guided)), raw_unit


def fit_scalar_field(
    found: list[Still], verifies: list[bool], setup: Setup, bend: float = 0.0
) -> ScalarField:
    """`bend` is the standard uncertainty of the nonlinearity at 1 g."""
    gravity = setup.local_gravity()
    error = setup.gravity_uncertainty / 2 / gravity
    return _fitted(tuple(found), tuple(verifies), gravity, error, setup.method == "best", bend)


@lru_cache(maxsize=8)
def _fitted(
    found: tuple[Still, ...],
    verifies: tuple[bool, ...],
    gravity: float,
    gravity_error: float,
    best: bool,
    bend: float,
) -> ScalarField:
    checks = np.array(verifies, bool)
    scalar_field.check_spread(
        [pose for pose, check in zip(found, checks, strict=True) if not check]
    )
    whole = scalar_field.fit_poses(found, best)
    bad, doubted = np.zeros((2, len(found)), bool)
    for rivals in scalar_field.find_bad_poses(found) if best else ():
        alone = len(rivals) == 1 and (whole.leverage[rivals[0]] < NEEDED or checks[rivals[0]])
        (bad if alone else doubted)[rivals] = True
    sound = [pose for pose, out in zip(found, bad, strict=True) if not out]
    fit = scalar_field.fit_poses(sound, best) if bad.any() else whole
    scalar_field.check_scatter(fit)
    doubts = scalar_field.Doubts(
        np.nan_to_num(fit.left_out * doubted[~bad]) ** 2, bend, gravity_error
    )
    triad = scalar_field.to_triad(sound, fit, list(~checks[~bad]), gravity, doubts, best)

    errors = size_errors(triad, found, gravity)
    errors[~bad & ~checks] = np.nan if checks.any() else gravity * fit.left_out
    roles = np.select([checks, bad, doubted], ["check", "rejected", "doubted"], "fit").tolist()
    return ScalarField(triad, list(found), roles, errors, gravity * fit.excess**0.5)


def size_errors(triad: Triad, found: Sequence[Still], gravity: float) -> Floats:
    return np.linalg.norm(triad.correct(np.array([p.mean for p in found])), axis=1) - gravity
