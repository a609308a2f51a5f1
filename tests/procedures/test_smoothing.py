import numpy as np
import pytest

from tiprig.procedures.smoothing import running_median


@pytest.mark.parametrize(("ends", "padding"), [("nearest", "edge"), ("mirror", "reflect")])
@pytest.mark.parametrize(("count", "width"), [(40, 3), (40, 5), (40, 21), (3, 5)])
def test_the_running_median_is_that_of_each_window_in_each_column(ends, padding, count, width):
    values = np.random.default_rng(0).normal(size=(count, 3))
    padded = np.pad(values, ((width // 2, width // 2), (0, 0)), padding)
    expected = np.array([np.median(padded[n : n + width], axis=0) for n in range(count)])
    assert np.array_equal(running_median(values, width, ends), expected)
    assert np.array_equal(running_median(values[:, 0], width, ends), expected[:, 0])
