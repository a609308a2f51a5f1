"""What steady loads mean: a quadratic, its errors on loads left out, hysteresis and creep."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures import in_use
from tiprig.procedures.calibration.force.lean import lean_share
from tiprig.procedures.calibration.triads import unlisted_notes
from tiprig.procedures.calibration.weights import findings
from tiprig.procedures.calibration.weights.holds import LEAST_LOADS, Holds, holds_of
from tiprig.procedures.calibration.weights.loads import ANY_GRAVITY
from tiprig.procedures.fits.force.model import checkpoints, force_formula, force_from, unseen_loop
from tiprig.procedures.fits.polynomial import PolynomialFit, fit_polynomial
from tiprig.procedures.procedure import Job
from tiprig.procedures.results import Measurement, Result, Table
from tiprig.procedures.uncertainty import (
    coverage_factor,
    rms_measurement,
    stated,
    worst_measurement,
)

LEAST_FOR_A_LINE = 3


def analyse(job: Job) -> Result:
    holds = holds_of(job)
    unit, loads, readings = holds.unit, holds.loads, holds.readings
    live, rest = _live(holds)
    fit = _curve(holds, live)
    scale = _scale_budget(job, holds)
    moves = {source: part * fit.coefficients for source, part in scale.items()}
    if holds.one_way:
        moves["hysteresis"] = np.array([unseen_loop(job.setup.tip_model) * holds.span, 0, 0])
    if crept := findings.typical_creep(holds) * holds.span / np.ptp(readings):
        moves["creep"] = np.array([crept / math.sqrt(12), 0, 0])
    low, high = readings[live].min(), readings[live].max()
    budget = {"noise": fit.deviations} | {source: np.abs(move) for source, move in moves.items()}
    values: dict[str, Any] = {
        "model": "quadratic",
        "input_unit": unit,
        "unit": "N",
        "polarity": holds.polarity,
        "range": [low, high],
        "dead_zone": None if holds.pulled else _dead_zone(fit, low, high, rest),
        **stated(
            {"coefficients": fit.coefficients},
            {source: {"coefficients": part} for source, part in budget.items()},
            {"noise": fit.freedom},
        ),
    }
    errors = _left_out(holds, live, force_from(holds.polarity * readings, values) - loads)
    measurements = [
        *_scored(errors, scale, holds),
        *findings.hysteresis(holds, values, scale),
        *findings.creep(holds, values, scale),
    ]
    values["verification"] = {m.name: m.value for m in measurements}
    grid = np.linspace(low, high, 50)
    powers = np.vander(grid, 3, increasing=True)
    shared = np.sum([np.outer(move, move) for move in moves.values()], axis=0)
    own, theirs = (np.abs((powers @ c * powers).sum(axis=1)) for c in (fit.covariance, shared))
    spread = np.sqrt(coverage_factor(fit.freedom) ** 2 * own + 4 * theirs)
    parts = {"calibration": float(spread.max()), **findings.scatter(holds, values, errors)}
    values["in_use"] = in_use.of_force(job.setup, loads[live].max(), parts, loads[live].min())
    return Result(
        values=checkpoints(values, grid, np.hypot(spread, _bend(holds, live, fit))),
        units=dict.fromkeys(("range", "dead_zone", "readings"), unit)
        | dict.fromkeys(("loads", "verification"), "N")
        | {"coefficients": f"N/{unit}^i"},
        formula=force_formula(values),
        method="A rising quadratic (Brull et al. 2020) through dead weights, put on and taken off. "
        "Each load between the least and the greatest is verified by a fit that left it out.",
        covariance=fit.covariance + shared,
        covariance_labels=[f"coefficients[{i}]" for i in range(3)],
        references=["weights"],
        measurements=measurements,
        plots=findings.plots(holds, grid, values),
        tables=[
            Table(
                "Steady loads",
                ["load [N]", f"reading [{unit}]"],
                np.c_[loads, holds.polarity * readings].tolist(),
            )
        ],
        notes=_notes(holds, live, fit) + unlisted_notes(job.setup, ["weights"]),
        account=_account(holds, live, moves),
        advice=findings.advice(job, values),
    )


def as_found(job: Job, earlier: Mapping[str, Any]) -> list[Measurement]:
    holds = holds_of(job, earlier["input_unit"])
    errors = force_from(holds.polarity * holds.readings, earlier) - holds.loads
    return _scored(errors[~holds.idle], _scale_budget(job, holds), holds)


def _scored(errors: Floats, scale: Mapping[str, float], holds: Holds) -> list[Measurement]:
    shared = {source: part * np.abs(holds.loads).max() for source, part in scale.items()}
    return [
        rms_measurement("rms_error", errors, "N", shared),
        worst_measurement("worst_error", errors, "N", shared),
    ]


def _scale_budget(job: Job, holds: Holds) -> dict[str, float]:
    """Relative standard uncertainties of every load."""
    setup = job.setup
    gravity = setup.gravity_uncertainty / 2 / setup.gravity if setup.gravity else 0.0
    if any(capture.info.get("gravity_assumed") for capture in holds.captures):
        gravity = ANY_GRAVITY
    budget = {"weights": setup.standard_uncertainty("weights"), "gravity": gravity}
    loaded = [c for c, idle in zip(holds.captures, holds.idle, strict=True) if not idle]
    return budget | ({"lean": leaning} if (leaning := lean_share(loaded, job)) else {})


def _live(holds: Holds) -> tuple[Any, float]:
    """Which holds are fitted, and the reading at which the dead zone ends (NaN if unseen).

    No load is a point of the curve only where the cell is pulled too, or the loads are so few.
    """
    readings, idle, rest = holds.readings, holds.idle, math.nan
    live = np.ones(len(readings), bool)
    if idle.any() and not holds.pulled:
        noise = max(np.nanstd(s) for s, none in zip(holds.samples, idle, strict=True) if none)
        rest = readings[idle].max() + min(4 * noise, 0.01 * np.ptp(readings))
        live = ~idle & (readings > rest)
        if len(set(holds.levels[live])) == LEAST_FOR_A_LINE - 1 and np.all(live | idle):
            live, rest = live | idle, math.nan
    if (count := len(set(holds.levels[live]))) < LEAST_FOR_A_LINE:
        raise BadCapture(
            f"The reading answers to only {count} different load(s). A line needs "
            f"{LEAST_FOR_A_LINE}, of which one may be no load. Use more weights, and check the "
            "load cell's wiring."
        )
    _check_rising(holds, live)
    return live, rest


def _check_rising(holds: Holds, live: Any) -> None:
    """Loads close together may swap places by noise alone, so each is held against a farther."""
    loads, readings = (holds.by_level(v, live) for v in (holds.loads, holds.readings))
    loads, readings = loads[np.isfinite(loads)], readings[np.isfinite(loads)]
    for load, reading in zip(loads, readings, strict=True):
        above = np.searchsorted(loads, load + 0.05 * holds.span)
        if above < len(loads) and readings[above] - reading <= 2e-4 * np.ptp(readings):
            raise BadCapture(
                f"The reading does not rise from {load:.4g} to {loads[above]:.4g} N: it is clipped "
                "or stuck, or the loads are listed out of order. Check both."
            )


def _curve(holds: Holds, live: Any, without: int = -1) -> PolynomialFit:
    """A line takes the place of a parabola that has too few loads, or would turn in the range."""
    rows = live & (holds.levels != without)
    readings, loads = holds.readings[rows], holds.loads[rows]
    if len(set(holds.levels[live])) >= LEAST_LOADS and len(set(readings)) > 2:
        fit = fit_polynomial(readings, loads, 2)
        if np.all(fit.coefficients[1] + 2 * fit.coefficients[2] * readings > 0):
            return fit
    line = fit_polynomial(readings, loads, 1)
    padded = np.pad(line.coefficients, (0, 1)), np.pad(line.covariance, (0, 1))
    return PolynomialFit(*padded, line.residuals, line.freedom)


def _bend(holds: Holds, live: Any, fit: PolynomialFit) -> float:
    """The most by which the cell's own curve leaves the fitted one, at a load.

    More holds make the coefficients surer, but no quadratic follows a knee any better for them.
    """
    return float(np.nanmax(np.abs(holds.by_level(fit(holds.readings) - holds.loads, live))))


def _dead_zone(fit: PolynomialFit, low: Any, high: float, rest: float) -> float:
    _, c1, c2 = fit.coefficients
    zero = low - fit(low) / (c1 + 2 * c2 * low) if math.isnan(rest) else rest
    return float(min(zero, low - 1e-3 * (high - low)))


def _left_out(holds: Holds, live: Any, errors: Floats) -> Floats:
    """The error at every load, by a fit that did not see it, in the dead zone too.

    The end loads cannot be left out without extrapolating, so they keep their residuals.
    """
    for one in np.unique(holds.levels[live])[1:-1]:
        out = live & (holds.levels == one)
        errors[out] = _curve(holds, live, one)(holds.readings[out]) - holds.loads[out]
    return errors[live | ~holds.idle]


def _notes(holds: Holds, live: Any, fit: PolynomialFit) -> list[str]:
    notes = [
        f"Force is calibrated from {holds.loads[live].min():.4g} to {holds.loads.max():.4g} N. "
        f"{'Outside' if holds.pulled else 'Above'} that the curve goes on along its tangent, and "
        "is flagged."
    ]
    if len(set(holds.levels[live])) < LEAST_LOADS:
        notes.append(f"A quadratic needs {LEAST_LOADS} loads, so a line was fitted.")
    elif not fit.coefficients[2]:
        notes.append("A quadratic would not rise over the whole range, so a line was fitted.")
    return notes


def _account(holds: Holds, live: Any, moves: Mapping[str, Floats]) -> list[Item]:
    items = [Item("used", "holds", int(live.sum()), "to fit the curve")]
    if count := int((holds.idle & ~live).sum()):
        items.append(Item("used", "holds with no load", count, "only to find where force is zero"))
    if (dead := ~holds.idle & ~live).any():
        named = ", ".join(f"{load:.4g}" for load in np.unique(holds.loads[dead]))
        why = f"of the fit, but scored: at {named} N the cell reads as with no load"
        items.append(Item("left out", "holds", int(dead.sum()), why))
    if holds.polarity < 0:
        items.append(Item("changed", "the sign of the reading", None, "it falls under load"))
    if "hysteresis" in moves:
        what = f"a hysteresis of {2 * moves['hysteresis'][0]:.2g} N in the uncertainty"
        items.append(Item("assumed", what, None, "the load went one way only"))
    return items
