"""Second opinions: the IMU on the force's stances, and another method on the distance."""

from dataclasses import dataclass, field, replace

import numpy as np

from tiprig.drivers.account import Item
from tiprig.procedures.estimators.gait.phases import Phases
from tiprig.procedures.estimators.gait.strides import strides
from tiprig.procedures.estimators.methods import SOLVERS, Solution, Trial
from tiprig.procedures.estimators.result import Indices, Mask
from tiprig.procedures.estimators.timeline import Timeline
from tiprig.procedures.estimators.tuning import PUBLISHED

WHOLE, EXCERPT = 300.0, 30.0
"""Seconds. Of a recording longer than the first, the busiest stretch of the second is heard."""
MISCOUNTED = 0.1
"""The share of steps on which force and IMU may differ before the distance is withheld."""
APART, FAR_APART = 0.05, 0.15
"""Shares by which two distances differ: worth saying, and too much to give either."""
_SHORTEST_WALK = 1.0
_LEVER_OFF = 0.3


@dataclass
class Opinion:
    notes: list[str] = field(default_factory=list)
    against: str = ""
    """Why the distance cannot be trusted, if it cannot."""


def hear(trial: Trial, solution: Solution) -> Opinion:
    opinion, heard = Opinion(), _excerpt(trial)
    if heard is not trial:
        start = heard.samples.line.time[0] - trial.samples.line.time[0]
        what = f"{EXCERPT:g} s from {start:.0f} s on, for second opinions on stances and distance"
        trial.samples.account.append(Item("used", what))
    if trial.phases.by_force:
        _on_stances(heard, opinion)
    if solution.position is not None and not opinion.against:
        name = "vqf" if solution.method == "onboard" and heard is not trial else solution.method
        _on_distance(heard, solution if heard is trial else SOLVERS[name](_aside(heard)), opinion)
    by_imu, lever = heard.by_imu
    if by_imu.begun.any() and abs(lever - trial.lever) > _LEVER_OFF:
        opinion.notes.append(f"The sensor seems to be {lever:.1f} m above the foot. Check --lever.")
    return opinion


def _excerpt(trial: Trial) -> Trial:
    line, starts = trial.samples.line, trial.samples.line.time[trial.phases.initial]
    if len(line) * line.period <= WHOLE:
        return trial
    start = starts[np.argmax(np.searchsorted(starts, starts + EXCERPT) - np.arange(len(starts)))]
    rows = slice(*np.searchsorted(line.time, [start, start + EXCERPT]))
    samples = replace(trial.samples, line=Timeline(line.time[rows]), notes=[], account=[])
    acc, gyr = trial.inertial
    part = replace(trial, samples=samples, imu=(acc[rows], gyr[rows]), mag=None)
    part.phases = trial.phases.within(rows.start, rows.stop)
    return part


def _aside(trial: Trial, **changes: object) -> Trial:
    """The same stances, for a run whose notes are of no interest."""
    samples = replace(trial.samples, notes=[], account=[])
    other = replace(trial, samples=samples, mag=None, **changes)  # type: ignore[arg-type]
    other.phases = trial.phases
    return other


def _inside(samples: Indices, first: Indices, last: Indices) -> Mask:
    return np.searchsorted(first, samples, "right") > np.searchsorted(last, samples)


def _swing_middles(phases: Phases) -> Indices:
    return ((phases.terminal[:-1] + phases.initial[1:]) // 2)[phases.begun[1:]]


def _on_stances(trial: Trial, opinion: Opinion) -> None:
    force, imu = trial.phases, trial.by_imu[0]
    steps = int(force.begun.sum())
    if not imu.begun.any():
        if steps > 3:
            opinion.notes.append(
                f"Force and IMU disagree about stance: the force shows {steps} steps, and the IMU "
                "no walk. The crutch may have been pressed on the spot."
            )
        return
    touched = np.searchsorted(force.first, imu.last) > np.searchsorted(force.last, imu.first)
    contact = np.searchsorted(imu.initial, (force.first + force.last) // 2, "right")
    standing = _inside((force.first + force.last) // 2, imu.initial, imu.terminal)
    counts = {
        "swings under load": np.sum(_inside(_swing_middles(imu), force.first, force.last)),
        "stances with no load": np.sum(imu.begun & imu.ended & ~touched),
        "loadings with no swing": np.sum((np.diff(contact) == 0) & standing[1:] & standing[:-1]),
    }
    wrong = sum(counts.values())
    if wrong > max(1, MISCOUNTED * steps):
        opinion.against = "force and IMU disagree about stance"
    if wrong:
        found = "; ".join(f"{what}: {count}" for what, count in counts.items() if count)
        opinion.notes.append(
            "Do not trust this result. "
            * bool(opinion.against)
            + f"Force and IMU disagree about stance ({found}). The force shows {steps} steps, "
            f"which are the ones counted, and the IMU {imu.begun.sum()}. Check the force's zero, "
            "sign and delay, or leave its column out."
        )


def _distance(trial: Trial, solution: Solution) -> float:
    if solution.position is None or solution.quaternion is None or solution.down is None:
        return np.nan
    where = (solution.position, solution.quaternion, trial.lever, trial.phases, solution.down)
    return float(np.nansum(strides(trial.samples.line, *where).lengths))


def _on_distance(trial: Trial, solution: Solution, opinion: Opinion) -> None:
    """`contact` judges the others. It is outvoted only by both of them, given its gyro's bias."""
    own, (acc, gyr) = _distance(trial, solution), trial.inertial
    if solution.gyro_bias is not None:
        gyr = gyr - solution.gyro_bias
    other, gaps, said = _aside(trial, imu=(acc, gyr), tuning=PUBLISHED), [], []
    for name in ("cahrs", "vqf") if solution.method == "contact" else ("contact",):
        theirs = _distance(trial, SOLVERS[name](other))
        gaps.append(abs(own - theirs) / max(own, theirs, _SHORTEST_WALK))
        said.append(f"`{name}` {theirs:.2f} m")
        if not gaps[-1] > APART and not gaps[0] > FAR_APART:
            return
    opinion.notes.append(
        f"The methods disagree about the distance: `{solution.method}` gives {own:.2f} m, and "
        f"{' and '.join(said)}. Slow sampling of hard landings, an uncalibrated IMU or a wrong "
        "--lever does that."
    )
    if min(gaps) > FAR_APART:
        opinion.against = "the methods disagree about it"
