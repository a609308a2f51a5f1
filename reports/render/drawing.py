"""Lays plots out as shapes: title, legend, axes, series and levels."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.results import Plot, Series
from tiprig.reports.render.axes import Axis, axis_for, drawable, thin_line, thin_points
from tiprig.reports.render.colours import TRUTH, series_colours
from tiprig.reports.render.document import INK
from tiprig.reports.render.shapes import FONT, FULL_WIDTH, Box, Dots, Drawing, Label, Line, Shape
from tiprig.reports.wording import legible, unit_text

_HEIGHT = 240
_LETTER = 0.54 * FONT
_GRID, _FRAME, _SPAN, _LEVEL = "#e6e9ee", "#9aa3af", "#f6e9c9", "#444b55"


@dataclass(frozen=True)
class _Frame:
    left: float
    right: float
    top: float
    bottom: float
    x_axis: Axis
    y_axis: Axis

    def x(self, values: Floats | float) -> Floats:
        return self.left + (self.right - self.left) * self.x_axis.fraction(np.asarray(values))

    def y(self, values: Floats | float) -> Floats:
        return self.bottom - (self.bottom - self.top) * self.y_axis.fraction(np.asarray(values))


def _is_wide(plot: Plot) -> bool:
    bars = sum(len(series.x) for series in plot.series if series.style == "bars")
    traces = any(series.style == "line" and len(series.x) > 400 for series in plot.series)
    return bars > 60 or (traces and plot.x_label.lower().startswith("time"))


def arrange(plots: list[Plot]) -> list[list[Drawing]]:
    """Rows of a page. Long traces and crowded bars get a row each; the rest go in pairs."""
    coloured = list(zip(plots, series_colours(plots), strict=True))
    narrow = [pair for pair in coloured if not _is_wide(pair[0])]
    rows = [[pair] for pair in coloured if _is_wide(pair[0])]
    rows += [narrow[at : at + 2] for at in range(0, len(narrow), 2)]
    return [[_draw(*pair, FULL_WIDTH / len(row)) for pair in row] for row in rows]


def _draw(plot: Plot, colours: list[str], width: float) -> Drawing:
    log = plot.scale == "log"
    series = [_drawable(one, log) for one in plot.series]
    levels = dict(zip(plot.levels, drawable(np.array([*plot.levels.values()]), log), strict=True))
    header = list(_header(plot, colours, width))
    top = max([12, *(shape.y for shape in header if isinstance(shape, Label))]) + 8
    frame = _frame(series, levels, plot.scale, width, top)
    shapes = [
        *_spans(plot, frame),
        *_axes(plot, frame),
        *_marks(series, colours, frame),
        *_levels(levels, frame),
        *header,
    ]
    return Drawing(plot.title, width, frame.bottom + 40, shapes)


def _drawable(series: Series, log: bool) -> Series:
    x, y = drawable(series.x, log), drawable(series.y, log)
    count = min(len(x), len(y))
    return replace(series, x=x[:count], y=y[:count])


def _segment(x0: float, y0: float, x1: float, y1: float) -> Floats:
    return np.array([[x0, y0], [x1, y1]], float)


def _header(plot: Plot, colours: list[str], width: float) -> Iterator[Shape]:
    """The title, then the legend, each on as many lines as it needs."""
    y = 0.0
    for line in textwrap.wrap(legible(plot.title), int(width / 6.6)):
        y += 14
        yield Label(4, y, line, colour=INK, size=11.5, bold=True)
    keys = [(s.label, str(s.style), colours[i]) for i, s in enumerate(plot.series) if s.label]
    if plot.spans and plot.span_label:
        keys.append((plot.span_label, "bars", _SPAN))
    x = width
    for text, style, colour in keys:
        length = 26 + _LETTER * len(text)
        if x + length > width:
            x, y = 4, y + 14
        if style == "line":
            yield Line(_segment(x, y - 3.5, x + 13, y - 3.5), colour, 2)
        elif style == "points":
            yield Dots(np.array([[x + 8, y - 3.5]]), colour, 2.6)
        else:
            yield Box(x + 2, y - 8, 11, 9, colour)
        yield Label(x + 17, y, legible(text))
        x += length


def _bar_pitch(series: list[Series]) -> float:
    places = np.concatenate([[], *(one.x for one in series if one.style == "bars")])
    steps = np.diff(np.unique(places[np.isfinite(places)]))
    return float(steps.min()) if len(steps) else 1.0


def _frame(
    series: list[Series], levels: dict[str, float], scale: str, width: float, top: float
) -> _Frame:
    log, bars = scale == "log", any(one.style == "bars" for one in series)
    xs = np.concatenate([[], *(one.x for one in series)])
    ys = np.concatenate([[*levels.values()], [0] * (bars and not log), *(s.y for s in series)])
    x_axis = axis_for(xs, log, 0.03)
    y_axis = replace(axis_for(ys, log, 0.09 if levels else 0.05), whole=False)
    if bars:
        half = _bar_pitch(series) / 2
        x_axis = replace(x_axis, low=x_axis.low - half, high=x_axis.high + half)
    left = 26 + _LETTER * max([3, *(len(text) for _, text in y_axis.ticks(7))])
    right, bottom = width - 14, max(_HEIGHT - 40, top + 120)
    if scale == "equal":
        ratio = (x_axis.high - x_axis.low) / (right - left)
        ratio /= (y_axis.high - y_axis.low) / (bottom - top)
        x_axis, y_axis = x_axis.widened(max(1, 1 / ratio)), y_axis.widened(max(1, ratio))
    return _Frame(left, right, top, bottom, x_axis, y_axis)


def _spans(plot: Plot, frame: _Frame) -> Iterator[Shape]:
    for span in plot.spans:
        ends = frame.x(drawable(np.array(span), plot.scale == "log"))
        start, end = np.sort(np.clip(ends, frame.left, frame.right))
        if end > start:
            yield Box(start, frame.top, end - start, frame.bottom - frame.top, _SPAN)


def _axes(plot: Plot, frame: _Frame) -> Iterator[Shape]:
    left, right, top, bottom = frame.left, frame.right, frame.top, frame.bottom
    longest = max([4, *(len(text) for _, text in frame.x_axis.ticks(8))])
    for value, text in frame.x_axis.ticks(max(3, int((right - left) / (14 + longest * _LETTER)))):
        x = float(frame.x(value))
        yield Line(_segment(x, top, x, bottom), _GRID, 0.6)
        yield Label(x, bottom + 13, text, "middle")
    for value, text in frame.y_axis.ticks(7):
        y = float(frame.y(value))
        yield Line(_segment(left, y, right, y), _FRAME if text == "0" else _GRID, 0.6)
        yield Label(left - 4, y + 3.5, text, "end")
    yield Line(np.array([[left, top], [left, bottom], [right, bottom]], float), _FRAME, 0.8)
    x_label, y_label = (legible(unit_text(text)) for text in (plot.x_label, plot.y_label))
    yield Label((left + right) / 2, bottom + 27, x_label, "middle", INK)
    size = min(FONT, FONT * (bottom - top + 30) / (_LETTER * max(len(y_label), 1)))
    yield Label(13, (top + bottom) / 2, y_label, "middle", INK, size, upright=True)


def _marks(series: list[Series], colours: list[str], frame: _Frame) -> Iterator[Shape]:
    bars = [index for index, one in enumerate(series) if one.style == "bars"]
    group = 0.8 * float(frame.x(_bar_pitch(series)) - frame.x(0))
    base = frame.bottom if frame.y_axis.log else float(frame.y(0))
    for index, one in enumerate(series):
        x, y, colour = frame.x(one.x), frame.y(one.y), colours[index]
        if one.style == "line":
            yield from _trace(x, y, colour, int(frame.right - frame.left))
            continue
        points = np.column_stack([x, y])[thin_points(x, y, 1.0 if len(x) > 500 else 0.1)]
        if one.style == "points":
            yield Dots(points, colour, 2.6 if len(x) <= 100 else 1.1)
            continue
        width = group / len(bars)
        shift = bars.index(index) * width - group / 2
        for middle, end in points:
            yield Box(middle + shift, min(end, base), max(width, 0.4), abs(end - base), colour)


def _trace(x: Floats, y: Floats, colour: str, buckets: int) -> Iterator[Shape]:
    """A line that is never joined over a gap. A sample between two gaps is a dot."""
    points = np.column_stack([x, y])[thin_line(x, y, buckets)]
    for part in np.split(points, np.flatnonzero(np.isnan(points).any(axis=1))):
        known = part[~np.isnan(part).any(axis=1)]
        if len(known) > 1:
            yield Line(known, colour, 3.0 if colour == TRUTH else 0.9 if len(x) > 400 else 1.4)
        elif len(known):
            yield Dots(known, colour, 1.2)


def _levels(levels: dict[str, float], frame: _Frame) -> Iterator[Shape]:
    heights = [(float(frame.y(v)), legible(text)) for text, v in levels.items() if np.isfinite(v)]
    for y, _ in heights:
        yield Line(_segment(frame.left, y, frame.right, y), _LEVEL, 0.8, dashed=True)
    end, last = frame.right, -np.inf
    for y, text in sorted(heights):
        end = end if y - last < 12 else frame.right
        length = 0.9 * _LETTER * len(text) + 3
        yield Box(end - length, y - 11, length, 10, "#ffffff")
        yield Label(end - 1, y - 3, text, "end", _LEVEL, 0.9 * FONT)
        end, last = end - length - 6, y
