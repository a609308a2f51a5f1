"""What an analysis gives back: coefficients, measurements, and data to draw."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.recording import Floats


@dataclass(frozen=True)
class Measurement:
    """A figure on which a tip is judged, or which a certificate states."""

    name: str
    value: float
    unit: str
    budget: dict[str, float]
    """Independent standard uncertainties in `unit`, by source: `noise`, `gravity`, `timing`,
    `model`, or the name of a reference."""
    coverage_factor: float = 2.0

    @property
    def uncertainty(self) -> float:
        """Expanded to about 95%. NaN with no budget, which can never pass."""
        return self.coverage_factor * math.hypot(*self.budget.values()) if self.budget else math.nan


@dataclass(frozen=True)
class Series:
    label: str
    x: Floats
    y: Floats
    style: Literal["line", "points", "bars"] = "line"


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    """Labels read `name [unit]`."""
    series: list[Series]
    levels: dict[str, float] = field(default_factory=dict)
    """Labelled horizontal lines."""
    spans: list[tuple[float, float]] = field(default_factory=list)
    """Shaded ranges of x."""
    span_label: str = ""
    scale: Literal["linear", "log", "equal"] = "linear"


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[Any]]
    """Cells are text, numbers, booleans or None."""


@dataclass
class Result:
    values: dict[str, Any]
    """As `--json` prints it: text, numbers, arrays, lists and nested mappings.

    Each coefficient appears again under `uncertainty`, expanded to 95%, and under
    `budget.<source>` as the standard uncertainty from that source. A sensor's `in_use` holds
    `bound` (95%, for one corrected reading), `unit` and `conditions`.
    """
    units: dict[str, str] = field(default_factory=dict)
    """Unit by key, at any depth of `values`. A key that is not listed has none."""
    formula: str = ""
    """Enough to apply the coefficients without this program."""
    method: str = ""
    """A sentence or two for the certificate."""
    covariance: Floats | None = None
    covariance_labels: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)
    """The references on which this result rests."""
    measurements: list[Measurement] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    account: list[Item] = field(default_factory=list)
    """What was used, left out, changed or assumed, from the files to the coefficients."""
    advice: list[str] = field(default_factory=list)
    """What the evidence points at, likeliest first. Shown only if a limit is missed."""


def plain(value: Any) -> Any:
    """`value` as strict JSON types. A number that is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
