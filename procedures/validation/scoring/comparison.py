"""All methods on one trial, side by side, and the limits on which a tip is accepted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.procedures.estimators import Tuning, estimate
from tiprig.procedures.estimators.methods import channels_for
from tiprig.procedures.estimators.tuning import PUBLISHED
from tiprig.procedures.results import Measurement, Result
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import mean_error, rms_measurement
from tiprig.procedures.validation.scoring import display, sensors
from tiprig.procedures.validation.scoring.scores import Cycle, Score, find_cycles, score
from tiprig.procedures.validation.truth import trial as trials
from tiprig.procedures.validation.truth.trial import Trial
from tiprig.procedures.verdict import Limit

COMPARED = ("contact", "cahrs", "vqf", "pitch", "gyro", "accel", "inclinometer")
LIMITS = (
    Limit("pitch_rms", "Published pitch estimator, RMS in straight cycles", 2.0, "deg"),
    Limit("tilt_rms", "Default estimator, RMS tilt error, turns included", 0.8, "deg"),
    Limit("distance", "Default estimator, distance error", 3.1, "%"),
    sensors.RATE_LIMIT,
    *sensors.LIMITS,
)
METHOD = (
    "Each estimator runs on the corrected recording, and is compared with the truth from the "
    "first movement to the last. A cycle is a swing and the stance after it; one that turns by "
    "more than 15° is marked. Yaw is scored after taking out one constant heading offset."
)


@dataclass
class Comparison:
    trial: Trial
    scores: dict[str, Score]
    """By the method that was asked for."""
    cycles: list[Cycle]
    notes: list[str] = field(default_factory=list)
    account: list[Item] = field(default_factory=list)

    def measurements(self, setup: Setup) -> list[Measurement]:
        shared = {"markers": math.degrees(setup.standard_uncertainty("markers"))}
        found = []
        if published := self.scores.get("pitch"):
            errors = published.straight("pitch", self.cycles)
            found.append(rms_measurement("pitch_rms", errors, "deg", shared))
        if default := self.scores.get("contact"):
            found.append(rms_measurement("tilt_rms", default.errors["tilt"], "deg", shared))
            found += _distance(default)
        if self.trial.truth.complete:
            found += sensors.checks(self.trial, "markers", setup)
        return [measurement for measurement in found if math.isfinite(measurement.value)]

    def result(self, setup: Setup) -> Result:
        figures = {name: each.figures(self.cycles) for name, each in self.scores.items()}
        return Result(
            {
                "cycles": len(self.cycles),
                "turning_cycles": sum(cycle.turning for cycle in self.cycles),
                "methods": figures,
                "truth": self.trial.facts(),
            },
            {**display.UNITS, **trials.UNITS},
            method=METHOD,
            references=["markers"],
            measurements=self.measurements(setup),
            plots=display.plots(self.trial.truth, self.scores, self.cycles),
            tables=display.tables(self.trial.truth, self.scores, self.cycles, figures),
            notes=list(dict.fromkeys([*self.trial.notes(), *self.notes])),
            account=list(dict.fromkeys([*self.trial.account(), *self._left_out(), *self.account])),
        )

    def _left_out(self) -> list[Item]:
        items = sensors.untested_axes(self.trial) if self.trial.truth.complete else []
        if (turns := sum(cycle.turning for cycle in self.cycles)) and "pitch" in self.scores:
            why = "they turn, which the published estimator does not allow for"
            items.append(Item("left out", "cycles from pitch_rms", turns, why))
        return items


def compare(
    trial: Trial,
    setup: Setup,
    methods: Sequence[str] = (),
    tuning: Tuning = PUBLISHED,
    magnetometer: bool = True,
) -> Comparison:
    """With no `methods`, every one that the recording allows."""
    scores, notes, account = {}, [], []
    for method in methods or COMPARED:
        lacking = [name for name in channels_for(method, trial.tip) if not trial.tip.has(name)]
        if lacking and not methods:
            notes.append(f"'{method}' was not scored: there is no {', '.join(lacking)} channel.")
            continue
        try:
            found = estimate(
                trial.tip,
                method,
                lever=setup.lever,
                foot_radius=setup.foot_radius,
                tuning=tuning,
                magnetometer=magnetometer,
                withhold=False,
            )
        except InputError as refusal:
            if methods or method == COMPARED[0]:
                raise
            notes.append(f"'{method}' was not scored. {refusal}")
            continue
        scores[method] = score(found, trial.truth)
        notes += found.notes
        account += [item for item in found.account if item.kind != "used"]
        if found.strides is not None and 0 < len(scores[method].strides) < len(found.strides):
            unseen = len(found.strides) - len(scores[method].strides)
            account.append(Item("left out", "strides", unseen, "they end in a gap of the truth"))
            notes.append(account[-1].sentence())
    unscored = [name for name in methods or COMPARED if name not in scores]
    account += [
        Item("left out", f"the method `{n}`", why="a channel is unusable") for n in unscored
    ]
    return Comparison(trial, scores, _cycles(trial, scores), notes, account)


def _cycles(trial: Trial, scores: dict[str, Score]) -> list[Cycle]:
    """The first method's that found any. Turns come from the truth where it has a heading."""
    estimates = [each.estimate for each in scores.values()]
    headings = [trial.truth.angles["yaw"]] if "yaw" in trial.truth.measured else []
    headings += [found.yaw for found in estimates if np.isfinite(found.yaw).any()]
    stances = next((found for found in estimates if found.cycles), estimates[0]).stances
    return find_cycles(stances, [*headings, estimates[0].yaw][0])


def _distance(default: Score) -> list[Measurement]:
    _, estimated, true = default.strides.T
    if len(true) < 2 or true.sum() < 1:
        return []
    error = 100 * (estimated - true) / true.mean()
    return [Measurement("distance", float(error.mean()), "%", {"noise": mean_error(error)})]
