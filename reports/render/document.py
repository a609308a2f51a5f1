"""What a report says, apart from whether it is set as HTML or as PDF. All text is plain."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

from tiprig.procedures.results import Plot, Table
from tiprig.reports.wording import column_cells, unit_text

Tone = Literal["good", "doubt", "bad", "plain"]

INK, MUTED, RULE, ACCENT, SHADE = "#1c2430", "#566170", "#d3d8df", "#1f4e79", "#f1f4f8"
TONES: dict[Tone, tuple[str, str]] = {
    "good": ("#17683a", "#e8f5ec"),
    "doubt": ("#8a5300", "#fff4dc"),
    "bad": ("#b3201b", "#fdeceb"),
    "plain": (ACCENT, SHADE),
}
"""(ink, background)."""
_NUMBERS = re.compile(r"(?!\d{4}-\d\d-)[-+–±≤≥≈\d.e ()]*")


@dataclass(frozen=True)
class Heading:
    text: str
    major: bool = False


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["body", "small", "large", "formula"] = "body"


@dataclass(frozen=True)
class Banner:
    title: str
    lines: list[str]
    tone: Tone
    large: bool = False


@dataclass(frozen=True)
class Facts:
    """Labelled values, set in two columns."""

    pairs: list[tuple[str, str]]


@dataclass(frozen=True)
class Grid:
    title: str
    columns: list[str]
    rows: list[list[str]]
    tones: dict[tuple[int, int], Tone] = field(default_factory=dict)
    """By (row, column), as are `links`."""
    links: dict[tuple[int, int], str] = field(default_factory=dict)
    large: bool = False

    def toned(self, tone_of: Callable[[str], Tone | None], *columns: str) -> "Grid":
        """With each text in the columns of these names coloured by what it says."""
        tones = {
            (at, column): tone
            for at, row in enumerate(self.rows)
            for column, text in enumerate(row)
            if text and self.columns[column] in columns and (tone := tone_of(text))
        }
        return replace(self, tones=tones)

    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers alone and so is aligned on the right."""
        columns = ([row[at] for row in self.rows] for at in range(len(self.columns)))
        return [
            at > 0 and any(texts) and all(map(_NUMBERS.fullmatch, texts))
            for at, texts in enumerate(columns)
        ]

    def narrow(self) -> bool:
        """A few columns of numbers are hard to follow across a whole page."""
        return len(self.columns) < 5 and any(self.numeric())


@dataclass(frozen=True)
class Figures:
    plots: list[Plot]


@dataclass(frozen=True)
class Search:
    """A box that sends `?search=`. Only HTML shows it."""

    text: str


@dataclass(frozen=True)
class Sheet:
    """Blocks that fill one page. A PDF shrinks them where they would not fit."""

    blocks: "list[Block]"


Block = Heading | Text | Banner | Facts | Grid | Figures | Search | Sheet


@dataclass(frozen=True)
class Document:
    title: str
    issuer: str
    identity: str
    """On every page."""
    simulated: bool
    blocks: list[Block]
    void: bool = False

    @property
    def watermark(self) -> str:
        return "VOID" if self.void else "SIMULATED" if self.simulated else ""


def grid_of(table: Table) -> Grid:
    """A table of any cells as text. Short rows are padded."""
    width = max([len(table.columns), *map(len, table.rows)])
    header, *rows = ([*row, *[""] * (width - len(row))] for row in (table.columns, *table.rows))
    columns = [column_cells(column) for column in zip(*rows, strict=True)]
    texts = [list(row) for row in zip(*columns, strict=True)]
    return Grid(table.title, [unit_text(name) for name in header], texts)
