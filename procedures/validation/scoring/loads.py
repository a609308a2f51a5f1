"""Crutch loads and weight-bearing as results, scored against plates where there are any."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.estimators.two_crutches.weight_bearing import CrutchLoad, on_the_legs
from tiprig.procedures.results import Plot, Result, Series, Table
from tiprig.procedures.sync import resample
from tiprig.procedures.validation.scoring.display import cell
from tiprig.procedures.validation.truth.signals import rms

PLATES = ("plate_left", "plate_right")
FOOT_DOWN = 0.02
"""The share of the weight above which a plate counts as stood on."""
_TIMES = ("stance_time", "cycle_time")
_LOADS = ("peak", "mean", "rms")


def loads_result(
    left: CrutchLoad,
    right: CrutchLoad,
    weight: float | None = None,
    plates: Recording | None = None,
) -> Result:
    """Weight-bearing needs `weight`; `plates` holds `plate_left` and `plate_right`, or their sum
    as `ref_force`, on the crutches' clock."""
    if left.unit != right.unit:
        raise InputError(
            f"{left.source} and {right.source} give force in different units. Give both in one."
        )
    sides = {"left": left, "right": right}
    if not any(len(load.stances) for load in sides.values()):
        raise BadCapture("Neither crutch is ever loaded. Check which column holds the force.")
    unit = left.unit or "unit not stated"
    result = Result(
        {"unit": left.unit, **{side: _indicators(load) for side, load in sides.items()}},
        {**dict.fromkeys(_TIMES, "s"), "stance_share": "%"}
        | {f"{name}_load": left.unit for name in (*_LOADS, "highest")},
        method="A stance is found from each crutch's own force. Indicators are means over whole "
        "stances; the highest load is that of the whole recording.",
        plots=[_load_plot(side, load, unit) for side, load in sides.items()],
        tables=[_stance_table(side, load, unit) for side, load in sides.items()],
        account=[*left.account, *right.account],
    )
    result.tables.insert(0, _indicator_table(result.values, unit))
    if weight is not None:
        _add_weight_bearing(result, left, right, weight, plates)
    elif plates is not None:
        raise InputError("Weight-bearing needs the person's weight. Give it with --body-weight.")
    return result


def _mean(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if len(finite) else np.nan


def _indicators(load: CrutchLoad) -> dict[str, float]:
    each = load.per_stance()
    return {
        "cycles": len(load.stances),
        **{name: _mean(each[name]) for name in _TIMES},
        "stance_share": _mean(100 * each["stance_time"] / each["cycle_time"]),
        **{f"{name}_load": _mean(each[name]) for name in _LOADS},
        "highest_load": float(np.nanmax(load.force)),
    }


def _indicator_table(values: Mapping[str, Any], unit: str) -> Table:
    columns = ["crutch", "cycles", "stance [s]", "cycle [s]", "stance [%]"]
    rows = [
        [side, cycles, *(cell(value) for value in rest)]
        for side in ("left", "right")
        for cycles, *rest in [values[side].values()]
    ]
    return Table(f"Crutch loads [{unit}]", [*columns, *_LOADS, "highest"], rows)


def _stance_table(side: str, load: CrutchLoad, unit: str) -> Table:
    rows = zip(*load.per_stance().values(), strict=True)
    return Table(
        f"Stances of the {side} crutch [{unit}]",
        ["stance", "start [s]", "stance [s]", "cycle [s]", *_LOADS],
        [[number, *map(cell, row)] for number, row in enumerate(rows, 1)],
    )


def _load_plot(side: str, load: CrutchLoad, unit: str) -> Plot:
    time, stances = load.time, load.stances
    spans = list(zip(stances.initial, stances.terminal, strict=True))
    peaks = [a + int(np.nanargmax(load.force[a : b + 1])) for a, b in spans]
    return Plot(
        f"Load on the {side} crutch",
        "time [s]",
        f"force [{unit}]",
        [
            Series("force", time, load.force),
            Series("peak", time[peaks], load.force[peaks], "points"),
        ],
        spans=[(float(time[a]), float(time[b])) for a, b in spans],
        span_label="stance",
    )


def _add_weight_bearing(
    result: Result, left: CrutchLoad, right: CrutchLoad, weight: float, plates: Recording | None
) -> None:
    time, share = left.time, 100 * on_the_legs(left, right, weight)
    leaning = left.pressed | (resample(right.time, right.pressed.astype(float), time) > 0.5)
    leaning &= np.isfinite(share)
    if not leaning.any():
        raise BadCapture("The two crutches' recordings share no stance. Give both on one clock.")
    figures = {"mean": _mean(share[leaning]), "lowest": float(np.nanmin(share))}
    other = 100 * on_the_legs(right, left, weight)  # it may peak between the left one's samples
    figures["lowest"] = min(figures["lowest"], float(np.nanmin(other)))
    if alone := int(
        np.sum(left.pressed & np.isnan(share)) + np.sum(right.pressed & np.isnan(other))
    ):
        why = "one crutch is loaded, and the other has no reading"
        result.account.append(Item("left out", "samples from weight-bearing", alone, why))
    if figures["lowest"] < -10:
        result.notes.append("The crutches carry more than the weight. Check it and the unit.")
    if (apart := abs(left.time[0] - right.time[0])) > 0.2:
        result.notes.append(
            f"The two recordings start {apart:.1f} s apart, and are taken to be on one clock. If "
            'they are not, name a shared time column, as in --map "time=AlignedTime [s]".'
        )
    series = [Series("from the crutches", time, share)]
    if plates is not None:
        feet = 100 * _feet(plates, time) / weight
        series.append(Series("from the plates", time, feet.sum(axis=0)))
        figures |= _errors(np.where(leaning, share - feet.sum(axis=0), np.nan), feet)
    result.values["weight_bearing"] = figures
    result.units |= dict.fromkeys(figures, "%BW")
    result.method += (
        " Weight-bearing is the weight less both crutches' force, while either is loaded. "
        "It leaves out the body's acceleration."
    )
    result.plots.insert(0, Plot("Weight on the legs", "time [s]", "weight [%BW]", series))
    rows = [[name.replace("_", " "), cell(value, 1)] for name, value in figures.items()]
    result.tables.insert(1, Table("Weight on the legs", ["figure", "value [%BW]"], rows))


def _feet(plates: Recording, time: Floats) -> Floats:
    if not (plates.has(*PLATES) or plates.has("ref_force")):
        raise InputError(
            f"{plates.source} needs plate_left and plate_right, or their sum as ref_force. "
            "Name its columns with --map."
        )
    names = PLATES if plates.has(*PLATES) else ("ref_force",)
    return np.array([resample(plates.seconds, plates.si(n, "force"), time) for n in names])


def _errors(error: Floats, feet: Floats) -> dict[str, float]:
    """Only while a foot is on a plate: elsewhere the plates say nothing."""
    down = np.sum(feet > 100 * FOOT_DOWN, axis=0)
    if not np.isfinite(error[down > 0]).any():
        raise BadCapture(
            "The plates are never loaded during a stance. Give them on the crutches' clock, "
            "positive under load."
        )
    parts = {"": down > 0}
    if len(feet) == 2:
        parts |= {"single_support_": down == 1, "double_support_": down == 2}
    return {
        f"{prefix}{name}_error": measure(error[rows])
        for prefix, rows in parts.items()
        for name, measure in (("rms", rms), ("mean", _mean))
    }
