"""The shoulder-load regression, fitted on two trials in three and verified on the third."""

from collections.abc import Sequence

import numpy as np

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.two_crutches.shoulder import (
    FORMULA,
    UNITS,
    ShoulderModel,
    ShoulderTrial,
    fit_shoulder,
)
from tiprig.procedures.results import Plot, Result, Series, Table
from tiprig.procedures.validation.scoring.display import cell
from tiprig.procedures.validation.truth.signals import rms


def fit_and_verify(trials: Sequence[ShoulderTrial]) -> tuple[ShoulderModel, Result]:
    """The third, sixth... trials verify, so give each condition's three repeats together."""
    if len(trials) < 3:
        raise InputError("The shoulder fit needs at least three trials: two fit, one verifies.")
    if len({tuple(trial.reference) for trial in trials}) > 1:
        raise InputError("Every trial must hold the same of shoulder_force and shoulder_torque.")
    sets = {"fit": [t for i, t in enumerate(trials) if i % 3 != 2], "verify": list(trials[2::3])}
    model = fit_shoulder(sets["fit"])
    if not all(model.covers(trial.height) for trial in sets["verify"]):
        raise BadCapture(
            "A verifying trial is of a height that no fitting trial has. "
            "Give each person's trials in threes."
        )
    figures, plots = {}, []
    for name in model.coefficients:
        pairs = {use: _pairs(model, group, name) for use, group in sets.items()}
        figures[name] = {
            f"{use}_{key}": value for use in sets for key, value in _goodness(*pairs[use]).items()
        }
        title, unit = f"Shoulder {name.replace('_', ' ')}", UNITS[name]
        points = [Series(use, x, y, "points") for use, (x, y) in pairs.items()]
        ends = np.quantile(pairs["fit"][0], [0, 1])
        series = [*points, Series("equal", ends, ends)]
        plots.append(Plot(title, f"reference [{unit}]", f"predicted [{unit}]", series))
    columns = ["load", "unit", "fit RMSE", "fit R²", "verify RMSE", "verify R²"]
    rows = [[n, UNITS[n], *(cell(v, 3) for v in each.values())] for n, each in figures.items()]
    stances = {use: sum(len(trial.crutch) for trial in group) for use, group in sets.items()}
    return model, Result(
        {"stances": stances, "loads": figures},
        formula=FORMULA,
        method="Least squares on two trials in three; every third trial is kept out, and verifies.",
        plots=plots,
        tables=[Table("Shoulder regression", columns, rows)],
    )


def _pairs(model: ShoulderModel, trials: Sequence[ShoulderTrial], name: str) -> Floats:
    """(2, n): reference and prediction."""
    each = [[t.reference[name], model.predict(t.crutch, t.height)[name]] for t in trials]
    return np.concatenate(each, axis=1)


def _goodness(reference: Floats, predicted: Floats) -> dict[str, float]:
    error, spread = rms(predicted - reference), reference.std()
    return {"rmse": error, "r2": float(1 - (error / spread) ** 2) if spread else np.nan}


def shoulder_result(model: ShoulderModel, crutch: Floats, height: float) -> Result:
    """The model's loads for each stance of one crutch, and their means."""
    if not np.isfinite(crutch).all(axis=1).any():
        raise BadCapture("The crutch is never loaded. Check which column holds the force.")
    loads = model.predict(crutch, height)
    rows = np.column_stack([crutch, *loads.values()])
    columns = ["crutch rms [%BW]", "crutch peak [%BW]", *(f"{n} [{UNITS[n]}]" for n in loads)]
    beyond = np.sum((crutch[:, 1] < 0.9 * model.peaks[0]) | (crutch[:, 1] > 1.1 * model.peaks[1]))
    warning = (
        f"{beyond} of {len(crutch)} stances peak outside the {model.peaks[0]:.0f} to "
        f"{model.peaks[1]:.0f} %BW that the model was fitted on; their loads are extrapolated."
    )
    numbered = [[number, *map(cell, row)] for number, row in enumerate(rows, 1)]
    return Result(
        {"cycles": len(crutch), **{n: np.nanmean(v) for n, v in loads.items()}, "per_cycle": loads},
        UNITS,
        tables=[Table("Shoulder load in each stance", ["stance", *columns], numbered)],
        notes=[warning] if beyond else [],
    )
