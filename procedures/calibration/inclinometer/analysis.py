"""What an inclinometer sweep means: coefficients, and errors on poses left out of the fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures import in_use
from tiprig.procedures.calibration.inclinometer.advice import advice
from tiprig.procedures.calibration.inclinometer.rotor import ROTOR
from tiprig.procedures.calibration.inclinometer.sweeps import HELD, PREFIX, Sweep, sweeps
from tiprig.procedures.calibration.inclinometer.zero import by_the_cameras
from tiprig.procedures.calibration.triads import unlisted_notes
from tiprig.procedures.correct import in_unit
from tiprig.procedures.fits.inertial.alignment import frame_error
from tiprig.procedures.fits.polynomial import r_squared
from tiprig.procedures.fits.tilt.fit import LEAST_POSES, TiltFit, fit_arcsine, fit_line
from tiprig.procedures.fits.tilt.model import TILT_AXES, TILT_FORMULAS, tilt_from
from tiprig.procedures.procedure import Job
from tiprig.procedures.results import Measurement, Plot, Result, Series, Table
from tiprig.procedures.sync import noise_level
from tiprig.procedures.uncertainty import (
    coverage_factor,
    rms_measurement,
    stated,
    worst_measurement,
)

REFERENCES = {"protractor": ["protractor"], "motion": ["markers"]}
REFERENCES |= {role: ["encoder", "fixture"] for role in ("servo", ROTOR)}
"""By what gave the angles. On the servo, upright is only as true as the fixture."""
METHODS = {
    "arcsine": "Offset, sensitivity and mounting angle of an arcsine, from a sweep of still poses.",
    "line": "A straight line, as published, from a sweep of still poses.",
}
FITS = {"arcsine": fit_arcsine, "line": fit_line}
ZERO = ("mounting", "intercept")
"""In each model, the coefficient that takes up an error common to all reference angles."""
MARGIN = 0.01
"""The share by which the calibrated range reaches past the end poses, for their own noise."""


@dataclass(frozen=True)
class _Axis:
    sweep: Sweep
    fit: TiltFit
    rejected: list[str]
    angles: Floats
    errors: Floats
    """Of every pose, rejected ones too, by a fit that did not see it."""


def analyse(job: Job) -> Result:
    account: list[Item] = []
    swept = sweeps(job.named(PREFIX), job, account)
    reads_angle = any(sweep.reads_angle for sweep in swept.values())
    model = "line" if reads_angle or job.setup.method == "published" else "arcsine"
    fitted = _fitted(job, swept, model)
    unit = next(iter(fitted.values())).sweep.unit
    shared = _reference_budget(job)
    own = {name: axis.fit for name, axis in fitted.items()}
    zero = by_the_cameras(job, own, unit, shared) if _role(job) == ROTOR else None
    if zero and zero.shifts:
        swept = {a: replace(s, angles=s.angles + zero.shifts[a]) for a, s in swept.items()}
        fitted, shared = _fitted(job, swept, model), zero.budget
    parts = {name: _by_source(job, axis, model, shared) for name, axis in fitted.items()}
    covariance, labels = _covariance(fitted, parts, shared)
    values: dict[str, Any] = {"model": model, "input_unit": unit, "unit": "deg"}
    values |= _values(fitted, parts)
    if zero and zero.apart:
        values["by_cameras"] = zero.apart
    worse = max(fitted, key=lambda name: values[name]["rms_error"])
    return Result(
        values=values | {"in_use": _in_use(job, fitted, values)},
        units={"offset": unit, "sensitivity": unit, "range": unit, "slope": f"deg/{unit}"}
        | dict.fromkeys(("mounting", "intercept", "rms_error", "worst_error"), "deg")
        | dict.fromkeys(("difference", "allowed"), "deg"),
        formula=TILT_FORMULAS[model],
        method=f"{METHODS[model]} Each pose is verified by a fit that left it out.",
        covariance=covariance,
        covariance_labels=labels,
        references=list(shared),
        measurements=_measurements({a: axis.errors for a, axis in fitted.items()}, shared),
        plots=_plots(fitted, unit),
        tables=[_comparison(fitted)],
        notes=[note for axis in fitted.values() for note in axis.rejected]
        + ([zero.note] if zero else [])
        + unlisted_notes(job.setup, list(shared))
        + [
            f"'incl_{a}' was not swept, so it is not calibrated."
            for a in TILT_AXES
            if a not in fitted
        ],
        account=account + _account(fitted),
        advice=advice(worse, fitted[worse].angles, fitted[worse].errors, model),
    )


def as_found(job: Job, earlier: Mapping[str, Any]) -> list[Measurement]:
    errors = {}
    for name, sweep in sweeps(job.named(PREFIX), job).items():
        if name in earlier:
            poses = Recording(None, {"incl": sweep.raw}, {"incl": sweep.unit})
            raw = in_unit(poses, "incl", earlier["input_unit"])
            errors[name] = tilt_from(raw, earlier[name]) - sweep.angles
    return _measurements(errors, _reference_budget(job)) if errors else []


def _fitted(job: Job, swept: Mapping[str, Sweep], model: str) -> dict[str, _Axis]:
    """A pose that is still off after a repeat is the tip's own fault, and stays in."""
    fitted = {}
    for name, sweep in swept.items():
        bad = {
            index: error
            for index, error in sweep.bad_poses().items()
            if not job.captures[sweep.captures[index]].info.get("repeated")
        }
        notes = [
            f"The pose at {sweep.angles[index]:.1f}° about {name} was rejected as an outlier: it "
            f"is {abs(error):.1f}° from what the other poses give."
            for index, error in bad.items()
        ]
        kept = sweep.rows(np.delete(np.arange(len(sweep.raw)), list(bad)))
        fit = FITS[model](kept.raw, kept.angles)
        errors = tilt_from(sweep.raw, fit.coefficients) - sweep.angles
        errors[np.delete(np.arange(len(errors)), list(bad))] = fit.left_out
        fitted[name] = _Axis(kept, fit, notes, sweep.angles, errors)
    return fitted


