"""What a reader finds in a file, before columns are named and time is checked."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from tiprig.drivers.recording import Floats

SIMULATED_MARK = "# simulated"
"""The first line of a table whose samples no instrument measured."""


@dataclass
class Column:
    name: str
    unit: str
    values: Floats
    labels: list[str] | None = None
    """For a column of text: the words that `values` index. Empty where there are too many."""
    clock: bool = False
    """Whether the cells were clock times, which `values` holds as seconds."""
    problem: str = ""
    """The first cell that is not a number, with its line."""
    marker: bool = False
    """Whether the format says that this is a marker's coordinate."""
    plate: bool = False
    """Whether the format says that this is a force plate's vertical force."""
    alias: str = ""
    """The file's own name, where the reader gave a standard one."""


@dataclass
class Stream:
    """Columns of equal length, on one clock."""

    format: str
    columns: list[Column]
    name: str = ""
    time: Floats | None = None
    """In seconds, where the format keeps it apart from the channels."""
    rate: float | None = None
    """As the file states it."""
    start: float = 0.0
    """The time of the first sample, where only the rate is stated."""
    leading: int = 0
    """How many cells of each row went into the time."""
    place: Callable[[int], str] = lambda row: f"sample {row + 1}"
    """Where a row stands in the file."""
    info: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def column(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.name == name), None)
