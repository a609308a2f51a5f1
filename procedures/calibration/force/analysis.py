"""What runs of hand loading mean: a force curve from some samples, verified on the others."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures import in_use
from tiprig.procedures.calibration.force import remarks
from tiprig.procedures.calibration.force.lean import lean_share
from tiprig.procedures.calibration.force.runs import CHECK_MASS, PREFIX, paired, streams_of
from tiprig.procedures.calibration.force.scores import Part, Scores
from tiprig.procedures.calibration.triads import unlisted_notes
from tiprig.procedures.fits.force.curve import BLOCKS, CurveFit, CurveFitter, fit_published, hats
from tiprig.procedures.fits.force.model import (
    checkpoints,
    force_formula,
    force_from,
    friction_states,
    unseen_loop,
)
from tiprig.procedures.fits.force.pairs import LEAST_PAIRS, Pairs
from tiprig.procedures.procedure import Job
from tiprig.procedures.results import Measurement, Plot, Result, Series, Table
from tiprig.procedures.uncertainty import stated

FRICTION_GAIN = 0.9
"""The friction model is used where it cuts the held-out RMS error to this share, or less."""
LEAST_GAIN = 0.001
"""And by at least this share of the load range."""
STRETCHES = 9
"""A single run is cut into these, and every third one is kept for verification."""
METHODS = {
    "best": "A continuous rising curve with knots, and a friction model where it helps, both "
    "chosen by cross-validation. Synchronised by a tap, then by correlation.",
    "published": "The published three straight lines, split at 90 and 190 N. Synchronised by tap.",
}


def analyse(job: Job) -> Result:
    unit = _input_unit(job)
    runs = _runs(job, unit)
    fitting, verifying = _split(runs)
    fit, held_out = fit_curve(fitting, job.setup.method)
    model = {"model": "piecewise", "input_unit": unit, "unit": "N", "polarity": runs[0].polarity}
    model |= {"range": fit.knots[[0, -1]], "dead_zone": _dead_zone(fitting, fit)}
    shared = _reference_budget(job)
    scores = _scores(verifying, model | fit.coefficients(), shared)
    static = _scores(verifying, model | fit.coefficients() | {"friction": None}, shared)
    # Creep and warm-up shift a whole run, which no scatter within the run can show.
    repeatability = abs(float(scores.errors.mean()))
    leaning = lean_share(job.named(PREFIX), job)
    budget, covariance = _budget(fit, fitting, shared | {"repeatability": repeatability}, leaning)
    values = model | stated(fit.coefficients(), budget, {"noise": BLOCKS - 1})
    values |= {"verification": scores.figures(), "static_verification": static.figures()}
    values["runs"] = {f"run_{i}": _run_facts(run) for i, run in enumerate(runs, 1)}
    edge = {source: float(parts["forces"][0]) for source, parts in budget.items()}
    readings, spread = _spread(values, covariance)
    values["in_use"] = _in_use(job, fit, float(spread.max()), scores, _both_ways(fitting))
    measurements = [
        *scores.measurements([_scores(part, values, shared) for part in fitting]),
        static.rms("static_rms_error"),
        Measurement("lowest_force", max(float(fit.parameters[0]), 0.0), "N", edge),
    ]
    scored = Part(verifying.pairs, _scored_rows(verifying, values))
    return Result(
        values=checkpoints(values, readings, spread),
        units=_units(values, unit),
        formula=force_formula(values),
        method=METHODS[job.setup.method],
        covariance=covariance,
        covariance_labels=[f"forces[{i}]" for i in range(len(fit.knots))]
        + [f"friction.{end}[{i}]" for i in range(len(fit.widths)) for end in ("low", "high")],
        references=["force_plate", *(["check_mass"] if CHECK_MASS in job.captures else [])],
        measurements=measurements,
        plots=[_curve_plot(fitting, values), *scores.plots()],
        tables=[Table("Force models in cross-validation", ["model", "RMS error [N]"], held_out)],
        notes=remarks.notes(runs, values)
        + ([] if _both_ways(fitting) else [remarks.ONE_WAY])
        + unlisted_notes(job.setup, ["force_plate"]),
        account=remarks.account(job, runs, _live(fitting), scored, values),
        advice=remarks.advice(job, runs, values, measurements),
    )


def as_found(job: Job, earlier: Mapping[str, Any]) -> list[Measurement]:
    last = _runs(job, earlier["input_unit"])[-1]
    return _scores(Part(last, last.steady), earlier, _reference_budget(job)).measurements()


def fit_curve(parts: Sequence[Part], method: str) -> tuple[CurveFit, list[list[Any]]]:
    """The curve to use, and each candidate's name and held-out RMS error."""
    live = _live(parts)
    reading, force, rate = (_gathered(live, name) for name in ("reading", "force", "rate"))
    if len(reading) < LEAST_PAIRS or np.ptp(reading) == 0:
        raise BadCapture("Too few samples lie above the dead zone. Press harder, and for longer.")
    if method == "published":
        lines = fit_published(reading, force, rate)
        return lines, [["three lines (published)", lines.held_out_rms]]
    widths = parts[0].pairs.friction_widths()[: None if _both_ways(parts) else 0]
    states = np.vstack([friction_states(part.pairs.reading, widths)[part.rows] for part in live])
    fitter = CurveFitter(reading, force, rate, states, widths)
    static, rubbing = fitter.fit(friction=False), fitter.fit(friction=True)
    gain = max((1 - FRICTION_GAIN) * static.held_out_rms, LEAST_GAIN * float(np.ptp(force)))
    table = [["static curve", static.held_out_rms], ["with friction", rubbing.held_out_rms]]
    return rubbing if static.held_out_rms - rubbing.held_out_rms >= gain else static, table


