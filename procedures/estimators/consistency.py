"""Whether the sensors tell one story. Where they do not, every method is wrong without a sign."""

import math

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import Kernel, helper
from tiprig.procedures.estimators.gait.phases import MARGIN, Phases
from tiprig.procedures.estimators.orientation.pitch import tilt_of
from tiprig.procedures.estimators.result import Indices, Mask
from tiprig.procedures.estimators.rotations import cross, row3, row4
from tiprig.procedures.estimators.timeline import Timeline

_PIECE = 1.0
"""Seconds of stance judged at once: too few for a raw gyro's bias to matter."""
_RESTLESS = 0.15
"""m/s by which a planted foot may seem to move. A shaking shaft gives a fifth of that."""
_TOLERATED = 0.2
"""The share of stances in which a foot may really slip, or be knocked."""
_BIAS = math.radians(0.3)


def restless_foot(
    line: Timeline, acc: Floats, gyr: Floats, phases: Phases, reach: float
) -> tuple[Mask, list[str]]:
    """The stances in which the foot, `reach` below the sensor, does not seem to stand; and a note
    if they are so many that nothing can be trusted."""
    first = line.after(line.time[phases.first] + MARGIN)
    last = line.before(line.time[phases.last] - MARGIN)
    speeds = _unrest(line.step, acc, gyr, first, last, max(3, round(_PIECE / line.period)), reach)
    restless = int(np.sum(speeds > _RESTLESS))
    if restless <= max(_TOLERATED * len(speeds), len(speeds) > 3):
        return speeds > 2 * _RESTLESS, []
    return np.ones(len(speeds), bool), [
        f"Do not trust this result: in {restless} of {len(speeds)} stances, the IMU says that the "
        "foot moves. Unless it slid, check the gyroscope's unit and axes, the sample rate, "
        "--lever, and the force's zero, sign and delay."
    ]


@Kernel
def _unrest(
    step: Floats, acc: Floats, gyr: Floats, first: Indices, last: Indices, size: int, reach: float
) -> Floats:
    """The foot's highest speed in each span. It should feel only gravity, which turns in the
    crutch frame just as the gyro says, so its velocity should rise in a straight line."""
    squares, gained = np.zeros(len(first)), np.empty((size + 1, 4))
    for j in range(len(first)):
        for begin in range(first[j], last[j], size):
            start = max(first[j], min(begin, last[j] - size))
            count = min(size, last[j] - start)
            _gain(step, acc, gyr, start, count, reach, gained)
            (a, b, c, _), (x, y, z, seconds) = row4(gained, 0), row4(gained, count)
            u, v, w, worst = (x - a) / seconds, (y - b) / seconds, (z - c) / seconds, squares[j]
            for k in range(count):
                x, y, z, t = row4(gained, k)
                worst = max(
                    worst, (x - a - u * t) ** 2 + (y - b - v * t) ** 2 + (z - c - w * t) ** 2
                )
            squares[j] = worst
    return np.sqrt(squares)


@helper
def _gain(
    step: Floats, acc: Floats, gyr: Floats, start: int, count: int, reach: float, gained: Floats
) -> None:
    """Fill in the foot's velocity plus gravity times time, and the time."""
    a = b = c = u = v = w = seconds = 0.0
    for k in range(count + 1):
        rate, felt = row3(gyr, start + k), row3(acc, start + k)
        dt = float(step[start + k]) if k else 0.0
        swirl = (reach * rate[1], -reach * rate[0], 0.0)
        (d, e, f), (x, y, z) = cross(rate, felt), cross(rate, swirl)
        a, b, c, seconds = a + dt * d, b + dt * e, c + dt * f, seconds + dt
        u, v, w = u + dt * (felt[0] + a - x), v + dt * (felt[1] + b - y), w + dt * (felt[2] + c - z)
        gained[k, 0], gained[k, 1], gained[k, 2], gained[k, 3] = (
            u - swirl[0],
            v - swirl[1],
            w,
            seconds,
        )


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
    some = np.flatnonzero(rest)
    some = some[:: 1 + len(some) // 2000]
    bias = float(np.linalg.norm(np.median(gyr[some], axis=0))) if len(some) else 0.0
    if bias < _BIAS:
        return []
    return [
        f"The gyroscope reads {math.degrees(bias):.1f} deg/s at rest, which `cahrs`, `pitch` and "
        "`gyro` take for turning. Give --calibration, or use `contact`, which finds the bias."
    ]
