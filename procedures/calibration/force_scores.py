"""How a force calibration fares on samples that it was not fitted to."""

from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.polynomial import r_squared
from tiprig.procedures.results import Measurement, Plot, Series
from tiprig.procedures.uncertainty import (
    NORMAL_95,
    mean_error,
    rms_measurement,
    worst_measurement,
)

STRETCHES = 8


@dataclass(frozen=True)
class Scores:
    time: Floats
    reference: Floats
    measured: Floats
    budget: dict[str, float]
    """Standard uncertainties in N that all the samples share."""

    @property
    def errors(self) -> Floats:
        return self.measured - self.reference

    def rms(self, name: str = "rms_error") -> Measurement:
        return rms_measurement(name, self.errors, "N", self.budget)

    def figures(self) -> dict[str, float]:
        """With Bland and Altman's bias and 95% limits of agreement."""
        errors = self.errors
        reach = NORMAL_95 * errors.std(ddof=1)
        return {
            "rms_error": float(np.sqrt(np.mean(errors**2))),
            "worst_error": float(np.abs(errors).max()),
            "r_squared": r_squared(self.reference, errors),
            "mean_error": float(errors.mean()),
            "agreement_low": float(errors.mean() - reach),
            "agreement_high": float(errors.mean() + reach),
        }

    def measurements(self) -> list[Measurement]:
        rms, figures = self.rms(), self.figures()
        variance = self.reference.var()
        explained = {s: float((2 * rms.value + u) * u / variance) for s, u in rms.budget.items()}
        mean = {"noise": mean_error(self.errors), **self.budget}
        agreement = mean | {
            "noise": float(np.hypot(mean["noise"], NORMAL_95 * rms.budget["noise"]))
        }
        return [
            rms,
            self._worst(),
            Measurement("r_squared", figures["r_squared"], "", explained),
            Measurement("mean_error", figures["mean_error"], "N", mean),
            Measurement("agreement_low", figures["agreement_low"], "N", agreement),
            Measurement("agreement_high", figures["agreement_high"], "N", agreement),
        ]

    def _worst(self) -> Measurement:
        """The greatest of several maxima scatters as each of them does (Gumbel)."""
        peaks = [np.abs(part).max() for part in np.array_split(self.errors, STRETCHES)]
        budget = self.budget | {"noise": float(np.std(peaks, ddof=1))}
        return worst_measurement("worst_error", self.errors, "N", budget)

    def plots(self) -> list[Plot]:
        figures = self.figures()
        breaks = np.flatnonzero(np.diff(self.time) > 5 * np.median(np.diff(self.time))) + 1
        time = np.insert(self.time, breaks, self.time[breaks]) - self.time[0]
        traces = [
            Series(label, time, np.insert(force, breaks, np.nan))
            for label, force in (("reference", self.reference), ("tip", self.measured))
        ]
        cloud = Series("samples", (self.measured + self.reference) / 2, self.errors, "points")
        levels = {
            "bias": figures["mean_error"],
            "lower limit": figures["agreement_low"],
            "upper limit": figures["agreement_high"],
        }
        return [
            Plot("Force on data left out of the fit", "time [s]", "force [N]", traces),
            Plot("Bland-Altman", "mean of both [N]", "tip minus reference [N]", [cloud], levels),
        ]
