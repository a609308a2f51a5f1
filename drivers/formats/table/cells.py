"""One line to cells, and one cell to a number, as people and spreadsheets write them."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime

from tiprig.drivers.errors import InputError

BLANKS = " "
"""The separator of a table whose cells stand apart by any run of white space."""

_MISSING = re.compile(
    r"|-+|\?|n/?a|[-+]?nan(\(ind\))?|null|none|[-+]?inf(inity)?|ovf|#n/[ad]|#\S+[!?]", re.IGNORECASE
)
_COMMENT = re.compile(
    r"\s*(#(?!N/[AD]|[^\s,;]+[!?]\s*([,;\t]|$))|//|%|```|[-=+| ]*[-=]{3}[-=+| ]*$)"
)
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_MILLIONS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")
_CLOCK = re.compile(
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T]+)?"
    r"(?:(\d+):)?(\d\d?):(\d\d(?:[.,]\d+)?) *(?:([ap])\.? ?m\.?)?",
    re.IGNORECASE,
)
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")
"""Where a spreadsheet would begin a formula, whichever separator it expects."""
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d")


def split(line: str, separator: str) -> list[str]:
    if '"' in line:
        text = line.strip().replace("\t", " ") if separator == BLANKS else line
        try:
            return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:  # a cell too long for `csv`; no number either way
            pass
    return line.split(None if separator == BLANKS else separator)


def as_text(cell: str) -> str:
    """A cell to be written, with an apostrophe before whatever a spreadsheet would run."""
    return _FORMULA_START.sub(r"\1'", cell)


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def is_value(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark, or a clock time."""
    text = _tidy(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text)) or to_seconds(text) is not None


def is_word(cell: str) -> bool:
    return not is_value(cell) and to_number(cell, ".") is None


def to_number(cell: str, decimal: str, stated: bool = False) -> float | None:
    """NaN for a missing value, and None for text.

    In `1.234` beside decimal commas, the point counts as a thousands mark only if `stated`.
    """
    text = _tidy(cell)
    doubtful = decimal not in text and _MAYBE_THOUSANDS.fullmatch(text)
    if doubtful and not stated:
        return None
    if not doubtful and _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if (grouped := _GROUPED.fullmatch(text)) and (grouped[2] != decimal or grouped[3]):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}")
    return math.nan if is_missing(text) else {"true": 1.0, "false": 0.0}.get(text.lower())


def to_seconds(cell: str) -> float | None:
    """A clock time: since 1970 for an ISO date, else since midnight."""
    text = cell.strip()
    if _ISO.match(text):
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            return None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    match = _CLOCK.fullmatch(text)
    if match is None or (match[1] is None and len(match[3]) == 2):  # 12:30 may be hours or minutes
        return None
    hours = float(match[1] or 0)
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    return 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))


def shows_thousands(column: list[str]) -> tuple[str, str]:
    """A cell such as `1.113.000` and its mark, if every such mark in its column can be one."""
    for cell in column:
        if proof := _MILLIONS.fullmatch(cell):
            marked = (_GROUPED.fullmatch(other) for other in column if proof[1] in other)
            if all(grouped and grouped[2] == proof[1] for grouped in marked):
                return cell, proof[1]
            break
    return "", ""


def find_decimal(
    rows: Iterable[tuple[int, str]], separator: str, source: str
) -> tuple[str | None, str]:
    """The decimal mark that numbered lines show, if any; and a cell, if it is only assumed."""
    doubt, thousands = None, ""
    for number, line in rows:
        for text in map(_tidy, split(line, separator)):
            if _MAYBE_THOUSANDS.fullmatch(text):
                doubt = doubt or (number, text)
            elif millions := _MILLIONS.fullmatch(text):
                thousands = millions[1]
            elif (grouped := _GROUPED.fullmatch(text)) and grouped[3]:
                return grouped[3], ""
            elif _PLAIN.fullmatch(text) and (mark := re.search("[.,]", text)):
                return mark[0], ""
    if thousands:
        return ".,".replace(thousands, ""), ""
    if doubt is None:
        return None, ""
    usual = "," if separator == ";" else "."
    if usual not in doubt[1]:
        raise InputError(
            f"{source}, line {doubt[0]}: '{doubt[1]}' may have a decimal mark or a thousands mark; "
            "name the decimal mark with --decimal comma or --decimal point."
        )
    return usual, doubt[1]


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\ufeff", "")
    return cell.strip()
