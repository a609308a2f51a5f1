"""A file's columns to channels: its own names, then --columns, then --map."""

import re
from dataclasses import dataclass, replace

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels.names import VECTORS, key, split_unit, standard_name, tidy_unit
from tiprig.drivers.formats.stream import Column, Routine, Stream
from tiprig.drivers.recording import axes

SKIP = "-"
_REST = "..."
_ALL = "*"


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
    for position, column in enumerate(stream.columns, 1):
        column.number = column.number or position
        column.name = standard_name(column.name) or column.name or f"column_{column.number}"


def apply_columns(stream: Stream, text: str) -> bool:
    """Name the columns in order. False if their number differs."""
    pairs = _fitted(parse_columns(text), stream)
    if len(pairs) != len(stream.columns):
        return False
    if skipped := [
        c.name for c, (name, _) in zip(stream.columns, pairs, strict=True) if name == SKIP
    ]:
        why = f"skipped by --columns: {', '.join(skipped)}"
        stream.notes.append(Routine("left out", "columns", len(skipped), why))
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
        spare = len(pairs) > len(stream.columns)
        if (
            pairs
            and (spare or stream.time is not None or stream.rate)
            and (pairs[0][0] == "time" or (pairs[0][0] == SKIP and spare))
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
                why = f"by --map '{mapping.text}'"
                stream.notes.append(Routine("changed", f"the sign of '{column.name}'", why=why))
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
                    what = f"[{column.unit}] for each column with no unit"
                    stream.notes.append(Routine("assumed", what, why="given by --map"))
    return applied


def _renamed(column: Column, name: str, unit: str, stream: Stream) -> Column:
    if column.clock:
        unit = column.unit
    if unit and column.unit and tidy_unit(name, unit) != tidy_unit(name, column.unit):
        what, why = f"the unit of '{column.name}' to [{unit}]", f"it is marked [{column.unit}]"
        stream.notes.append(Item("changed", what, why=why))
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
        [column for column in columns if name == str(column.number)],
        [column for column in columns if not name.isdigit() and ending.search(column.name)],
    ):
        if len(found) > 1:
            places = [f"{c.number} ('{c.name}')" for c in found[:4]]
            raise InputError(
                f"{source}: --map '{mapping.text}' fits columns {' and '.join(places)}; "
                "give the whole name, or the column's number."
            )
        if found:
            return found[0]
    return None


def _vector(stream: Stream, name: str, size: int) -> list[Column]:
    by_key = {key(column.name): column for column in stream.columns}
    for suffixes in ("wxyz"[-size:], "0123"[:size], "1234"[:size]):
        keys = [key(name) + suffix for suffix in suffixes]
        wider = suffixes[0].isdigit() and f"{key(name)}{int(suffixes[-1]) + 1}" in by_key
        if all(k in by_key for k in keys) and not wider:
            return [by_key[k] for k in keys]
    return []
