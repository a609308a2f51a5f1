"""Motion-capture markers. Cameras write a lost one as blanks, as zeros or as its last place."""

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.account import Item
from tiprig.drivers.formats.channels.names import standard_name
from tiprig.drivers.formats.stream import Column, Stream
from tiprig.drivers.recording import Floats, axes, runs_of
from tiprig.drivers.units import usual_unit

_FROZEN_FRAMES = 3


def blank_lost_markers(stream: Stream) -> None:
    """List the markers in `info`, and turn every kind of loss into NaN."""
    markers = _markers(stream)
    if not markers:
        return
    gaps = {}
    kinds = {"blank": 0, "zeroed": 0, "frozen": 0}
    for label, columns in markers.items():
        points = np.column_stack([column.values for column in columns])
        blank, zeroed = np.isnan(points).any(axis=1), ~points.any(axis=1)
        points[blank | zeroed] = np.nan
        frozen = _frozen(points)
        for kind, mask in zip(kinds, (blank, zeroed, frozen), strict=True):
            kinds[kind] += int(mask.sum())
        lost = blank | zeroed | frozen
        gaps[label] = int(lost.sum())
        for column in columns:
            column.values = np.where(lost, np.nan, column.values)
            column.marker = True
    stream.info |= {"markers": list(markers), "marker_gaps": gaps}
    if any(kinds.values()):
        counts = ", ".join(f"{count} {kind}" for kind, count in kinds.items() if count)
        affected = sum(map(bool, gaps.values()))
        why = f"{counts}, in {affected} marker(s); such gaps are not filled"
        stream.notes.append(Item("left out", "positions", sum(gaps.values()), why))


def _markers(stream: Stream) -> dict[str, list[Column]]:
    named = {
        column.name.lower(): column
        for column in stream.columns
        if standard_name(column.name) is None
        and (column.marker or usual_unit(column.unit, "length"))
    }
    markers = {}
    for label in [column.name[:-2] for name, column in named.items() if name.endswith("_x")]:
        if all(name.lower() in named for name in axes(label)):
            markers[label] = [named[name.lower()] for name in axes(label)]
            for column, name in zip(markers[label], axes(label), strict=True):
                column.name = name
    return markers


def _frozen(points: Floats) -> NDArray[np.bool_]:
    """Frames that repeat the last place exactly, unless the marker eased into and out of rest.

    Cameras are too noisy to repeat a place; only computed trajectories come to such a rest.
    """
    frozen = np.zeros(len(points), bool)
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    moves = steps[steps > 0]
    if not len(moves):
        return frozen
    rounding = 2 * min(moves.min(), moves.max() / 100)
    edges = runs_of(steps == 0)
    for start, end in edges[edges[:, 1] - edges[:, 0] >= _FROZEN_FRAMES]:
        for outward in (steps[:start][::-1][:3], steps[end : end + 3]):
            if len(outward) > 1 and outward[0] > rounding and (outward[1] < 1.05 * outward[0]):
                frozen[start + 1 : end + 1] = True
    return frozen
