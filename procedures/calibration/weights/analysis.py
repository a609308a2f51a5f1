"""What steady loads mean: a quadratic, its errors on loads left out, hysteresis and creep."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.calibration.triads import unlisted_notes
from tiprig.procedures.correct import in_unit
from tiprig.procedures.fits.force.model import checkpoints, force_formula, force_from, static_force
from tiprig.procedures.fits.plateaus import level
from tiprig.procedures.fits.polynomial import PolynomialFit, fit_polynomial
from tiprig.procedures.procedure import Job
from tiprig.procedures.results import Measurement, Plot, Result, Series, Table
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import (
    coverage_factor,
    mean_error,
    rms_measurement,
    stated,
    worst_measurement,
)

PREFIX = "weights-"
LEAST_LOADS = 4
CREEP_SECONDS = 10.0
"""The shortest hold from which creep is stated."""


@dataclass(frozen=True)
class Plateau:
    load: float
    samples: Floats
    seconds: float

    @property
    def reading(self) -> float:
        return level(self.samples)


def _plateaus(job: Job, unit: str) -> list[Plateau]:
    found = []
    for capture in job.named(PREFIX):
        stream = capture.holding("force")
        samples = in_unit(stream, "force", unit)
        if np.isfinite(samples).any():
            found.append(Plateau(capture.info["load"], samples, stream.duration))
    return found


def analyse(job: Job) -> Result:
    if not job.named(PREFIX):
        raise BadCapture("There are no steady loads to fit. Record some.")
    unit = job.named(PREFIX)[0].holding("force").unit("force")
    steps = _plateaus(job, unit)
    loads, raw = np.array([(step.load, step.reading) for step in steps]).T
    polarity = 1 if raw[loads.argmax()] >= raw[loads.argmin()] else -1
    steps = [replace(step, samples=polarity * step.samples) for step in steps]
    readings = polarity * raw
    live, dead_zone = _live(steps, loads, readings)
    fit = _rising_quadratic(readings[live], loads[live])
    scale = _scale_budget(job.setup)
    values: dict[str, Any] = {
        "model": "quadratic",
        "input_unit": unit,
        "unit": "N",
        "polarity": polarity,
    }
    values |= _coefficients(fit, readings[live], dead_zone, scale)
    errors = _left_out(readings[live], loads[live])
    shared = {source: part * loads.max() for source, part in scale.items()}
    measurements = [
        rms_measurement("rms_error", errors, "N", shared),
        worst_measurement("worst_error", errors, "N", shared),
        *_hysteresis(steps, values, scale),
        *_creep(steps, values, scale),
    ]
    values["verification"] = {m.name: m.value for m in measurements}
    grid = np.linspace(readings[live].min(), readings[live].max(), 50)
    powers = np.vander(grid, 3, increasing=True)
    covariance = fit.covariance + np.outer(fit.coefficients, fit.coefficients) * _squared(scale)
    spread = coverage_factor(fit.freedom) * np.sqrt(np.abs((powers @ covariance * powers).sum(1)))
    return Result(
        values=checkpoints(values, grid, spread),
        units=dict.fromkeys(("range", "dead_zone", "readings"), unit)
        | dict.fromkeys(("loads", "verification"), "N")
        | {"coefficients": f"N/{unit}^i"},
        formula=force_formula(values),
        method="A rising quadratic (Brull et al. 2020) through dead weights, put on and taken off. "
        "Each load between the least and the greatest is verified by a fit that left it out.",
        covariance=covariance,
        covariance_labels=[f"coefficients[{i}]" for i in range(3)],
        references=["weights"],
        measurements=measurements,
        plots=_plots(raw, loads, grid, values),
        tables=[
            Table("Steady loads", ["load [N]", f"reading [{unit}]"], np.c_[loads, raw].tolist())
        ],
        notes=_notes(fit, loads[live]) + unlisted_notes(job.setup, ["weights"]),
    )


def as_found(job: Job, earlier: Mapping[str, Any]) -> list[Measurement]:
    steps = _plateaus(job, earlier["input_unit"])
    loads, raw = np.array([(step.load, step.reading) for step in steps]).T
    errors = (force_from(raw, earlier) - loads)[loads > 0]
    shared = {source: part * loads.max() for source, part in _scale_budget(job.setup).items()}
    return [
        rms_measurement("rms_error", errors, "N", shared),
        worst_measurement("worst_error", errors, "N", shared),
    ]


def _squared(parts: Mapping[str, float]) -> float:
    return sum(part**2 for part in parts.values())


def _scale_budget(setup: Setup) -> dict[str, float]:
    """Relative standard uncertainties of every load."""
    gravity = setup.gravity_uncertainty / 2 / setup.gravity if setup.gravity else 0.0
    return {"weights": setup.standard_uncertainty("weights"), "gravity": gravity}


def _live(steps: Sequence[Plateau], loads: Floats, readings: Floats) -> tuple[Any, float]:
    """Which plateaus lie above the dead zone, and the reading at which it ends (NaN if unseen)."""
    idle = np.abs(loads) <= 0.005 * loads.max()
    rest = math.nan
    if idle.any():
        noise = max(np.nanstd(step.samples) for step, i in zip(steps, idle, strict=True) if i)
        rest = readings[idle].max() + min(4 * noise, 0.01 * np.ptp(readings))
    live = ~idle & ~(readings <= rest)
    levels = _levels(loads[live])
    if len(set(levels)) < LEAST_LOADS:
        raise BadCapture(
            f"The reading answers to only {len(set(levels))} different load(s); {LEAST_LOADS} "
            "are needed, besides none. Use more weights, and check the load cell's wiring."
        )
    means = [readings[live][levels == one].mean() for one in np.unique(levels)]
    if min(np.diff(means)) <= 1e-3 * np.ptp(means) / len(means):
        raise BadCapture(
            "The reading does not rise with every load: it is clipped or stuck, or the loads are "
            "listed out of order. Check both."
        )
    return live, rest


def _levels(loads: Floats) -> Any:
    """A number for each load, shared by those within 1% of the greatest of each other."""
    ordered = np.sort(loads)
    return np.searchsorted(ordered[1:][np.diff(ordered) > 0.01 * ordered[-1:]], loads, "right")


def _rising_quadratic(readings: Floats, loads: Floats) -> PolynomialFit:
    """A straight line takes the place of a parabola that would turn inside the range."""
    fit = fit_polynomial(readings, loads, 2)
    if np.all(fit.coefficients[1] + 2 * fit.coefficients[2] * readings > 0):
        return fit
    line = fit_polynomial(readings, loads, 1)
    padded = np.pad(line.coefficients, (0, 1)), np.pad(line.covariance, (0, 1))
    return PolynomialFit(*padded, line.residuals, line.freedom)


def _coefficients(
    fit: PolynomialFit, readings: Floats, rest: float, scale: Mapping[str, float]
) -> dict[str, Any]:
    low, high = readings.min(), readings.max()
    _, c1, c2 = fit.coefficients
    zero = low - fit(low) / (c1 + 2 * c2 * low) if math.isnan(rest) else rest
    budget = {"noise": fit.deviations} | {s: u * np.abs(fit.coefficients) for s, u in scale.items()}
    return {
        "range": [low, high],
        "dead_zone": min(zero, low - 1e-3 * (high - low)),
        **stated(
            {"coefficients": fit.coefficients},
            {source: {"coefficients": part} for source, part in budget.items()},
            {"noise": fit.freedom},
        ),
    }


def _left_out(readings: Floats, loads: Floats) -> Floats:
    """The end loads cannot be left out without extrapolating, so they give their residuals."""
    levels, errors = _levels(loads), -_rising_quadratic(readings, loads).residuals
    for one in range(1, levels.max()):
        out = levels == one
        errors[out] = _rising_quadratic(readings[~out], loads[~out])(readings[out]) - loads[out]
    return errors


def _difference(
    name: str, first: Floats, second: Floats, values: Mapping[str, Any], scale: Mapping[str, float]
) -> Measurement:
    """How many newtons more the second samples read than the first."""
    forces = [static_force(samples, values) for samples in (first, second)]
    change = level(forces[1]) - level(forces[0])
    noise = np.nan_to_num(math.hypot(*(mean_error(force) for force in forces)))
    budget = {source: part * abs(change) for source, part in scale.items()}
    return Measurement(name, change, "N", {"noise": float(noise), **budget})


def _hysteresis(
    steps: Sequence[Plateau], values: Mapping[str, Any], scale: Mapping[str, float]
) -> list[Measurement]:
    """The widest gap between a load on the way down and the same load on the way up."""
    levels = _levels(np.array([step.load for step in steps]))
    up: dict[int, Plateau] = {}
    gaps = []
    for i, step in enumerate(steps):
        if i == 0 or levels[i] > levels[i - 1]:
            up[levels[i]] = step
        elif levels[i] < levels[i - 1] and levels[i] in up:
            gaps.append(
                _difference("hysteresis", up[levels[i]].samples, step.samples, values, scale)
            )
    return sorted(gaps, key=lambda gap: abs(gap.value))[-1:]


def _creep(
    steps: Sequence[Plateau], values: Mapping[str, Any], scale: Mapping[str, float]
) -> list[Measurement]:
    """From the first to the last tenth of the longest hold at the greatest load."""
    held = max(steps, key=lambda step: (step.load, step.seconds))
    tenth = len(held.samples) // 10
    if held.seconds < CREEP_SECONDS or tenth < 2:
        return []
    return [_difference("creep", held.samples[:tenth], held.samples[-tenth:], values, scale)]


def _plots(raw: Floats, loads: Floats, grid: Floats, values: Mapping[str, Any]) -> list[Plot]:
    curve = [
        Series("steady loads", raw, loads, "points"),
        Series("quadratic", values["polarity"] * grid, static_force(grid, values)),
    ]
    errors = force_from(raw, values) - loads
    down = np.diff(loads, prepend=loads[0]) < 0
    ways = [
        Series(label, loads[rows], errors[rows], "points")
        for label, rows in (("loading", ~down), ("unloading", down))
        if rows.any()
    ]
    return [
        Plot("Force curve", f"reading [{values['input_unit']}]", "force [N]", curve),
        Plot("Error at each steady load", "load [N]", "error [N]", ways),
    ]


def _notes(fit: PolynomialFit, loads: Floats) -> list[str]:
    notes = [
        f"Force is calibrated from {loads.min():.0f} to {loads.max():.0f} N. Above that the curve "
        "goes on along its tangent, and is flagged."
    ]
    if not fit.coefficients[2]:
        notes.append("A quadratic would not rise over the whole range, so a line was fitted.")
    return notes
