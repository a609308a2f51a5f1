"""Plots, drawn with matplotlib. Sizes are in points, on a page that is `FULL_WIDTH` wide.

Margins are worked out here, since a layout engine would double the time that a run waits.
"""

import contextlib
import io
import math
import re
import textwrap
import threading
import warnings
from collections import Counter
from collections.abc import Iterator
from html import escape
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from tiprig.drivers.recording import Floats
from tiprig.procedures.results import Plot
from tiprig.reports.render.document import INK, MUTED
from tiprig.reports.wording import legible, unit_text

FULL_WIDTH = 720
_LETTER = 5.6
_TRUTH = "#aab2be"
"""Drawn broad and pale, so that it still shows under an estimate that matches it."""
_PALETTE = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#5b3a94", "#333333",
    "#8c510a",
)  # fmt: skip
"""The first six are Okabe and Ito's, which colour-blind readers can tell apart."""
_STYLE: dict[str, Any] = {
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "text.parse_math": False, "text.color": INK, "svg.fonttype": "none", "svg.hashsalt": "tiprig",
    "axes.grid": True, "axes.axisbelow": True, "grid.color": "#e6e9ee", "grid.linewidth": 0.6,
    "axes.edgecolor": "#9aa3af", "axes.spines.top": False, "axes.spines.right": False,
    "axes.xmargin": 0.03, "axes.formatter.useoffset": False, "path.simplify_threshold": 0.2,
    "xtick.color": MUTED, "ytick.color": MUTED, "xtick.bottom": False, "ytick.left": False,
    "legend.frameon": False, "legend.labelcolor": MUTED, "legend.handlelength": 1.3,
    "legend.handletextpad": 0.4, "legend.columnspacing": 1.1, "legend.labelspacing": 0.3,
    "legend.borderpad": 0, "legend.borderaxespad": 0, "lines.markeredgewidth": 0,
    "axes.titley": 1.0,
}  # fmt: skip
_ONE_AT_A_TIME = threading.Lock()


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Around all drawing: matplotlib's settings are global, and the station has threads."""
    with _ONE_AT_A_TIME, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # it only measures text
        yield


def arrange(plots: list[Plot]) -> list[list[Figure]]:
    """Rows of a page. Long traces and crowded bars get a row each; the rest go in pairs."""
    coloured = list(zip(plots, series_colours(plots), strict=True))
    narrow = [pair for pair in coloured if not _is_wide(pair[0])]
    rows = [[pair] for pair in coloured if _is_wide(pair[0])]
    rows += [narrow[at : at + 2] for at in range(0, len(narrow), 2)]
    with styled():
        return [[_draw(*pair, FULL_WIDTH / len(row)) for pair in row] for row in rows]


def to_svg(figure: Figure) -> str:
    """One `<svg>` element, safe to put in a page as it is."""
    text = io.StringIO()
    with styled():
        FigureCanvasSVG(figure).print_svg(text)
    body = re.sub(r'(?<=<g) id="\w[\w.]*"|\n *', " ", text.getvalue().partition("</metadata>")[2])
    width, height = figure.bbox.size
    title = escape(str(figure.get_label()))
    return f'<svg viewBox="0 0 {width:g} {height:g}" role="img" aria-label="{title}">{body}'


def series_colours(plots: list[Plot]) -> list[list[str]]:
    """For each plot, a colour for each series. A label keeps its colour from plot to plot."""
    counts = Counter(series.label for plot in plots for series in plot.series)
    truths = dict.fromkeys(("truth", "reference", "markers", "encoder"), _TRUTH)
    recurring = [label for label in counts if label and counts[label] > 1 and label not in truths]
    kept = dict(zip(recurring, _PALETTE, strict=False)) | truths
    colours = []
    for plot in plots:
        own = [kept.get(series.label) for series in plot.series]
        free = iter([colour for colour in _PALETTE if colour not in own])
        colours.append([c or next(free, _PALETTE[i % len(_PALETTE)]) for i, c in enumerate(own)])
    return colours


def _is_wide(plot: Plot) -> bool:
    bars = sum(len(series.x) for series in plot.series if series.style == "bars")
    traces = any(series.style == "line" and len(series.x) > 400 for series in plot.series)
    return bars > 60 or (traces and plot.x_label.lower().startswith("time"))


def _drawable(values: Any, plot: Plot) -> Floats:
    """With NaN for what the axis cannot show."""
    array = np.asarray(values, float).ravel()
    least = 1e-30 if plot.scale == "log" else -1e30
    return np.where((least < array) & (array < 1e30), array, np.nan)


