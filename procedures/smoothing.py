"""Running statistics along the first axis, for any signal."""

import numpy as np

from tiprig.drivers.recording import Floats


def running_median(values: Floats, width: int = 5, ends: str = "nearest") -> Floats:
    """Of finite values. A spike at either end survives, unless `ends` is `mirror`."""
    from scipy.ndimage import median_filter

    return np.apply_along_axis(median_filter, 0, values, width, mode=ends)


def running_mean(values: Floats, window: int) -> Floats:
    """The mean of each whole window, so the result is shorter by `window - 1`."""
    sums = np.cumsum(np.concatenate([np.zeros_like(values[:1]), values]), axis=0)
    return (sums[window:] - sums[:-window]) / window
