"""The colours of plotted series."""

from collections import Counter

from tiprig.procedures.results import Plot

TRUTH = "#aab2be"
"""Drawn broad and pale, so that it still shows under an estimate that matches it."""
_PALETTE = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#5b3a94", "#333333",
    "#8c510a",
)  # fmt: skip
"""The first six are Okabe and Ito's, which colour-blind readers can tell apart."""


def series_colours(plots: list[Plot]) -> list[list[str]]:
    """For each plot, a colour for each series. A label keeps its colour from plot to plot."""
    counts = Counter(series.label for plot in plots for series in plot.series)
    truths = dict.fromkeys(("truth", "reference", "markers", "encoder"), TRUTH)
    recurring = [label for label in counts if label and counts[label] > 1 and label not in truths]
    kept = dict(zip(recurring, _PALETTE, strict=False)) | truths
    return [_colours([series.label for series in plot.series], kept) for plot in plots]


def _colours(labels: list[str], kept: dict[str, str]) -> list[str]:
    taken = {kept.get(label) for label in labels}
    free = (colour for colour in _PALETTE if colour not in taken)
    return [
        kept.get(label) or next(free, _PALETTE[at % len(_PALETTE)])
        for at, label in enumerate(labels)
    ]
