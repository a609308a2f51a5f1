"""What of an estimate can be trusted. The rest is withheld, and the account says why."""

import math

import numpy as np

from tiprig.drivers.account import Item
from tiprig.procedures.estimators import consistency
from tiprig.procedures.estimators.gait.distance import LONGEST_SWING
from tiprig.procedures.estimators.gait.strides import strides
from tiprig.procedures.estimators.methods import Solution, Trial
from tiprig.procedures.estimators.orientation.contact import grounded
from tiprig.procedures.estimators.result import Estimate, Mask
from tiprig.procedures.estimators.samples import is_calibrated
from tiprig.procedures.estimators.witnesses import Opinion, hear

_MOVES = "the IMU says that the foot moves in stance"


def judge(result: Estimate, trial: Trial, solution: Solution, withhold: bool) -> None:
    """Add the strides to `result`, and take from it what the sensors or methods dispute."""
    samples, phases, method = trial.samples, trial.phases, solution.method
    opinion, restless = Opinion(), np.zeros(len(phases), bool)
    if trial.imu is not None and len(phases):
        reach = trial.lever + trial.foot_radius
        restless, opinion.notes = consistency.restless_foot(samples.line, *trial.imu, phases, reach)
        if withhold:
            heard = hear(trial, solution)
            opinion = Opinion(opinion.notes + heard.notes, heard.against)
        restless &= withhold and (trial.phases.by_force or restless.all())
    if restless.any() and trial.phases.by_force:
        for name in ("stance_time_s", "stance_percent"):
            result.per_cycle[name][restless[phases.begun]] = np.nan
        samples.account.append(
            Item("left out", "stances from stance times", int(restless.sum()), _MOVES)
        )
    _add_strides(result, trial, solution, restless, opinion.against)
    samples.notes += opinion.notes
    if trial.imu is not None and method in ("cahrs", "pitch", "gyro"):
        samples.notes += consistency.unremoved_bias(trial.imu[1], trial.rest)
    reads_tilt = method in ("pitch", "inclinometer") and is_calibrated(samples.recording, "incl_y")
    if trial.imu is not None and reads_tilt:
        tilt, down = samples.channel("incl_y"), grounded(samples.line, phases)
        samples.notes += consistency.reversed_inclinometer(tilt, trial.imu[0], down)


def _add_strides(
    result: Estimate, trial: Trial, solution: Solution, restless: Mask, against: str
) -> None:
    if solution.position is None or solution.quaternion is None or solution.down is None:
        return
    samples, phases, down = trial.samples, trial.phases, solution.down
    found = strides(samples.line, solution.position, solution.quaternion, trial.lever, phases, down)
    middles = (phases.initial + phases.terminal) // 2
    slid = np.isin(found.samples, middles[restless])
    lost = np.isnan(found.lengths)
    causes = {
        f"they span a gap, or over {LONGEST_SWING:g} s off the ground": lost,
        _MOVES: (slid[:-1] | slid[1:] | restless.all()) & ~lost,
    }
    if against:
        causes[against] = ~(lost | causes[_MOVES])
    kept = ~np.any(list(causes.values()), axis=0)
    what = "strides from the distance" if kept.any() else "strides, and so the whole distance"
    samples.account += [
        Item("left out", what, int(m.sum()), why) for why, m in causes.items() if m.any()
    ]
    result.contact_points, result.contact_samples = found.points, samples.rows[found.samples]
    result.strides = np.where(kept, found.lengths, np.nan)
    result.path_length = None if result.distance is None else float(found.paths[kept].sum())
    into = np.searchsorted(found.samples, middles[phases.begun])
    result.per_cycle["stride_m"] = np.r_[np.nan, result.strides][into]
    time = samples.line.time
    ends = (time[down.argmax()] - time[0], time[-1] - time[-1 - down[::-1].argmax()])
    for which, seconds in zip(("first", "last"), ends, strict=True):
        if seconds > LONGEST_SWING:
            why = "they show no ground contact, and add no cycle or distance"
            samples.account.append(Item("left out", f"the {which} {seconds:.1f} s", why=why))
    if not kept.all():
        result.could_reach |= {"distance_m": math.inf, "path_length_m": math.inf}
