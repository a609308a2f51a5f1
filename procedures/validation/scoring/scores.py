"""Each estimator's errors against the truth, sample by sample and cycle by cycle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.result import Estimate, Stances
from tiprig.procedures.validation.truth import rotations
from tiprig.procedures.validation.truth.signals import known, rms
from tiprig.procedures.validation.truth.track import Track

TURN = 15.0
"""Degrees of heading change in one cycle that make it a turn."""
FOOT_REACH = 0.1
"""Seconds within which another frame may stand in for a lost one, the foot being planted."""


@dataclass(frozen=True)
class Cycle:
    """From the start of a swing to the end of the next stance, as in Thesis 3.4."""

    rows: slice
    turn: float
    """Degrees; NaN where nothing gives the heading."""

    @property
    def turning(self) -> bool:
        return abs(self.turn) > TURN


@dataclass(frozen=True)
class Score:
    estimate: Estimate
    errors: dict[str, Floats]
    """`pitch`, `roll`, `yaw` and `tilt` in degrees: NaN outside the movement, and in a gap."""
    strides: Floats
    """(n, 3): the sample at which each ends, its estimated length and its true one."""
    headings: Floats
    """Error of each stance's advance plane, in degrees."""
    heading_offset: float
    """Radians from the truth's zero of yaw to the method's."""

    def straight(self, angle: str, cycles: Sequence[Cycle]) -> Floats:
        """The errors of all straight cycles, end to end."""
        parts = [self.errors[angle][rows] for rows in _straight_rows(cycles)]
        return np.concatenate([*parts, np.empty(0)])

    def figures(self, cycles: Sequence[Cycle]) -> dict[str, float]:
        """NaN for what the method or the truth does not give."""
        each = [rms(self.errors["pitch"][rows]) for rows in _straight_rows(cycles)]
        estimated, true = self.strides[:, 1:].sum(axis=0) if len(self.strides) else (np.nan,) * 2
        return {
            **{f"{angle}_rms": rms(errors) for angle, errors in self.errors.items()},
            "straight_pitch_rms": rms(self.straight("pitch", cycles)),
            "straight_roll_rms": rms(self.straight("roll", cycles)),
            "worst_straight_cycle": float(np.fmax.reduce([np.nan, *each])),
            "heading_rms": rms(self.headings),
            "distance": float(estimated),
            "true_distance": float(true),
            "distance_error": float(100 * (estimated / true - 1)) if true > 0 else np.nan,
        }


def _straight_rows(cycles: Sequence[Cycle]) -> list[slice]:
    """A turn lasts a fifth into the next cycle: on a load cell that sticks, that is how long it
    takes to know that the turn's last stance has ended."""
    found, turned = [], False
    for cycle in cycles:
        start, stop = cycle.rows.start, cycle.rows.stop
        if not cycle.turning:
            found.append(slice(start + turned * (stop - start) // 5, stop))
        turned = cycle.turning
    return found


def find_cycles(stances: Stances, heading: Floats) -> list[Cycle]:
    if not len(stances):
        return []
    swings = stances.initial[1:] - stances.terminal[:-1]
    first = max(0, stances.initial[0] - (int(np.median(swings)) if len(swings) else 0))
    cycles = []
    for start, stop in zip([first, *stances.terminal[:-1] + 1], stances.terminal + 1, strict=True):
        seen = np.unwrap(heading[start:stop][np.isfinite(heading[start:stop])])
        turn = np.degrees(seen[-1] - seen[0]) if len(seen) else np.nan
        cycles.append(Cycle(slice(int(start), int(stop)), float(turn)))
    return cycles


def angle_errors(found: dict[str, Floats], truth: Track) -> tuple[dict[str, Floats], float]:
    """Errors in degrees, and the constant heading offset, in radians, that is taken out of yaw."""
    scored, unknown = truth.moving, np.full(len(truth.time), np.nan)
    errors = {a: found[a] - truth.angles.get(a, unknown) for a in ("pitch", "roll", "yaw")}
    offset = rotations.mean_angle(errors["yaw"][scored])
    errors["yaw"] = errors["yaw"] - offset
    errors["tilt"] = unknown
    if {"pitch", "roll"} <= set(truth.measured):
        pitch, roll = found["pitch"], found["roll"]
        up = [-np.sin(pitch), np.cos(pitch) * np.sin(roll), np.cos(pitch) * np.cos(roll)]
        errors["tilt"] = rotations.angle_between(np.column_stack(up), truth.up)
    degrees = {
        a: np.where(scored, np.degrees(rotations.wrap(e)), np.nan) for a, e in errors.items()
    }
    return degrees, offset


def angles_of(estimate: Estimate) -> dict[str, Floats]:
    return {"pitch": estimate.pitch, "roll": estimate.roll, "yaw": estimate.yaw}


def score(estimate: Estimate, truth: Track) -> Score:
    errors, offset = angle_errors(angles_of(estimate), truth)
    headings = _headings(estimate, truth, offset)
    return Score(estimate, errors, _strides(estimate, truth), headings, offset)


def _foot_at(truth: Track, samples: NDArray[np.intp]) -> Floats:
    """North and west; NaN where the truth has no foot near that sample."""
    if truth.foot is None or not known(truth.foot).any():
        return np.full((len(samples), 2), np.nan)
    seen = np.flatnonzero(known(truth.foot))
    nearest = seen[np.rint(np.interp(samples, seen, np.arange(len(seen)))).astype(int)]
    near = np.abs(truth.time[nearest] - truth.time[samples]) <= FOOT_REACH
    return np.where(near[:, None], truth.foot[nearest, :2], np.nan)


def _strides(estimate: Estimate, truth: Track) -> Floats:
    if estimate.strides is None or estimate.contact_samples is None:
        return np.empty((0, 3))
    true = np.linalg.norm(np.diff(_foot_at(truth, estimate.contact_samples), axis=0), axis=1)
    # A stride that the method could not give counts against it; one without truth is left out.
    strides = np.column_stack([estimate.contact_samples[1:], np.nan_to_num(estimate.strides), true])
    return strides[known(strides)]


def _headings(estimate: Estimate, truth: Track, offset: float) -> Floats:
    """Against the way from the stance before to the stance after."""
    found = estimate.per_cycle.get("heading_deg")
    if found is None or len(found) < 2 or "yaw" not in truth.measured:
        return np.empty(0)
    north, west = np.gradient(_foot_at(truth, estimate.stances.middle), axis=0).T
    return np.degrees(rotations.wrap(np.radians(found) - offset - np.arctan2(west, north)))
