"""A file's columns to channels: its own names, then --columns, then --map."""

import re
from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels.names import VECTORS, key, split_unit, standard_name, tidy_unit
from tiprig.drivers.formats.stream import Column, Stream
from tiprig.drivers.recording import axes
from tiprig.drivers.units import usual_unit

SKIP = "-"
_REST = "..."
_ALL = "*"
_TIME_NAMES = ("t", "timestamp", "tiempo", "elapsedtime")


@dataclass(frozen=True)
class Mapping:
    """One `--map "target=source [unit]"`."""

    text: str
    target: str
    source: str
    """With its unit, if any: a column's own name may end in brackets."""
    sign: int

    @property
    def targets(self) -> tuple[str, ...]:
        return VECTORS.get(self.target, (self.target,))


def parse_mapping(text: str) -> Mapping:
    target, _, source = (part.strip() for part in text.replace("−", "-").partition("="))
    name, unit = split_unit(target)
    if not name or not source.lstrip("- "):
        raise InputError(f"--map '{text}' is not understood; write it like 'acc_x=Ax [g]'.")
    if unit and not split_unit(source)[1]:
        source += f" [{unit}]"
    name = standard_name(name) or (name.lower() if name.lower() in VECTORS else name)
    return Mapping(text, name, source.lstrip("- "), -1 if source.startswith("-") else 1)


def parse_columns(text: str) -> list[tuple[str, str]]:
    """`--columns` as names and units."""
    pairs = [split_unit(cell) for cell in re.split(r"[,;](?![^\[]*\])", text.strip(", "))]
    pairs = [(standard_name(name) or name or SKIP, unit) for name, unit in pairs]
    names = [name for name, _ in pairs if name != SKIP]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"--columns names '{repeated}' twice; give each column its own name.")
    if not names or _REST in (name for name, _ in pairs[:-1]):
        raise InputError(f"--columns '{text}' is not understood; write it like 'time [s],-,...'.")
    return pairs


def tidy_names(stream: Stream) -> None:
    """Standard spellings, and a name for each column."""
    columns = stream.columns
    for end in (-1, 0):  # a spreadsheet's margins
        while len(columns) > 1 and not columns[end].name and np.isnan(columns[end].values).all():
            columns.pop(end)
    for position, column in enumerate(columns, 1):
        column.name = standard_name(column.name) or column.name or f"column_{position}"


def apply_columns(stream: Stream, text: str) -> bool:
    """Name the columns in order. False if their number differs."""
    pairs = _fitted(parse_columns(text), stream)
    if len(pairs) != len(stream.columns):
        return False
    stream.columns = [
        _renamed(column, name, unit, stream)
        for column, (name, unit) in zip(stream.columns, pairs, strict=True)
        if name != SKIP
    ]
    return True


def _fitted(pairs: list[tuple[str, str]], stream: Stream) -> list[tuple[str, str]]:
    """The cells that a format turns into time or remarks may be named or not."""
    if pairs[-1][0] == _REST:
        return pairs[:-1] + [(SKIP, "")] * (len(stream.columns) - len(pairs) + 1)
    for _ in range(stream.leading):
        if pairs and (
            pairs[0][0] == "time" or (pairs[0][0] == SKIP and len(pairs) > len(stream.columns))
        ):
            pairs = pairs[1:]
    if stream.leading and len(pairs) > len(stream.columns) and pairs[-1][0] == SKIP:
        pairs = pairs[:-1]
    return pairs


def apply_mappings(stream: Stream, mappings: list[Mapping], source: str) -> list[Mapping]:
    """Apply those whose source is here, all at once, and return them."""
    used: dict[int, list[Column]] = {}
    applied = []
    for mapping in mappings:
        if mapping.target == _ALL:
            continue
        found, unit = _find(stream, mapping, source)
        targets = mapping.targets if len(found) == len(mapping.targets) else axes(mapping.target)
        for column, target in zip(found, targets, strict=False):
            new = _renamed(column, target, unit, stream)
            if mapping.sign < 0:
                new.values = 0.0 - new.values
            used.setdefault(id(column), []).append(new)
        applied += [mapping] * bool(found)
    taken = {new.name for news in used.values() for new in news}
    for column in stream.columns:
        if id(column) not in used and column.name in taken:
            column.name += "_original"
    stream.columns = [new for old in stream.columns for new in used.get(id(old), [old])]
    for mapping in mappings:
        if mapping.target == _ALL:
            applied.append(mapping)
            for column in stream.columns:
                if not column.unit and column.labels is None:
                    column.unit = split_unit(mapping.source)[1]
    return applied