def _draw(plot: Plot, colours: list[str], width: float) -> Figure:
    figure = Figure(dpi=72, frameon=False)
    figure.set_label(legible(plot.title))
    axes = figure.add_axes((0, 0, 1, 1))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_label_coords(0, 0)  # spares the search for a place for a label that is not used
    keys = _marks(axes, plot, colours, width)
    _guides(axes, plot, keys)
    _scales(axes, plot)
    title = textwrap.wrap(legible(plot.title), int(width / 6.6))
    lengths = [30 + _LETTER * len(label) for _, label in keys]
    columns = max(1, len(keys) if sum(lengths) < width else int(width // max(lengths)))
    top = 10 + 14 * (len(title) + math.ceil(len(keys) / columns))
    height = max(240, top + 160)
    ticks = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    left = 26 + _LETTER * max([3, *map(len, ticks)])
    figure.set_size_inches(width / 72, height / 72)
    axes.set_position((left / width, 40 / height, 1 - (left + 14) / width, 1 - (top + 40) / height))

    def write(x: float, y: float, text: str, **look: Any) -> None:
        figure.text(x / width, y / height, text, **look)

    for row, line in enumerate(title, 1):
        write(4, height - 14 * row, line, size=11.5, weight="bold")
    x_label, y_label = (legible(unit_text(text)) for text in (plot.x_label, plot.y_label))
    write((left + width - 14) / 2, 12, x_label, ha="center")
    size = min(10, 10 * (height - top - 10) / (_LETTER * max(len(y_label), 1)))
    upright = {"rotation": 90, "rotation_mode": "anchor", "ha": "center"}
    write(13, (height - top + 40) / 2, y_label, size=size, **upright)
    if keys:
        corner = (4 / width, 1 - (14 * len(title) + 5) / height)
        figure.legend(*zip(*keys, strict=True), ncols=columns, loc=2, bbox_to_anchor=corner)
    return figure


def _marks(axes: Axes, plot: Plot, colours: list[str], width: float) -> list[tuple[Any, str]]:
    """Draws the series, and gives the keys of the legend."""
    bars = [at for at, series in enumerate(plot.series) if series.style == "bars"]
    places = np.unique(_drawable(np.concatenate([[], *(plot.series[at].x for at in bars)]), plot))
    bar = 0.8 * min(np.diff(places[~np.isnan(places)]), default=1.0) / max(len(bars), 1)
    keys = []
    for at, (series, colour) in enumerate(zip(plot.series, colours, strict=True)):
        count = min(np.size(series.x), np.size(series.y))
        x, y = (_drawable(values, plot)[:count] for values in (series.x, series.y))
        known = ~np.isnan(x + y)
        mark: Any
        if series.style == "line":
            weight = 3.0 if colour == _TRUTH else 0.9 if count > 400 else 1.4
            (mark,) = axes.plot(x, y, color=colour, linewidth=weight, solid_capstyle="butt")
            alone = known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]
            if alone.any():
                axes.plot(*_thinned(x[alone], y[alone], plot, width), ".", color=colour)
        elif series.style == "points":
            points = _thinned(x[known], y[known], plot, width)
            (mark,) = axes.plot(*points, "o", color=colour, markersize=5.2 if count <= 100 else 2.4)
        else:
            shift = bar * (bars.index(at) - (len(bars) - 1) / 2)
            mark = axes.bar(x[known] + shift, y[known], bar, color=colour)
        if series.label and known.any():
            keys.append((mark, legible(series.label)))
    return keys


def _thinned(x: Floats, y: Floats, plot: Plot, width: float) -> tuple[Floats, Floats]:
    """One point in each square that a dot would cover, so that no outlier is lost."""
    if len(x) <= 500:
        return x, y
    across, up = (np.log(v) if plot.scale == "log" else v for v in (x, y))
    across, up = ((v - v.min()) / (np.ptp(v) or 1) for v in (across, up))
    kept = np.unique(1000 * np.round(across * width / 1.5) + np.round(120 * up), True)[1]
    return x[kept], y[kept]


def _guides(axes: Axes, plot: Plot, keys: list[tuple[Any, str]]) -> None:
    """Shaded spans and labelled levels."""
    spans = [np.clip(_drawable(span, plot), *axes.dataLim.intervalx) for span in plot.spans]
    shades = [
        axes.axvspan(*s, color="#f6e9c9", lw=0, zorder=0) for s in spans if np.isfinite(s).all()
    ]
    if shades and plot.span_label:
        keys.append((shades[0], legible(plot.span_label)))
    heights = zip(_drawable([*plot.levels.values()], plot), map(legible, plot.levels), strict=True)
    levels = sorted((y, text) for y, text in heights if not np.isnan(y))
    for y, _ in levels:
        axes.axhline(y, color="#444b55", linewidth=0.8, dashes=(5, 4))
    axes.set_ymargin(0.1 if levels else 0.05)
    indent, last, scale = 0.0, -np.inf, np.log if plot.scale == "log" else np.asarray
    for y, text in levels:
        extent = np.ptp(
            scale([max(v, 1e-30) if plot.scale == "log" else v for v in axes.dataLim.intervaly])
        )
        indent = indent if scale(y) - last <= extent / 12 else 0.0
        axes.annotate(
            text, (1, y), (-1 - indent, 3), xycoords=("axes fraction", "data"),
            textcoords="offset points", ha="right", size=9, color="#444b55",
            bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5},
        )  # fmt: skip
        indent, last = indent + _LETTER * len(text) + 6, float(scale(y))


def _scales(axes: Axes, plot: Plot) -> None:
    xs = _drawable(np.concatenate([[], *(np.ravel(series.x) for series in plot.series)]), plot)
    if plot.scale == "log" and np.isfinite(axes.dataLim.minpos).all():
        axes.set(xscale="log", yscale="log")
        for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_locator(NullLocator())
        return
    whole = bool((xs[~np.isnan(xs)] % 1 == 0).all())
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    if plot.scale == "equal":
        axes.set_aspect("equal", "datalim")
