"""What runs say together: drift, a tip against the others, and what is due.

Each function takes the measurements of one tip, all real or all simulated, oldest first.
"""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from statistics import median
from typing import Any

import numpy as np

from tiprig.procedures.results import Plot, Series
from tiprig.procedures.uncertainty import robust_deviation
from tiprig.reports import arrival
from tiprig.reports.history.timeline import Measured
from tiprig.reports.wording import SENSORS

FEWEST_PEERS = 5
UNUSUAL = 3.5
"""Robust standard deviations from the median (the Iglewicz-Hoaglin rule)."""
SOON = timedelta(days=30)


def _tracks(runs: Sequence[Measured]) -> dict[str, list[tuple[Measured, float, float]]]:
    """Each coefficient's (run, value, U) through time, while it is in its latest unit."""
    units = {name: stated[2] for one in runs for name, stated in one.run.coefficients.items()}
    tracks: dict[str, list[tuple[Measured, float, float]]] = {name: [] for name in units}
    for one in runs:
        for name, (value, spread, unit) in one.run.coefficients.items():
            if unit == units[name]:
                tracks[name].append((one, value, spread))
    return tracks


def _ratio(change: float, spread: float) -> float:
    if spread:
        return change / spread
    return math.copysign(math.inf, change) if change else 0.0


def _sensor_tracks(runs: Sequence[Measured]) -> dict[str, list[tuple[Measured, dict[str, Any]]]]:
    """The sensors that were calibrated more than once."""
    tracks: dict[str, list[tuple[Measured, dict[str, Any]]]] = {}
    for one in runs:
        for step, values in one.run.sensors.items():
            tracks.setdefault(step, []).append((one, values))
    return {step: track for step, track in tracks.items() if len(track) > 1}


def sensor_drift(runs: Sequence[Measured]) -> list[dict[str, Any]]:
    """The most by which a reading has moved, against the error in use that was stated before."""
    from tiprig.reports.good_to import shift  # slow to import, and a list of tips needs none

    rows = []
    for step, track in _sensor_tracks(runs).items():
        (_, first), (_, before), (_, last) = track[0], *track[-2:]
        stated, change = before["in_use"] or last["in_use"], shift(step, before, last)
        rows.append(
            {
                "sensor": step,
                "unit": stated.get("unit", ""),
                "shift": change,
                "since_first": shift(step, first, last),
                "in_use": stated.get("bound"),
                "drifted": change > stated["bound"] if stated and change is not None else None,
            }
        )
    return rows


def drift(runs: Sequence[Measured], drifted: Sequence[str]) -> list[dict[str, Any]]:
    """Each coefficient's changes against their U. It is marked only in a sensor that `drifted`."""
    rows = []
    for name, track in _tracks(runs).items():
        if len(track) < 2:
            continue
        (_, first, first_u), (_, before, before_u), (last, value, u) = track[0], *track[-2:]
        ratio = _ratio(value - before, math.hypot(u, before_u))
        overall = _ratio(value - first, math.hypot(u, first_u))
        rows.append(
            {
                "coefficient": name,
                "unit": last.run.coefficients[name][2],
                "runs": len(track),
                "value": value,
                "uncertainty": u,
                "change": value - before,
                "change_uncertainty": math.hypot(u, before_u),
                "ratio": ratio,
                "ratio_since_first": overall,
                "drifted": abs(ratio) > 1 and name.partition(".")[0] in drifted,
            }
        )
    return rows


def drift_plots(runs: Sequence[Measured], suffix: str) -> list[Plot]:
    """Every sensor's reading through time, as a share of its error in use."""
    from tiprig.reports.good_to import shift

    unit = "days" if runs and runs[-1].time - runs[0].time > timedelta(days=1) else "minutes"
    series = []
    for step, track in _sensor_tracks(runs).items():
        if stated := track[0][1]["in_use"]:
            ages = [(one.time - runs[0].time) / timedelta(**{unit: 1}) for one, _ in track]
            shifts = np.array([shift(step, track[0][1], values) for _, values in track], float)
            series.append(Series(SENSORS.get(step, step), np.array(ages), shifts / stated["bound"]))
    labels = f"time since the first run [{unit}]", "change / error in use"
    plot = Plot(f"Drift since the first run{suffix}", *labels, series, {"error in use": 1.0})
    return [plot] if series else []


def against_peers(
    runs: Sequence[Measured], others: Sequence[Sequence[Measured]]
) -> list[dict[str, Any]]:
    """The latest coefficients against the latest passed ones of each other tip of that model."""
    model = runs[-1].run.model if runs else None
    peers = [
        {
            name: stated
            for one in tip
            if one.run.verdict == "pass" and one.run.model == model
            for name, stated in one.run.coefficients.items()
        }
        for tip in others
    ]
    rows = []
    for name, track in _tracks(runs).items():
        value, spread, unit = track[-1][0].run.coefficients[name]
        values = [peer[name][0] for peer in peers if name in peer and peer[name][2] == unit]
        if not values:
            continue
        centre = median(values)
        deviation = float(robust_deviation(np.array(values)))
        enough = len(values) >= FEWEST_PEERS
        score = _ratio(value - centre, math.hypot(deviation, spread / 2)) if enough else None
        rows.append(
            {
                "coefficient": name,
                "unit": unit,
                "value": value,
                "uncertainty": spread,
                "others": len(values),
                "median": centre,
                "deviation": deviation if enough else None,
                "score": score,
                "unusual": None if score is None else abs(score) > UNUSUAL,
            }
        )
    return rows


def due(runs: Sequence[Measured], interval: timedelta, today: date) -> dict[str, Any]:
    """Only a full pass starts the interval, and any later failure ends it."""
    passed, status = None, "no full pass"
    found: dict[str, arrival.Excess] = {}
    for one in runs:
        if one.whole_pass:
            passed, status, found = one.time.date(), "ok", {}
        elif passed and one.run.verdict in ("fail", "inconclusive"):
            status = "not passed since"
        found |= {excess.step: excess for excess in one.excesses}
    next_date = passed + interval if passed and status == "ok" else None
    if next_date and next_date - today <= SOON:
        status = "overdue" if next_date < today else "due soon"
    elif found and status == "ok":
        status = arrival.TITLE
    return {
        "last_pass": passed.isoformat() if passed else None,
        "due": next_date.isoformat() if next_date else None,
        "status": status,
        "arrived_out_of_tolerance": [vars(excess) for excess in found.values()],
    }
