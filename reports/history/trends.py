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
from tiprig.reports.history.timeline import Measured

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


def drift(runs: Sequence[Measured]) -> list[dict[str, Any]]:
    """Each coefficient's last change, and its change since the first run, against their U."""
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
                "drifted": max(abs(ratio), abs(overall)) > 1,
            }
        )
    return rows


def drift_plots(runs: Sequence[Measured], suffix: str) -> list[Plot]:
    """A plot for each family of coefficients, such as `accel.bias`."""
    unit = "days" if runs and runs[-1].time - runs[0].time > timedelta(days=1) else "minutes"
    families: dict[str, list[Series]] = {}
    for name, track in _tracks(runs).items():
        if len(track) > 1:
            _, first, first_u = track[0]
            ages = [(one.time - runs[0].time) / timedelta(**{unit: 1}) for one, _, _ in track]
            ratios = [_ratio(value - first, math.hypot(u, first_u)) for _, value, u in track]
            family, _, element = name.rpartition(".")
            families.setdefault(family, []).append(
                Series(element, np.array(ages), np.array(ratios))
            )
    x_label, y_label = f"time since the first run [{unit}]", "change / its U"
    return [
        Plot(f"Drift of {family}{suffix}", x_label, y_label, series, {"+U": 1.0, "-U": -1.0})
        for family, series in families.items()
    ]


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
        deviation = 1.4826 * median(abs(other - centre) for other in values)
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
    for one in runs:
        if one.run.verdict == "pass" and not one.run.partial:
            passed, status = one.time.date(), "ok"
        elif passed and one.run.verdict in ("fail", "inconclusive"):
            status = "not passed since"
    next_date = passed + interval if passed and status == "ok" else None
    if next_date and next_date - today <= SOON:
        status = "overdue" if next_date < today else "due soon"
    return {
        "last_pass": passed.isoformat() if passed else None,
        "due": next_date.isoformat() if next_date else None,
        "status": status,
    }
