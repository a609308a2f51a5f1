"""What a reader finds in a file, before columns are named and time is checked."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats

SIMULATED_MARK = "# simulated"
"""The first line of a table whose samples no instrument measured."""


class Routine(Item):
    """An item that the user asked for or expects, so it stands in the account but is no note."""


Note = Item | str
"""What was done to the data, or a warning about data that was left as it is."""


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
    spoiled: int = 0
    """How many cells are not numbers."""
    marker: bool = False
    """Whether the format says that this is a marker's coordinate."""
    plate: bool = False
    """Whether the format says that this is a force plate's vertical force."""
    alias: str = ""
    """The file's own name, where the reader gave a standard one."""
    number: int = 0
    """What --map calls it by: its place among the file's columns, from 1."""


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
    rate_doubt: float = 0.0
    """The fraction by which the file may have rounded `rate`."""
    start: float = 0.0
    """The time of the first sample, where only the rate is stated."""
    arrival: Floats | None = None
    """The time of day, in seconds, at which a serial monitor received each row."""
    leading: int = 0
    """How many cells of each row, before the columns, are time or margin."""
    log: bool = False
    """Whether the file shows that it came down a wire, so that some damage is to be expected."""
    fault: str = ""
    """Why this part of the file cannot be read."""
    place: Callable[[int], str] = lambda row: f"sample {row + 1}"
    """Where a row stands in the file."""
    info: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def column(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.name == name), None)

    def leave_out(self, rows: NDArray[np.bool_], why: str) -> None:
        if not rows.any():
            return
        kept, place = np.flatnonzero(~rows), self.place
        first = place(int(rows.argmax()))
        self.notes.append(Item("left out", "rows", int(rows.sum()), f"{why}; first at {first}"))
        self.place = lambda row: place(int(kept[row]))
        if self.time is not None:
            self.time = self.time[kept]
        for column in self.columns:
            column.values = column.values[kept]


def damaged_file(source: str, kind: str) -> InputError:
    return InputError(f"{source} is {kind} file that is cut short or damaged; copy it again.")


def is_rare(damaged: int, rows: int) -> bool:
    """Whether a log has little enough damage to be read. More suggests a misread layout."""
    return damaged <= max(2, 0.2 * rows)


def lines_item(numbers: list[int], why: str, kind: type[Item] = Item) -> list[Note]:
    """The item, if any, for lines that were left out."""
    if not numbers:
        return []
    return [kind("left out", "lines", len(numbers), f"{why}; first at line {numbers[0]}")]
