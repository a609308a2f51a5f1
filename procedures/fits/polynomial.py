"""Least-squares polynomials with their covariance."""

import math
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats


@dataclass(frozen=True)
class PolynomialFit:
    coefficients: Floats
    """The constant first."""
    covariance: Floats
    residuals: Floats
    freedom: int

    @property
    def deviations(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def __call__(self, x: Floats) -> Floats:
        return np.polynomial.polynomial.polyval(x, self.coefficients)


def fit_polynomial(x: Floats, y: Floats, degree: int) -> PolynomialFit:
    """Solved in a centred and scaled x, so that readings in the millions lose no digits."""
    if len(np.unique(x)) <= degree:
        raise BadCapture(
            f"A curve of degree {degree} needs {degree + 1} different readings; record more."
        )
    centre, scale = (x.max() + x.min()) / 2, np.ptp(x) / 2
    design = np.vander((x - centre) / scale, degree + 1, increasing=True)
    solver = np.linalg.pinv(design)
    residuals = y - design @ (solver @ y)
    powers = range(degree + 1)
    unscale = np.array(
        [[math.comb(j, i) * (-centre) ** max(j - i, 0) / scale**j for j in powers] for i in powers]
    )
    freedom = len(x) - degree - 1
    variance = residuals @ residuals / freedom if freedom else math.nan
    weights = unscale @ solver
    return PolynomialFit(unscale @ (solver @ y), variance * weights @ weights.T, residuals, freedom)


def r_squared(reference: Floats, errors: Floats) -> float:
    """The share of the reference's variance that is explained. A bias counts against it."""
    return float(1 - np.mean(errors**2) / reference.var())