def _account(fitted: Mapping[str, _Axis]) -> list[Item]:
    items = []
    for name, axis in fitted.items():
        items.append(Item("used", f"poses about {name}", len(axis.sweep.raw)))
        if axis.rejected:
            why = "of the fit, as the others contradict them, but scored"
            items.append(Item("left out", f"poses about {name}", len(axis.rejected), why))
    return items


def _in_use(job: Job, fitted: Mapping[str, _Axis], values: Mapping[str, Any]) -> dict[str, Any]:
    """At the steepest pose, where a step of the reading is worth the most."""
    top = max(float(np.abs(axis.sweep.angles).max()) for axis in fitted.values())
    calibration, misfit, noise = 0.0, 0.0, 0.0
    for name, axis in fitted.items():
        own, raw = axis.fit.coefficients, axis.sweep.raw[np.abs(axis.sweep.angles).argmax()]
        moved = [own | {key: own[key] + u} for key, u in values["uncertainty"][name].items()]
        shifts = [tilt_from(raw, other) - tilt_from(raw, own) for other in moved]
        calibration = max(calibration, math.hypot(*shifts))
        misfit = max(misfit, coverage_factor(axis.fit.freedom) * values[name]["rms_error"])
        spread = _sample_noise(job, name, axis.sweep.unit)
        noise = max(noise, float(np.ptp(tilt_from(raw + np.array([-spread, spread]), own))))
    parts = {"calibration": calibration, "nonlinearity": misfit, "noise": noise}
    return in_use.of_inclinometer(job.setup, top, parts)


def _sample_noise(job: Job, axis: str, unit: str) -> float:
    """The deviation of single readings in a still pose, hum included."""
    channel, spreads = f"incl_{axis}", [0.0]
    for capture in job.named(PREFIX):
        if capture.info.get("axis") == axis:
            spreads.append(float(np.nanstd(in_unit(capture.holding(channel), channel, unit))))
        elif "axis" not in capture.info and capture.streams["tip"].has(channel):
            raw = in_unit(capture.streams["tip"], channel, unit)
            spreads.append(noise_level(raw) if len(raw) >= LEAST_POSES * HELD else 0.0)
    return float(np.median(spreads[1:] or spreads))


def _role(job: Job) -> str:
    return str(job.named(PREFIX)[0].info.get("reference", "protractor"))


def _reference_budget(job: Job) -> dict[str, float]:
    budget = {r: math.degrees(job.setup.standard_uncertainty(r)) for r in REFERENCES[_role(job)]}
    if _role(job) == ROTOR:  # upright comes from the accelerometer's frame
        budget["fixture"] = frame_error(budget["fixture"])
    return budget


