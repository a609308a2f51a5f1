"""The GUM steps that procedures share: correlated samples, coverage factors and budgets."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.results import Measurement

NORMAL_95 = 1.959963984540054


def effective_samples(series: Floats) -> float:
    """How many independent samples a correlated series is worth, from 1 to its length.

    Sums the autocorrelation while its successive pairs stay positive (Geyer's estimator).
    """
    count = len(series)
    if count < 4 or np.ptp(series) == 0:
        return float(max(count, 1))
    # Some lengths are a hundred times slower to transform than a power of two.
    spectrum = np.fft.rfft(series - series.mean(), 1 << (2 * count - 1).bit_length())
    covariance = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[: count - count % 2]
    pairs = covariance.reshape(-1, 2).sum(axis=1) / covariance[0]
    ends = np.flatnonzero(pairs <= 0)
    positive = pairs[: ends[0]] if len(ends) else pairs
    length = 2 * np.minimum.accumulate(positive).sum() - 1
    return float(np.clip(count / max(length, 1.0), 1, count))


def mean_error(series: Floats) -> float:
    """Standard error of the mean of evenly spaced samples. NaN with fewer than two."""
    series = series[np.isfinite(series)]
    if len(series) < 2:
        return math.nan
    return float(series.std() / math.sqrt(max(effective_samples(series) - 1, 1)))


def robust_deviation(values: Floats) -> Any:
    """The standard deviation of normal values, from their median absolute deviation."""
    return 1.4826 * np.median(np.abs(values - np.median(values, axis=0)), axis=0)


def coverage_factor(freedom: float) -> float:
    """Student's t for 95%, with these degrees of freedom (at least one)."""
    from scipy.special import stdtrit

    return float(stdtrit(max(freedom, 1.0), 0.975)) if math.isfinite(freedom) else NORMAL_95


def effective_freedom(parts: Iterable[tuple[float, float]]) -> float:
    """Welch-Satterthwaite, from (standard uncertainty, degrees of freedom) pairs."""
    parts = list(parts)
    spread = sum(part**4 / freedom for part, freedom in parts)
    return sum(part**2 for part, _ in parts) ** 2 / spread if spread else math.inf


def rms_measurement(
    name: str, errors: Floats, unit: str, budget: Mapping[str, float] | None = None
) -> Measurement:
    """The RMS of a series of errors. Its `noise` is how it would vary in another such series.

    `budget` adds standard uncertainties that all samples share, such as the reference's.
    """
    squares = errors[np.isfinite(errors)] ** 2
    if not len(squares):
        return Measurement(name, math.nan, unit, {})
    value = math.sqrt(squares.mean())
    noise = mean_error(squares) / (2 * value) if value else 0.0
    return _measurement(name, value, unit, noise, effective_samples(squares) - 1, budget)


def rms_of_readings(
    name: str, errors: Floats, deviations: Floats, unit: str, budget: Mapping[str, float]
) -> Measurement:
    """The RMS of a few errors, each with its own standard uncertainty.

    Unlike `rms_measurement`, this does not take real differences between them for noise.
    """
    known = np.isfinite(errors)
    if not known.any():
        return Measurement(name, math.nan, unit, {})
    squares = errors[known] ** 2
    shares = squares / squares.sum() if squares.any() else 1 / len(squares)
    noise = math.sqrt(np.sum(shares * deviations[known] ** 2) / len(squares))
    return Measurement(name, math.sqrt(squares.mean()), unit, {"noise": noise, **budget})


def worst_measurement(
    name: str, errors: Floats, unit: str, budget: Mapping[str, float] | None = None
) -> Measurement:
    """The size of the largest error, with `noise` and `budget` as in `rms_measurement`.

    The largest of n normal errors varies by about their deviation over √(2 ln n).
    """
    errors = errors[np.isfinite(errors)]
    if not len(errors):
        return Measurement(name, math.nan, unit, {})
    count = effective_samples(errors)
    noise = errors.std() / math.sqrt(2 * math.log(max(count, 2))) if len(errors) > 1 else math.nan
    return _measurement(name, float(np.abs(errors).max()), unit, float(noise), count - 1, budget)


def _measurement(
    name: str,
    value: float,
    unit: str,
    noise: float,
    freedom: float,
    budget: Mapping[str, float] | None,
) -> Measurement:
    shared = {source: float(part) for source, part in (budget or {}).items()}
    noise = math.hypot(noise, shared.pop("noise", 0.0))
    parts = [(noise, max(freedom, 1.0)), *((part, math.inf) for part in shared.values())]
    factor = coverage_factor(effective_freedom(parts))
    return Measurement(name, value, unit, {"noise": noise, **shared}, factor)


def stated(
    coefficients: Mapping[str, Any],
    budget: Mapping[str, Mapping[str, Any]],
    freedom: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    """`Result.values` for coefficients: themselves, their `uncertainty` and their `budget`.

    `budget[source]` holds standard uncertainties under the coefficients' keys, nested as they
    are; a source may leave out those it does not touch. `freedom` gives the degrees of freedom
    of the sources that were estimated from few data.
    """
    return {
        **coefficients,
        "uncertainty": _expanded(budget, freedom or {}),
        "budget": {source: dict(parts) for source, parts in budget.items()},
    }


def _expanded(parts: Mapping[str, Any], freedom: Mapping[str, float]) -> Any:
    if any(isinstance(part, Mapping) for part in parts.values()):
        keys = dict.fromkeys(key for part in parts.values() for key in part)
        return {
            key: _expanded({s: part[key] for s, part in parts.items() if key in part}, freedom)
            for key in keys
        }
    from scipy.special import stdtrit

    squares = np.square(np.broadcast_arrays(*parts.values()), dtype=float)
    total = squares.sum(axis=0)
    spread = np.tensordot([1 / freedom.get(source, math.inf) for source in parts], squares**2, 1)
    count = np.divide(total**2, spread, out=np.full(total.shape, 1e10), where=spread > 0)
    return (np.sqrt(total) * stdtrit(np.clip(count, 1.0, 1e10), 0.975))[()]


def jacobian(function: Callable[[Floats], Floats], point: Floats, steps: Floats) -> Floats:
    """Sensitivity coefficients by central differences: a row for each output."""
    shifts = np.diag(steps)
    return np.column_stack(
        [
            (function(point + shift) - function(point - shift)) / (2 * step)
            for shift, step in zip(shifts, steps, strict=True)
        ]
    )
