"""Whether the sensors tell one story. Where they do not, every method is wrong without a sign."""

import math

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.gait.phases import MARGIN, Phases, inner
from tiprig.procedures.estimators.orientation.pitch import tilt_of
from tiprig.procedures.estimators.result import Mask
from tiprig.procedures.estimators.rotations import lengths
from tiprig.procedures.estimators.timeline import Timeline, moving_mean

_PIECE = 1.0
"""Seconds of stance judged at once: too few for a raw gyro's bias to matter."""
_MOST_PIECES = 40
_RESTLESS = 1.2
"""m/s² by which a planted foot may seem to accelerate; as much as 7° of tilt would give."""
_TOLERATED = 0.2
"""The share of pieces in which a foot may really slip."""
_BIAS = math.radians(0.3)


def restless_foot(
    line: Timeline, acc: Floats, gyr: Floats, phases: Phases, reach: float
) -> list[str]:
    """A note if the foot, `reach` below the sensor, does not seem to stand in its stances."""
    unrest = [_unrest(line.time[p], acc[p], gyr[p], reach) for p in _pieces(line, phases)]
    share = float(np.mean(np.greater(unrest, _RESTLESS))) if unrest else 0.0
    if share <= _TOLERATED:
        return []
    return [
        f"Do not trust this result: in {share:.0%} of the stance, the IMU says that the foot "
        "moves. Unless it slid, check the gyroscope's unit and axes, the sample rate, --lever, "
        "and the force's zero, sign and delay."
    ]


def _pieces(line: Timeline, phases: Phases) -> list[slice]:
    """Parts of stances, from all over the recording."""
    first, last = line.runs(inner(line, phases.first, phases.last, MARGIN), 0.15)
    size = max(3, round(_PIECE / line.period))
    spans = [
        slice(start, min(start + size, end + 1))
        for begin, end in zip(first.tolist(), last.tolist(), strict=True)
        for start in range(begin, max(end - size // 4, begin + 1), size)
    ]
    return spans[:: 1 + len(spans) // _MOST_PIECES]


def _unrest(time: Floats, acc: Floats, gyr: Floats, reach: float) -> float:
    """The foot feels only gravity, which turns in the crutch frame just as the gyro says."""
    own = Timeline(time)
    swirl = reach * np.column_stack([gyr[:, 1], -gyr[:, 0], 0 * time])
    felt = acc - np.gradient(swirl, time, axis=0) - np.cross(gyr, swirl)
    steady = moving_mean(felt + own.integral(np.cross(gyr, felt)), round(0.05 / own.period))
    return float(lengths(steady - steady.mean(axis=0)).max())


def reversed_inclinometer(tilt: Floats, acc: Floats, down: Mask) -> list[str]:
    """A note if, while the foot is down, it leans one way as the accelerometer leans the other."""
    ours, theirs = tilt[down], tilt_of(acc[down])
    if len(ours) < 10 or min(ours.std(), theirs.std()) < math.radians(1):
        return []
    if np.corrcoef(ours, theirs)[0, 1] > -0.5:
        return []
    return [
        "Do not trust this result: the inclinometer and the accelerometer lean opposite ways. "
        "Check --mounting, or turn the sign with --map 'incl_y=-incl_y'."
    ]


def unremoved_bias(gyr: Floats, rest: Mask) -> list[str]:
    """A note for a method that takes the gyroscope as it comes."""
    bias = float(np.linalg.norm(np.median(gyr[rest], axis=0))) if rest.any() else 0.0
    if bias < _BIAS:
        return []
    return [
        f"The gyroscope reads {math.degrees(bias):.1f} deg/s at rest, which `cahrs`, `pitch` and "
        "`gyro` take for turning. Give --calibration, or use `contact`, which finds the bias."
    ]
