"""One column of a text table, block by block. What it holds is known only at the end."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.formats.stream import Column
from tiprig.drivers.formats.table.parts import Cells
from tiprig.drivers.recording import Floats

MAX_LABELS = 1000


@dataclass
class Gatherer:
    pieces: list[Floats] = field(default_factory=list)
    rows: int = 0
    words: int = 0
    codes: dict[str, int] = field(default_factory=dict)
    coded: list[tuple[NDArray[np.intp], NDArray[np.intp]]] = field(default_factory=list)
    clock_rows: list[NDArray[np.intp]] = field(default_factory=list)
    first_word: str = ""
    first_clock: str = ""
    first_bare: str = ""
    grouped: list[str] = field(default_factory=list)
    """For each block, the cell that showed a thousands mark in it, or ""."""

    def add(self, part: Cells, lines: Sequence[int]) -> None:
        if part.words and not self.words:
            self.first_word = f"line {lines[part.word_rows[0]]}: '{part.words[0][:40]}'"
        if len(part.clock_rows):
            self.first_clock = self.first_clock or f"line {lines[part.clock_rows[0]]}: a clock time"
            self.clock_rows.append(part.clock_rows + self.rows)
        if self.clock_rows and not self.first_bare:
            bare = np.setdiff1d(np.flatnonzero(np.isfinite(part.values)), part.clock_rows)
            self.first_bare = (
                f"line {lines[bare[0]]}: a cell that is no clock time" if len(bare) else ""
            )
        if part.words and len(self.codes) <= MAX_LABELS:
            codes = [self.codes.setdefault(word, len(self.codes)) for word in part.words]
            self.coded.append((part.word_rows + self.rows, np.array(codes)))
        self.grouped.append(part.grouped)
        self.pieces.append(part.values)
        self.rows += len(part.values)
        self.words += len(part.words)

    def column(self, rows: int) -> Column:
        whole = self.pieces[0] if len(self.pieces) == 1 else np.concatenate([[], *self.pieces])
        self.pieces.clear()
        values = whole[:rows]
        finite = np.isfinite(values)
        numbers = int(np.count_nonzero(finite))
        if numbers < rows:
            values[~finite] = np.nan
        if self.words > numbers:
            return Column("", "", values, self._label(values), problem=self.first_word)
        if not self.clock_rows:
            return Column("", "", values, problem=self.first_word, spoiled=self.words)
        clocks = np.isin(np.arange(rows), np.concatenate(self.clock_rows))
        clock = bool(2 * clocks.sum() > numbers)
        odd = finite & (clocks != clock)
        values[odd] = np.nan
        stray = (self.first_bare or "a cell that is no clock time") if clock else self.first_clock
        problem = self.first_word or (stray if odd.any() else "")
        spoiled = self.words + int(odd.sum())
        return Column("", "s" * clock, values, clock=clock, problem=problem, spoiled=spoiled)

    def _label(self, values: Floats) -> list[str]:
        """Turns `values` into codes, the numbers among the words too."""
        for row in np.flatnonzero(~np.isnan(values)):
            values[row] = self.codes.setdefault(f"{values[row]:.15g}", len(self.codes))
        for rows, codes in self.coded:
            values[rows] = codes
        return list(self.codes) if len(self.codes) <= MAX_LABELS else []
