"""Operations on sampled signals that never reach across a gap."""

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.recording import Floats
from tiprig.procedures.sync import sample_step

LOST_STEP = 1.6
"""A time step of more than this many usual ones has lost a sample."""
WINDOW = 0.25
"""Seconds over which sensor and truth are averaged alike, so that neither's bandwidth counts."""


def resample(time: Floats, values: Floats, at: Floats) -> Floats:
    """Rows at other times. NaN outside `time`, beside a NaN, and in a step in time.

    A straight line would cut the corners of a swing, which reads as a gain error of 0.1%. So it
    is bent by the curvature at its two ends, where that is known.
    """
    step, shape = sample_step(time), (-1, *[1] * (values.ndim - 1))
    after = np.clip(np.searchsorted(time, at), 1, len(time) - 1)
    span = time[after] - time[after - 1]
    share = (at - time[after - 1]) / span
    near = np.where(share < 0.5, after - 1, after)
    on_sample = np.abs(at - time[near]) < 1e-6 * step
    share = np.where((share < 0) | (share > 1) | (span > 2 * LOST_STEP * step), np.nan, share)
    share, span = share.reshape(shape), span.reshape(shape)
    curvature = np.nan_to_num(second_derivative(time, values))
    curvature[1:-1][np.minimum(np.diff(time)[1:], np.diff(time)[:-1]) < step / 2] = 0
    bend = ((2 - share) * curvature[after - 1] + (1 + share) * curvature[after]) * span**2 / 6
    found = values[after - 1] * (1 - share) + values[after] * share - share * (1 - share) * bend
    found[on_sample] = values[near[on_sample]]
    return found


def averaged(time: Floats, values: Floats) -> Floats:
    """Hann-weighted means of rows over `WINDOW`. NaN near a gap or an end.

    A few lost rows do no harm, since the signals that are compared lack the same ones.
    """
    from scipy.ndimage import convolve1d

    step = sample_step(time)
    half = max(1, min(round(WINDOW / step / 2), (len(time) - 1) // 2))
    weights = np.hanning(2 * half + 3)[1:-1]
    columns = values.reshape(len(values), -1).astype(float)
    columns[1:][np.diff(time) > max(LOST_STEP * step, WINDOW / 4)] = np.nan
    means = convolve1d(columns, weights / weights.sum(), axis=0, mode="constant", cval=np.nan)
    return np.asarray(means.reshape(values.shape))


def second_derivative(time: Floats, values: Floats) -> Floats:
    steps = np.diff(time).reshape(-1, *[1] * (values.ndim - 1))
    slopes = np.diff(values, axis=0) / steps
    edge = np.full((1, *values.shape[1:]), np.nan)
    return np.concatenate([edge, 2 * np.diff(slopes, axis=0) / (steps[:-1] + steps[1:]), edge])


def known(*arrays: Floats) -> NDArray[np.bool_]:
    """The rows that are finite in every array."""
    return np.all([np.isfinite(a).all(axis=tuple(range(1, a.ndim))) for a in arrays], axis=0)


def rms(values: Floats) -> float:
    """Of the finite values; NaN with none."""
    finite = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(finite**2))) if len(finite) else np.nan