def _renamed(column: Column, name: str, unit: str, stream: Stream) -> Column:
    if column.clock:
        unit = column.unit
    if unit and column.unit and tidy_unit(name, unit) != tidy_unit(name, column.unit):
        stream.notes.append(f"'{column.name}' is marked [{column.unit}], but is read as [{unit}].")
    new = replace(column, name=name, unit=unit or column.unit)
    new.marker = column.marker and standard_name(name) is None
    return new


def _find(stream: Stream, mapping: Mapping, source: str) -> tuple[list[Column], str]:
    """The column, or the vector's columns, that a mapping names, and the unit that it gives."""
    for name, unit in ((mapping.source, ""), split_unit(mapping.source)):
        if mapping.target not in VECTORS and (found := _one(stream, name, mapping, source)):
            return [found], unit
        if mapping.target in VECTORS or standard_name(mapping.target) is None:
            size = len(VECTORS.get(mapping.target, "xyz"))
            if vector := _vector(stream, name, size):
                return vector, unit
    return [], ""


def _one(stream: Stream, name: str, mapping: Mapping, source: str) -> Column | None:
    """By exact name, by loose name, by number, or by the end of a name."""
    columns = stream.columns
    ending = re.compile(rf"[\W_]{re.escape(name)}$", re.IGNORECASE)
    for found in (
        [column for column in columns if name in (column.name, column.alias)],
        [c for c in columns if key(name) and key(name) in (key(c.name), key(c.alias))],
        [column for position, column in enumerate(columns, 1) if name == str(position)],
        [column for column in columns if not name.isdigit() and ending.search(column.name)],
    ):
        if len(found) > 1:
            places = [f"{_position(stream, c)} ('{c.name}')" for c in found[:4]]
            raise InputError(
                f"{source}: --map '{mapping.text}' fits columns {' and '.join(places)}; "
                "give the whole name, or the column's number."
            )
        if found:
            return found[0]
    return None


def _position(stream: Stream, column: Column) -> int:
    return next(position for position, c in enumerate(stream.columns, 1) if c is column)


def _vector(stream: Stream, name: str, size: int) -> list[Column]:
    by_key = {key(column.name): column for column in stream.columns}
    for suffixes in ("wxyz"[-size:], "0123"[:size], "1234"[:size]):
        keys = [key(name) + suffix for suffix in suffixes]
        wider = suffixes[0].isdigit() and f"{key(name)}{int(suffixes[-1]) + 1}" in by_key
        if all(k in by_key for k in keys) and not wider:
            return [by_key[k] for k in keys]
    return []


def settle(stream: Stream, source: str, skip_bad: bool) -> None:
    """Pick the time column, and refuse cells and names that could mislead."""
    _pick_time(stream)
    for column in stream.columns:
        column.unit = tidy_unit(column.name, column.unit)
        if column.problem and (column.labels is None or standard_name(column.name)):
            _bad_cell(stream, column, source, skip_bad)
        elif column.labels == []:
            stream.notes.append(f"'{column.name}' is free text, and is left out.")
    stream.columns = [column for column in stream.columns if column.labels != []]
    seen: set[str] = set()
    for position, column in enumerate(stream.columns, 1):
        if column.name in seen and standard_name(column.name):
            raise InputError(
                f"{source} has two columns named '{column.name}'; say which is meant with "
                f"--columns, or by number: --map '{column.name}={position}'."
            )
        if column.name in seen:
            column.name += f"_{position}"
        seen.add(column.name)


def _pick_time(stream: Stream) -> None:
    named = stream.column("time")
    if stream.time is not None or (named and not np.isnan(named.values).all()):
        return
    for column in stream.columns:
        likely = key(column.name) in _TIME_NAMES and usual_unit(column.unit, "time")
        if named is None and (likely or column.clock):
            column.name = "time"
            return
    if named and not named.problem:
        stream.columns = [column for column in stream.columns if column is not named]
        stream.notes.append("the time column is empty.")


def _bad_cell(stream: Stream, column: Column, source: str, skip_bad: bool) -> None:
    problem = f"{column.problem} in column '{column.name}' is not a number"
    if skip_bad and column.labels is None:
        stream.notes.append(f"{problem}; such cells are read as missing values.")
        return
    advice = "mend it, or give --skip-bad-lines"
    if re.search(r"'[-+]?\d+[.,]\d{3}'$", column.problem):
        advice = "if it has a thousands mark, name the decimal mark with --decimal"
    elif column.labels is not None:
        advice = "a cell holds a bare number or h:mm:ss, and the unit goes in the header"
    raise InputError(f"{source}, {problem}; {advice}.")
