"""Shoulder load in each stance, by regression on crutch force and height (Ghidelli 2023, 2.4).

The paper's coefficients are not published, so they are fitted to the user's reference data.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.two_crutches.weight_bearing import CrutchLoad

UNITS = {"force_rms": "%BW", "force_peak": "%BW", "torque_rms": "%BW*H", "torque_peak": "%BW*H"}
FORMULA = (
    "load = c[0] + sum over k of (c[1 + 2k] * rms + c[2 + 2k] * peak) * (height - centre)^k, with "
    "the crutch's rms and peak force of one stance in % of body weight, and height in m"
)
HEIGHT_STEP = 0.02
"""Metres by which two people must differ to count as two heights, and by which a model reaches
past those it was fitted on."""
STANCES_PER_TERM = 3


@dataclass(frozen=True)
class ShoulderTrial:
    """One row for each stance."""

    crutch: Floats
    """(n, 2): RMS and peak force in % of body weight."""
    height: float
    reference: dict[str, Floats]
    """The measured loads, by the names and in the units of `UNITS`."""


@dataclass(frozen=True)
class ShoulderModel:
    coefficients: dict[str, list[float]]
    """As `FORMULA` uses them."""
    centre: float
    heights: tuple[float, float]
    peaks: tuple[float, float]
    """The ranges of height and of peak crutch force that it was fitted on."""

    def predict(self, crutch: Floats, height: float) -> dict[str, Floats]:
        if not self.covers(height):
            raise InputError(
                f"The shoulder model was fitted on heights from {self.heights[0]:.2f} to "
                f"{self.heights[1]:.2f} m, and says nothing of {height:.2f} m. "
                "Fit it again with a person of that height."
            )
        return {
            name: _terms(crutch, height - self.centre, len(own) // 2) @ own
            for name, own in self.coefficients.items()
        }

    def covers(self, height: float) -> bool:
        return self.heights[0] - HEIGHT_STEP <= height <= self.heights[1] + HEIGHT_STEP


def predictors(load: CrutchLoad, weight: float) -> Floats:
    each = load.over_stances(100 * load.newtons() / weight)
    return np.column_stack([each["rms"], each["peak"]])


def shoulder_trial(
    load: CrutchLoad, weight: float, height: float, force: Floats | None, torque: Floats | None
) -> ShoulderTrial:
    """From the shoulder's force and torque, in SI, at the crutch's samples."""
    reference: dict[str, Floats] = {}
    for name, signal, scale in (("force", force, weight), ("torque", torque, weight * height)):
        if signal is not None:
            each = load.over_stances(100 * signal / scale)
            reference |= {f"{name}_rms": each["rms"], f"{name}_peak": each["peak"]}
    crutch = predictors(load, weight)
    whole = np.isfinite(np.column_stack([crutch, *reference.values()])).all(axis=1)
    if not whole.any():
        raise BadCapture(f"{load.source} has no whole stance with shoulder loads. Leave it out.")
    return ShoulderTrial(crutch[whole], height, {n: each[whole] for n, each in reference.items()})


def fit_shoulder(trials: Sequence[ShoulderTrial]) -> ShoulderModel:
    """Height enters with as many powers, up to its square, as the people's heights can fix."""
    heights = sorted(trial.height for trial in trials)
    distinct = [heights[0]]
    for height in heights:
        if height - distinct[-1] >= HEIGHT_STEP - 1e-9:
            distinct.append(height)
    centre, powers = float(np.mean(distinct)), min(len(distinct), 3)
    design = np.concatenate([_terms(t.crutch, t.height - centre, powers) for t in trials])
    scale = np.linalg.norm(design, axis=0)
    if len(design) < STANCES_PER_TERM * design.shape[1]:
        raise BadCapture(
            f"The fitting trials hold {len(design)} stances; {STANCES_PER_TERM * design.shape[1]} "
            "are needed. Give more trials."
        )
    if np.linalg.cond(design / scale) > 1e6:
        raise BadCapture(
            "The stances are too much alike to tell the terms apart. Give trials at several loads."
        )
    coefficients = {}
    for name in trials[0].reference:
        measured = np.concatenate([trial.reference[name] for trial in trials])
        coefficients[name] = (np.linalg.lstsq(design / scale, measured)[0] / scale).tolist()
    peaks = float(design[:, 2].min()), float(design[:, 2].max())
    return ShoulderModel(coefficients, centre, (heights[0], heights[-1]), peaks)


def _terms(crutch: Floats, height: float, powers: int) -> Floats:
    return np.column_stack([np.ones(len(crutch)), *(crutch * height**k for k in range(powers))])