def _live(parts: Sequence[Part]) -> list[Part]:
    edge = max(part.pairs.dead_edge() for part in parts)
    return [Part(part.pairs, part.rows & (part.pairs.reading >= edge)) for part in parts]


def _in_use(
    job: Job, fit: CurveFit, curve: float, scores: Scores, both_ways: bool
) -> dict[str, Any]:
    low, top = (float(force) for force in fit.parameters[[0, len(fit.knots) - 1]])
    heavy = np.abs(scores.reference) >= np.median(np.abs(scores.reference))
    scatter = max(np.quantile(np.abs(scores.errors[rows]), 0.95) for rows in (heavy, slice(None)))
    unseen = 0.0 if both_ways else 2 * unseen_loop(job.setup.tip_model) * (top - low)
    parts = {"calibration": curve, "friction": math.hypot(scatter, unseen)}
    return in_use.of_force(job.setup, top, parts, low)


def _both_ways(parts: Sequence[Part]) -> bool:
    """Whether the load both rose and fell, without which friction cannot be told from the curve."""
    force = _gathered(parts, "force")
    rise, fall = force - np.minimum.accumulate(force), np.maximum.accumulate(force) - force
    return bool(min(rise.max(), fall.max()) > 0.25 * np.ptp(force))


def _gathered(parts: Sequence[Part], name: str) -> Floats:
    return np.concatenate([getattr(part.pairs, name)[part.rows] for part in parts])


def _input_unit(job: Job) -> str:
    if not job.named(PREFIX):
        raise BadCapture("There is no run of loading to fit. Record one.")
    return streams_of(job.named(PREFIX)[0])[0].unit("force")


def _runs(job: Job, unit: str) -> list[Pairs]:
    tap_only = job.setup.method == "published"
    runs = [run for capture in job.named(PREFIX) for run in paired(capture, unit, tap_only)]
    if len({run.polarity for run in runs}) > 1:
        raise BadCapture("The reading rises with load in one run, and falls in another.")
    return runs


