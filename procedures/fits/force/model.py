"""From a load cell's reading to newtons: a rising curve, a dead zone, and perhaps friction."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tiprig.drivers.recording import Floats

CHECKPOINTS = np.array([100.0, 200.0, 300.0, 400.0])
"""Newtons at which every calibration states its reading, so that two can be compared."""


def unseen_loop(tip_model: str) -> float:
    """Half the width of a loop that loads going one way cannot show, as a share of the range.

    A tip's is that of the published one. A bare cell's is that of the one real cell that was tried.
    """
    return 0.025 if tip_model else 0.002


def friction_states(reading: Floats, widths: Floats) -> Floats:
    """How far each friction element is dragged, from -1 to 1, as (samples, elements).

    An element follows the reading for `width` either way, then slips: the stop operators of a
    Prandtl-Ishlinskii model. A missing reading leaves the elements where they were.
    """
    known = np.isfinite(reading)
    changes = np.diff(reading[known], prepend=reading[known][:1])
    states = np.zeros((len(reading), len(widths)))
    for column, width in enumerate(widths):
        state, history = 0.0, []
        for change in (changes / width).tolist():
            state += change
            state = 1.0 if state > 1.0 else -1.0 if state < -1.0 else state
            history.append(state)
        states[known, column] = history
    return states


def static_force(reading: Floats, values: Mapping[str, Any]) -> Floats:
    """The friction-free curve, continued along its tangents outside the calibrated range."""
    if values["model"] == "quadratic":
        c0, c1, c2 = values["coefficients"]
        inside = np.clip(reading, *values["range"])
        return c0 + c1 * inside + c2 * inside**2 + (c1 + 2 * c2 * inside) * (reading - inside)
    knots, forces = np.asarray(values["knots"]), np.asarray(values["forces"])
    i = np.clip(np.searchsorted(knots, reading, side="right") - 1, 0, len(knots) - 2)
    return forces[i] + (forces[i + 1] - forces[i]) * (reading - knots[i]) / np.diff(knots)[i]


def force_from(raw: Floats, values: Mapping[str, Any]) -> Floats:
    """Newtons for successive readings in the calibration's input unit."""
    reading = values["polarity"] * np.where(np.isfinite(raw), raw, np.nan)
    low, high = values["range"]
    dead_zone = values["dead_zone"]
    force = static_force(reading if dead_zone is None else np.maximum(reading, low), values)
    if friction := values.get("friction"):
        states = friction_states(reading, np.asarray(friction["widths"]))
        share = np.clip((reading - low) / (high - low), 0, 1)
        force += (1 - share) * (states @ friction["low"]) + share * (states @ friction["high"])
    if dead_zone is None:
        return force
    return force * np.clip((reading - dead_zone) / (low - dead_zone), 0, 1)


def newtons_per_reading(values: Mapping[str, Any]) -> float:
    """The chord from 100 to 400 N; or of the whole range, where that does not reach so far."""
    readings = np.linspace(values["range"][0], values["range"][1], 200)
    forces = np.maximum.accumulate(static_force(readings, values))
    ends = CHECKPOINTS[[0, -1]] if forces[0] <= 100 < 400 <= forces[-1] else forces[[0, -1]]
    return float(np.ptp(ends) / np.ptp(np.interp(ends, forces, readings)))


def force_formula(values: Mapping[str, Any]) -> str:
    """`force_from` as lines of plain Python, for a reader who has only the artefact."""
    lines = [
        "# For each raw sample in input_unit, in order; force is in N.",
        "u = polarity * raw",
        "x = min(max(u, range[0]), range[1])",
    ]
    if values["model"] == "quadratic":
        lines += [
            "force = coefficients[0] + coefficients[1] * x + coefficients[2] * x * x",
            "slope = coefficients[1] + 2 * coefficients[2] * x",
        ]
    else:
        lines += [
            "i = sum(knot <= x for knot in knots[1:-1])",
            "slope = (forces[i + 1] - forces[i]) / (knots[i + 1] - knots[i])",
            "force = forces[i] + slope * (x - knots[i])",
        ]
    pulled = values["dead_zone"] is None
    lines.append(f"force += slope * {'(u - x)' if pulled else 'max(u - range[1], 0)'}")
    if values.get("friction"):
        lines += [
            "# Before the first sample, every state[j] is 0 and previous is that sample's u.",
            "share = (x - range[0]) / (range[1] - range[0])",
            "for j, width in enumerate(friction['widths']):",
            "    state[j] = min(max(state[j] + (u - previous) / width, -1), 1)",
            "    grip = (1 - share) * friction['low'][j] + share * friction['high'][j]",
            "    force += state[j] * grip",
            "previous = u",
        ]
    if not pulled:
        lines.append("force *= min(max((u - dead_zone) / (range[0] - dead_zone), 0), 1)")
    return "\n".join(lines)


def checkpoints(values: dict[str, Any], readings: Floats, spread: Floats) -> dict[str, Any]:
    """`values`, with the reading at each checkpoint inside the range, and its uncertainty.

    `spread` is the curve's expanded uncertainty in N at these rising `readings`.
    """
    grid = np.linspace(values["range"][0], values["range"][1], 2001)
    curve = np.maximum.accumulate(static_force(grid, values))
    loads = CHECKPOINTS[(curve[0] <= CHECKPOINTS) & (curve[-1] >= CHECKPOINTS)]
    if not len(loads):
        return values
    at, below, above = (np.interp(loads + step, curve, grid) for step in (0, -10, 10))
    slope = (static_force(above, values) - static_force(below, values)) / (above - below)
    uncertainty = {"checkpoints": {"readings": np.interp(at, readings, spread) / slope}}
    return values | {
        "checkpoints": {"loads": loads, "readings": values["polarity"] * at},
        "uncertainty": values["uncertainty"] | uncertainty,
    }
