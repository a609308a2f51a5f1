"""The phase-adaptive CAHRS filter of the thesis, 4.2.2."""

import math

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import Kernel, helper
from tiprig.procedures.estimators.gait.phases import MARGIN, Phases, inner
from tiprig.procedures.estimators.result import Mask
from tiprig.procedures.estimators.rotations import (
    bearing,
    levelling,
    multiply,
    normalised,
    rotate,
    row3,
    turn,
    yaw_of,
)
from tiprig.procedures.estimators.timeline import Timeline
from tiprig.procedures.estimators.tuning import TUNED_AT, Tuning

NO_FIELD = np.empty((0, 3))


def new_state() -> Floats:
    """Quaternion (zero before the first sample), last rate, and trusted samples since a gap."""
    return np.zeros(8)


def central(line: Timeline, phases: Phases, share: float) -> Mask:
    """The central share λ of each stance's working area."""
    working = np.maximum(line.time[phases.terminal] - line.time[phases.initial] - 2 * MARGIN, 0)
    return inner(line, phases.initial, phases.terminal, MARGIN + (1 - share) * working / 2)


def cahrs(
    step: Floats,
    acc: Floats,
    gyr: Floats,
    mag: Floats | None,
    trusted: Mask,
    tuning: Tuning,
    state: Floats,
) -> Floats:
    """A quaternion for each sample. `state` carries on to the next call."""
    weights = (tuning.mu_swing, tuning.mu_stance, tuning.mu_mag)
    decays = np.array([TUNED_AT * math.log(max(1 - mu, 1e-300)) for mu in weights])
    field, result = NO_FIELD if mag is None else mag, np.empty((len(step), 4))
    _filter(step, acc, gyr, field, trusted, decays, state, result)
    return result


@helper
def _rescaled(decay: float, step: float) -> float:
    """μ for this time step: eq. 4.26."""
    x = decay * step
    return -x * (1 + x * (1 / 2 + x * (1 / 6))) if x > -1e-3 else 1 - math.exp(x)


@Kernel
def _filter(
    step: Floats,
    acc: Floats,
    gyr: Floats,
    mag: Floats,
    trusted: Mask,
    decays: Floats,
    state: Floats,
    result: Floats,
) -> None:
    q = (float(state[0]), float(state[1]), float(state[2]), float(state[3]))
    before, count = (float(state[4]), float(state[5]), float(state[6])), float(state[7])
    for k in range(len(step)):
        dt, rate, least, opening = float(step[k]), row3(gyr, k), 0.0, False
        if dt == 0:
            count = 0.0
            if q[0] == q[1] == q[2] == q[3] == 0:
                q, least, opening = (1.0, 0.0, 0.0, 0.0), 1.0, True
        if trusted[k]:  # after the start or a gap, a plain mean settles faster than μ would
            count += 1
            least = 1 / count
        half = dt / 2
        q = multiply(
            q,
            turn(
                half * (rate[0] + before[0]),
                half * (rate[1] + before[1]),
                half * (rate[2] + before[2]),
            ),
        )
        share = max(least, _rescaled(float(decays[1] if trusted[k] else decays[0]), dt))
        q = multiply(levelling(rotate(q, row3(acc, k)), share), q)
        if len(mag):
            north, west, _ = rotate(q, row3(mag, k))
            if 0 < north * north + west * west < math.inf:
                share = max(least, _rescaled(float(decays[2]), dt))
                q = multiply(turn(0.0, 0.0, -share * bearing(north, west)), q)
        elif opening:  # with no field, north is the first heading
            q = multiply(turn(0.0, 0.0, -yaw_of(q)), q)
        result[k, 0], result[k, 1], result[k, 2], result[k, 3] = normalised(q)
        before = rate
    state[0], state[1], state[2], state[3] = q
    state[4], state[5], state[6] = before
    state[7] = count