def _split(runs: list[Pairs]) -> tuple[list[Part], Part]:
    last = runs[-1]
    if len(runs) > 1:
        return [Part(run, run.steady) for run in runs[:-1]], Part(last, last.steady)
    loaded = last.steady & (last.force >= last.dead_force)
    third = (np.cumsum(loaded) * STRETCHES // (loaded.sum() + 1)) % 3
    # The fit keeps the greatest load, so that the calibrated range is all that was covered.
    peak = np.flatnonzero(last.steady)[last.force[last.steady].argmax()]
    kept = third == (0 if third[peak] == 1 else 1)
    return [Part(last, last.steady & ~kept)], Part(last, last.steady & kept)


def _dead_zone(parts: Sequence[Part], fit: CurveFit) -> float | None:
    """The reading up to which the force is zero: the tip's own at rest, or the curve's zero."""
    if any(part.pairs.pulled for part in parts):
        return None
    (low, after), (least, more) = fit.knots[:2], fit.parameters[:2]
    zero = low - least * (after - low) / (more - least)
    reading, force = _gathered(parts, "reading"), _gathered(parts, "force")
    idle = reading[force < 0.4 * parts[0].pairs.dead_force]
    if len(idle) >= 5:
        zero = max(zero, np.quantile(idle, 0.25) + 4 * parts[0].pairs.noise)
    return float(min(zero, low - 1e-3 * np.ptp(fit.knots)))


def _reference_budget(job: Job) -> dict[str, float]:
    drift = max(abs(capture.info.get("zero_drift", 0.0)) for capture in job.named(PREFIX))
    budget = {"force_plate": job.setup.standard_uncertainty("force_plate")}
    return budget | ({"plate_zero": drift / math.sqrt(3)} if drift else {})


def _budget(
    fit: CurveFit, parts: Sequence[Part], shared: dict[str, float], leaning: float
) -> tuple[dict[str, dict[str, Any]], Floats]:
    """Standard uncertainties by source, and their joint covariance."""
    on_curve = (np.arange(len(fit.parameters)) < len(fit.knots)) * 1.0
    moves = {source: size * on_curve for source, size in shared.items()}
    if leaning:
        moves["lean"] = leaning * on_curve * fit.parameters
    moves["timing"] = fit.per_second * max(part.pairs.timing.uncertainty for part in parts)
    covariances = {
        "noise": fit.covariance,
        "model": np.diag(np.pad(fit.shape_error, (0, 2 * len(fit.widths))) ** 2),
        **{source: np.outer(move, move) for source, move in moves.items()},
    }
    budget = {source: fit.split(np.sqrt(np.diag(c))) for source, c in covariances.items()}
    return budget, np.sum(list(covariances.values()), axis=0)


def _spread(values: Mapping[str, Any], covariance: Floats) -> tuple[Floats, Floats]:
    """Readings across the range, and the curve's expanded uncertainty at each."""
    knots = values["knots"]
    readings = np.linspace(knots[0], knots[-1], 200)
    weights, own = hats(readings, knots), covariance[: len(knots), : len(knots)]
    factors = values["uncertainty"]["forces"] / np.sqrt(np.maximum(np.diag(own), 1e-30))
    return readings, (weights @ factors) * np.sqrt(np.abs((weights @ own * weights).sum(axis=1)))


def _scored_rows(part: Part, values: Mapping[str, Any]) -> Any:
    """The dead zone is left out, but not a tip that reads nothing under a real load."""
    pairs = part.pairs
    answering = values["polarity"] * pairs.polarity * pairs.reading >= values["range"][0]
    return part.rows & (pairs.force >= np.where(answering, 1, 3) * pairs.dead_force)


def _scores(part: Part, values: Mapping[str, Any], shared: dict[str, float]) -> Scores:
    pairs, rows = part.pairs, _scored_rows(part, values)
    if np.count_nonzero(rows) < LEAST_PAIRS / 3:
        raise BadCapture("Too few loaded samples are left to verify on. Press for longer.")
    timing = pairs.timing.uncertainty * np.abs(pairs.rate[rows])
    measured = force_from(pairs.polarity * pairs.reading, values)
    return Scores(pairs.time[rows], pairs.force[rows], measured[rows], shared, timing)


def _run_facts(run: Pairs) -> dict[str, float]:
    return {"delay": run.timing.delay, "averaging": run.timing.averaging, "spikes": run.spikes}


def _units(values: Mapping[str, Any], unit: str) -> dict[str, str]:
    newtons = ["forces", "low", "high", "loads", *(set(values["verification"]) - {"r_squared"})]
    return (
        dict.fromkeys(sorted(newtons), "N")
        | dict.fromkeys(("knots", "range", "dead_zone", "widths", "readings"), unit)
        | dict.fromkeys(("delay", "averaging"), "s")
    )


def _curve_plot(parts: Sequence[Part], values: Mapping[str, Any]) -> Plot:
    sign, knots = values["polarity"], values["knots"]
    series = [
        Series("samples", sign * _gathered(parts, "reading"), _gathered(parts, "force"), "points"),
        Series("static curve", sign * knots, values["forces"]),
    ]
    return Plot("Force curve", f"reading [{values['input_unit']}]", "force [N]", series)
