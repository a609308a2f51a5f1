"""Scores as tables and plots."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.results import Plot, Series, Table
from tiprig.procedures.validation.scoring.scores import Cycle, Score
from tiprig.procedures.validation.truth.signals import rms
from tiprig.procedures.validation.truth.track import Track

_FIGURES = {
    "pitch_rms": ("pitch", "deg"),
    "roll_rms": ("roll", "deg"),
    "tilt_rms": ("tilt", "deg"),
    "yaw_rms": ("yaw", "deg"),
    "straight_pitch_rms": ("pitch, straight", "deg"),
    "worst_straight_cycle": ("worst straight cycle", "deg"),
    "heading_rms": ("advance heading", "deg"),
    "distance_error": ("distance", "%"),
}
UNITS = {
    **{key: unit for key, (_, unit) in _FIGURES.items()},
    "straight_roll_rms": "deg",
    "distance": "m",
    "true_distance": "m",
}


def cell(value: float, digits: int = 2) -> float | None:
    return round(float(value), digits) + 0.0 if np.isfinite(value) else None


def label(name: str, score: Score) -> str:
    ran = score.estimate.method
    return name if ran == name else f"{name} (as {ran})"


def tables(
    truth: Track,
    scores: Mapping[str, Score],
    cycles: Sequence[Cycle],
    figures: Mapping[str, Mapping[str, float]],
) -> list[Table]:
    keys = [key for key in _FIGURES if any(np.isfinite(each[key]) for each in figures.values())]
    side_by_side = Table(
        "Errors of each method (RMS, but for distance)",
        ["method", *("{} [{}]".format(*_FIGURES[key]) for key in keys)],
        [[label(n, s), *(cell(figures[n][key]) for key in keys)] for n, s in scores.items()],
    )
    if not cycles:
        return [side_by_side]
    return [side_by_side, _by_cycle(truth, scores, cycles), *_strides(scores, cycles)]


def _by_cycle(truth: Track, scores: Mapping[str, Score], cycles: Sequence[Cycle]) -> Table:
    rows: list[list[Any]] = [
        [
            number,
            cell(truth.time[cycle.rows.start] - truth.time[0]),
            "turn" if cycle.turning else "",
            int(np.sum(~truth.valid[cycle.rows])),
            *(cell(rms(each.errors["pitch"][cycle.rows])) for each in scores.values()),
        ]
        for number, cycle in enumerate(cycles, 1)
    ]
    columns = ["cycle", "start [s]", "path", "left out", *(f"{name} [deg]" for name in scores)]
    return Table("RMS pitch error in each cycle", columns, rows)


def _strides(scores: Mapping[str, Score], cycles: Sequence[Cycle]) -> list[Table]:
    walked = {name: each.strides for name, each in scores.items() if len(each.strides)}
    if not walked:
        return []
    rows: list[list[Any]] = []
    for number, cycle in enumerate(cycles, 1):
        within = [
            strides[slice(*np.searchsorted(strides[:, 0], [cycle.rows.start, cycle.rows.stop]))]
            for strides in walked.values()
        ]
        errors = [cell(1e3 * np.sum(s[:, 1] - s[:, 2]), 0) if len(s) else None for s in within]
        true = cell(within[0][:, 2].sum(), 3) if len(within[0]) else None
        rows.append([number, "turn" if cycle.turning else "", true, *errors])
    columns = ["cycle", "path", "true stride [m]", *(f"{name} [mm]" for name in walked)]
    return [Table("Stride error in each cycle", columns, rows)]


def against_time(
    title: str,
    y_label: str,
    time: Floats,
    lines: Mapping[str, Floats],
    spans: Sequence[tuple[float, float]] = (),
) -> list[Plot]:
    """One plot of the lines that have any value, or none."""
    series = [Series(name, time - time[0], y) for name, y in lines.items() if np.isfinite(y).any()]
    plot = Plot(title, "time [s]", y_label, series, spans=list(spans), span_label="turn")
    return [plot] if series else []


def plots(truth: Track, scores: Mapping[str, Score], cycles: Sequence[Cycle]) -> list[Plot]:
    time, drawn = truth.time - truth.time[0], []
    turns = [(float(time[c.rows][0]), float(time[c.rows][-1])) for c in cycles if c.turning]

    def among(*names: str) -> dict[str, Score]:
        return {name: scores[name] for name in names if name in scores} or dict(scores)

    for angle, names in (("pitch", ("contact", "pitch", "gyro")), ("roll", ("contact", "cahrs"))):
        if angle in truth.measured:
            lines = {n: np.degrees(getattr(s.estimate, angle)) for n, s in among(*names).items()}
            lines = {"truth": np.degrees(truth.angles[angle]), **lines}
            title = f"{angle.capitalize()} against the truth"
            drawn += against_time(title, f"{angle} [deg]", time, lines, turns)
    for angle, names in (("pitch", ("pitch", "gyro")), ("tilt", ("cahrs", "vqf"))):
        lines = {n: s.errors[angle] for n, s in among("contact", *names).items()}
        drawn += against_time(f"{angle.capitalize()} error", "error [deg]", time, lines, turns)
    return drawn + _path(truth, scores)


def _path(truth: Track, scores: Mapping[str, Score]) -> list[Plot]:
    """Contact points, turned by the heading offset and moved to the truth's start."""
    if truth.foot is None or "yaw" not in truth.measured:
        return []
    foot, series = truth.foot[:, 0] + 1j * truth.foot[:, 1], []
    for name, each in scores.items():
        points, samples = each.estimate.contact_points, each.estimate.contact_samples
        if points is not None and samples is not None and len(each.strides):
            first = np.argmax(np.isfinite(foot[samples]))
            way = (points[:, 0] + 1j * points[:, 1]) * np.exp(-1j * each.heading_offset)
            way += foot[samples[first]] - way[first]
            series.append(Series(name, way.real, way.imag, "points"))
    if not series:
        return []
    series.insert(0, Series("truth", foot.real, foot.imag))
    return [Plot("Where the foot stood", "x [m]", "y [m]", series, scale="equal")]
