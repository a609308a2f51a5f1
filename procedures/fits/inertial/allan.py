"""The overlapping Allan deviation, and the noise figures read from it (IEEE Std 952)."""

import math
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats

FLICKER_FLOOR = math.sqrt(2 * math.log(2) / math.pi)


@dataclass(frozen=True)
class AllanCurve:
    taus: Floats
    deviations: Floats
    relative_errors: Floats
    """Standard, for white noise."""

    def density(self) -> tuple[float, float]:
        """White noise per root hertz, one-sided, and its standard uncertainty.

        It is read near a quarter of a second: past the sensor's filter, and short of its drift.
        """
        index = int(np.abs(np.log(self.taus / 0.25)).argmin())
        value = float(self.deviations[index] * math.sqrt(2 * self.taus[index]))
        return value, value * float(self.relative_errors[index])

    def instability(self) -> tuple[float, float, float]:
        """Bias instability, its standard uncertainty, and the averaging time of the floor."""
        index = int(self.deviations.argmin())
        value = float(self.deviations[index]) / FLICKER_FLOOR
        return value, value * float(self.relative_errors[index]), float(self.taus[index])


def allan_deviation(values: Floats, sizes: np.ndarray) -> Floats:
    """For averages over each of these numbers of evenly spaced samples."""
    sums = np.r_[0.0, np.cumsum(values - values.mean())]
    return np.array(
        [
            np.sqrt(np.mean((sums[2 * n :] - 2 * sums[n:-n] + sums[: -2 * n]) ** 2) / 2) / n
            for n in sizes
        ]
    )


def allan_curve(values: Floats, rate: float) -> AllanCurve:
    """Up to a ninth of the record, beyond which too few averages remain."""
    count = len(values)
    sizes = np.unique(np.geomspace(1, count // 9, 30).round().astype(int))
    freedom = (1.5 * count / sizes - 2) * 4 * sizes**2 / (4 * sizes**2 + 5)
    return AllanCurve(sizes / rate, allan_deviation(values, sizes), 1 / np.sqrt(2 * freedom))
