"""How a force calibration fares on samples that it was not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.force.pairs import Pairs
from tiprig.procedures.fits.polynomial import r_squared
from tiprig.procedures.results import Measurement, Plot, Series
from tiprig.procedures.uncertainty import (
    NORMAL_95,
    coverage_factor,
    mean_error,
    rms_measurement,
)

STRETCHES = 8


@dataclass(frozen=True)
class Part:
    """Some rows of a run."""

    pairs: Pairs
    rows: NDArray[np.bool_]


@dataclass(frozen=True)
class Scores:
    time: Floats
    reference: Floats
    measured: Floats
    shared: dict[str, float]
    """Standard uncertainties in N that all the samples have alike."""
    timing: Floats
    """Each sample's standard uncertainty in N from that of the delay."""

    @property
    def budget(self) -> dict[str, float]:
        return self.shared | {"timing": float(np.sqrt(np.mean(self.timing**2)))}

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

    def measurements(self, fitted: Sequence["Scores"] = ()) -> list[Measurement]:
        """`fitted` are the other runs, which help to show how much the worst error varies."""
        rms, figures = self.rms(), self.figures()
        variance = self.reference.var()
        explained = {s: float((2 * rms.value + u) * u / variance) for s, u in rms.budget.items()}
        mean = {"noise": mean_error(self.errors), **self.budget}
        agreement = mean | {
            "noise": float(np.hypot(mean["noise"], NORMAL_95 * rms.budget["noise"]))
        }
        return [
            rms,
            self._worst(fitted),
            Measurement("r_squared", figures["r_squared"], "", explained),
            Measurement("mean_error", figures["mean_error"], "N", mean),
            Measurement("agreement_low", figures["agreement_low"], "N", agreement),
            Measurement("agreement_high", figures["agreement_high"], "N", agreement),
        ]

    def _worst(self, fitted: Sequence["Scores"]) -> Measurement:
        """The greatest of several maxima scatters as each of them does (Gumbel).

        Beyond that, all errors grow and shrink together from run to run, as their RMS does.
        """
        peaks = np.array(
            [[abs(p).max() for p in np.array_split(s.errors, STRETCHES)] for s in (self, *fitted)]
        )
        noise = max(peaks.std(axis=1, ddof=1).max(), np.ptp(peaks.max(axis=1)) / np.sqrt(2))
        rms, worst = self.rms(), float(peaks[0].max())
        scale = worst * rms.budget["noise"] / rms.value if rms.value else 0.0
        budget = {"noise": float(np.hypot(noise, scale)), **self.shared}
        budget["timing"] = float(self.timing.max())
        factor = coverage_factor(STRETCHES - 1)
        return Measurement("worst_error", worst, "N", budget, factor)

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
