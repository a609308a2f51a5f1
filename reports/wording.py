"""Numbers, dates and foreign text as a report prints them."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from statistics import median
from typing import Any

import numpy as np

from tiprig.procedures.rounding import MISSING

_INVISIBLE = re.compile(
    "[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
NOT_STATED = "not stated"
SENSORS = {
    "accel": "accelerometer",
    "gyro": "gyroscope",
    "mag": "magnetometer",
    "force": "force sensor",
}
"""By step. Any other is called as its step is."""


def code_point(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def legible(text: str) -> str:
    """Control codes, which could hide or reorder text or steer a terminal, spelt out."""
    return _INVISIBLE.sub(lambda match: code_point(match[0]), text.replace("\r\n", "\n"))


def words(key: str) -> str:
    """A key such as `force_plate` as the start of a sentence."""
    return re.sub(r"\b[Rr]ms\b", "RMS", key[:1].upper() + key[1:].replace("_", " "))


def unit_text(unit: str) -> str:
    return "" if unit == "1" else unit.replace("s^2", "s²").replace("N*m", "N·m")


def cell(value: Any, digits: int = 4) -> str:
    """A table cell of any type."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return ", ".join(cell(item, digits) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if not math.isfinite(value):
            return MISSING
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"
    return MISSING if value is None else str(value)


def column_cells(values: Sequence[Any]) -> list[str]:
    """A table's column, its numbers all to one decimal place unless their sizes lie far apart."""
    sizes = [abs(v) for v in values if isinstance(v, float) and math.isfinite(v) and v]
    if not sizes or not 1e-5 <= max(sizes) < 1e9 or max(sizes) > 300 * median(sizes):
        return [cell(value) for value in values]
    most = max(0, 2 - math.floor(math.log10(median(sizes))), 3 - math.floor(math.log10(max(sizes))))
    places = next(n for n in range(most + 1) if all(round(s, n) == round(s, most) for s in sizes))
    return [
        f"{value:z.{places}f}" if isinstance(value, float) and math.isfinite(value) else cell(value)
        for value in values
    ]


def moment(iso: str) -> datetime | None:
    """A stored time. One with no offset is taken as UTC."""
    try:
        time = datetime.fromisoformat(iso)
    except ValueError:
        return None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def when(iso: str) -> str:
    time = moment(iso)
    return f"{time:%Y-%m-%d %H:%M %Z}" if time else iso or MISSING


def listed(names: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
