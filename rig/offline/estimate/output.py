"""An `Estimate` as tables, text and plots."""

import numpy as np

from tiprig.drivers.account import beyond
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.estimators import Estimate
from tiprig.procedures.results import Plot, Result, Series, Table

_UNITS = {
    "_m_s": "m/s",
    "_steps_min": "steps/min",
    "_percent_bw": "% of body weight",
    "_percent": "%",
    "_deg": "deg",
    "_raw": "own unit",
    "_s": "s",
    "_n": "N",
    "_m": "m",
}
_EVENTS = {
    "initial": "at initial contact",
    "peak": "at peak load",
    "terminal": "at terminal contact",
    "stance": "in stance",
}
_ON_THE_PAGE = (
    "start_s",
    "cycle_time_s",
    "stance_percent",
    "peak_load_n",
    "peak_load_raw",
    "pitch_amplitude_deg",
    "stride_m",
    "heading_deg",
)
_PAGE_CYCLES = 200
"""A page shows this many cycles; more would be a blur."""


def _named(key: str) -> tuple[str, str]:
    """A key such as `pitch_peak_deg` as words and a unit."""
    suffix = next((suffix for suffix in _UNITS if key.endswith(suffix)), "")
    *words, last = key.removesuffix(suffix).split("_")
    return " ".join([*words, _EVENTS.get(last, last) if words else last]), _UNITS.get(suffix, "")


def angle_table(found: Estimate, advance_plane: bool) -> Recording:
    """A row for each sample of the file, so that the two can be laid side by side."""
    names = [
        "pitch",
        "roll",
        "yaw",
        *(["anteroposterior", "lateromedial"] if advance_plane else []),
    ]
    absent = np.full(len(found.time), np.nan)
    columns = {
        name: absent if (angle := getattr(found, name)) is None else np.degrees(angle).round(5)
        for name in names
    }
    table = Recording(
        found.time, columns, dict.fromkeys(names, "deg"), {"simulated": found.simulated}
    )
    return table if found.filled is None else table.rows(~found.filled)


def cycle_table(found: Estimate) -> Recording:
    """A row for each cycle, under the keys of `per_cycle`."""
    columns = {key: values.round(6) for key, values in found.per_cycle.items()}
    return Recording(None, columns, {}, {"simulated": found.simulated})


def indicator_table(found: Estimate) -> Table:
    figures = found.figures
    rows = [
        [name.capitalize(), value, unit]
        for (name, unit), value in zip(map(_named, figures), figures.values(), strict=True)
        if value is not None
    ]
    return Table(
        f"Method {found.method}: totals, and means over the cycles",
        ["Indicator", "Value", "Unit"],
        rows,
    )


def page(found: Estimate) -> Result:
    """Plots on which the stances can be checked by eye, and the tables."""
    shown, notes = min(found.cycles, _PAGE_CYCLES), list(found.notes)
    samples = slice(found.stances.initial[shown] if shown < found.cycles else None)
    if shown < found.cycles:
        notes.append(f"The plots and the table of cycles show the first {shown} of {found.cycles}.")
    starts, ends = (
        found.time[at[:shown]].tolist() for at in (found.stances.initial, found.stances.terminal)
    )
    spans = list(zip(starts, ends, strict=True))

    def over_time(title: str, label: str, signals: dict[str, Floats | None]) -> list[Plot]:
        series = [
            Series(
                name,
                found.time[samples],
                (np.degrees if "deg" in label else np.asarray)(values[samples]),
            )
            for name, values in signals.items()
            if values is not None and np.isfinite(values).any()
        ]
        return [Plot(title, "time [s]", label, series, {}, spans, "stance")] if series else []

    unit = "N" if "peak_load_n" in found.per_cycle else "own unit"
    across = {"anteroposterior": found.anteroposterior, "lateromedial": found.lateromedial}
    plots = [
        *over_time("Load", f"load [{unit}]", {"load": found.load}),
        *over_time("Pitch and roll", "angle [deg]", {"pitch": found.pitch, "roll": found.roll}),
        *over_time("Yaw", "yaw [deg]", {"yaw": found.yaw}),
        *over_time("In and across the advance plane", "angle [deg]", across),
        *_from_above(found, samples),
    ]
    keys = [key for key in _ON_THE_PAGE if key in found.per_cycle]
    rows = np.column_stack([found.per_cycle[key][:shown] for key in keys]).tolist()
    cycles = Table(
        "Cycles",
        ["{} [{}]".format(*_named(key)) for key in keys],
        [[v if np.isfinite(v) else None for v in row] for row in rows],
    )
    return Result(
        {},
        plots=plots,
        tables=[indicator_table(found), *([cycles] if shown else [])],
        notes=beyond(notes, found.account),
        account=found.account,
    )


def _from_above(found: Estimate, samples: slice) -> list[Plot]:
    if found.position is None or found.contact_points is None or found.contact_samples is None:
        return []
    path = found.position[samples]
    points = found.contact_points[found.contact_samples < len(path)]
    series = [
        Series("sensor", path[:, 0], path[:, 1]),
        Series("contact points", points[:, 0], points[:, 1], "points"),
    ]
    return [Plot("From above", "x [m]", "y [m]", series, scale="equal")]