def _by_source(job: Job, axis: _Axis, model: str, shared: dict[str, float]) -> dict[str, Floats]:
    """Covariances of one axis's coefficients. An encoder's error also comes round once a turn."""
    zero = np.isin([*axis.fit.coefficients], ZERO)
    parts = {"noise": axis.fit.covariance} | {s: np.diag(zero * u**2) for s, u in shared.items()}
    if "encoder" in shared:
        parts["noise"] = axis.fit.covariance_by_readings
        size = math.degrees(job.setup.standard_uncertainty("encoder"))
        sweep, best = axis.sweep, np.array([*axis.fit.coefficients.values()])
        for wave in (np.sin(np.radians(sweep.angles)), np.cos(np.radians(sweep.angles)) - 1):
            moved = FITS[model](sweep.raw, sweep.angles + size * wave).coefficients
            effect = np.array([*moved.values()]) - best
            parts["encoder"] += np.outer(effect, effect)
    return parts


def _covariance(
    fitted: dict[str, _Axis], parts: dict[str, dict[str, Floats]], shared: dict[str, float]
) -> tuple[Floats, list[str]]:
    """The two axes have only their references' zero in common."""
    labels = [f"{name}.{key}" for name, axis in fitted.items() for key in axis.fit.coefficients]
    zero, size = np.array([label.endswith(ZERO) for label in labels]), len(labels) // len(fitted)
    covariance = np.outer(zero, zero) * float(sum(u**2 for u in shared.values()))
    for i, own in enumerate(parts.values()):
        covariance[i * size : (i + 1) * size, i * size : (i + 1) * size] = sum(own.values())
    return covariance, labels


def _values(fitted: dict[str, _Axis], parts: dict[str, dict[str, Floats]]) -> dict[str, Any]:
    values: dict[str, Any] = {"uncertainty": {}, "budget": {}}
    for name, axis in fitted.items():
        fit, raw, budget = axis.fit, axis.sweep.raw, {}
        for source, part in parts[name].items():
            errors = zip(fit.coefficients, np.sqrt(np.diag(part)), strict=True)
            whole = source in ("noise", "encoder")
            budget[source] = {key: u for key, u in errors if whole or key in ZERO}
            values["budget"].setdefault(source, {})[name] = budget[source]
        values["uncertainty"][name] = stated({}, budget, {"noise": fit.freedom})["uncertainty"]
        values[name] = fit.coefficients | {
            "range": [raw.min() - MARGIN * np.ptp(raw), raw.max() + MARGIN * np.ptp(raw)],
            "poses": len(raw),
            "rejected_poses": len(axis.rejected),
            "rms_error": np.sqrt(np.mean(axis.errors**2)),
            "worst_error": np.abs(axis.errors).max(),
            "r_squared": r_squared(axis.angles, axis.errors),
        }
    return values


def _measurements(errors: Mapping[str, Floats], shared: dict[str, float]) -> list[Measurement]:
    """Of the worse axis, so that a good one cannot dilute a bad one."""
    worse = max(errors.values(), key=lambda series: float(np.mean(series**2)))
    pooled = np.concatenate(list(errors.values()))
    rms = rms_measurement("rms_error", worse, "deg", shared)
    return [rms, worst_measurement("worst_error", pooled, "deg", shared)]


def _plots(fitted: dict[str, _Axis], unit: str) -> list[Plot]:
    curves, errors = [], []
    for name, axis in fitted.items():
        sweep = axis.sweep
        raw = np.linspace(sweep.raw.min(), sweep.raw.max(), 100)
        curves += [
            Series(f"{name}: poses", sweep.raw, sweep.angles, "points"),
            Series(f"{name}: fit", raw, tilt_from(raw, axis.fit.coefficients)),
        ]
        errors.append(Series(f"about {name}", axis.angles, axis.errors, "points"))
    return [
        Plot("Inclinometer sweep", f"reading [{unit}]", "angle [deg]", curves),
        Plot("Error of each pose, left out", "reference [deg]", "error [deg]", errors),
    ]


def _comparison(fitted: dict[str, _Axis]) -> Table:
    rows = []
    for name, axis in fitted.items():
        for label, fit in (("arcsine", fit_arcsine), ("straight line (published)", fit_line)):
            errors = fit(axis.sweep.raw, axis.sweep.angles).left_out
            rows.append([name, label, float(np.sqrt(np.mean(errors**2))), float(abs(errors).max())])
    return Table("Models on poses left out", ["axis", "model", "RMS [deg]", "worst [deg]"], rows)
