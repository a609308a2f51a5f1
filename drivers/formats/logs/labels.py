"""Numbers amid text, such as `ax:307,ay:8258`, `Load = 1.5 kg` or `(1, 2, 3)`.

A line's *form* is the text around its numbers. The forms that recur make up a row, and name it.
"""

import re
from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels.names import split_unit
from tiprig.drivers.formats.size_caps import check_columns
from tiprig.drivers.formats.stream import Column, Note, Stream, is_rare, lines_item
from tiprig.drivers.formats.table import cells
from tiprig.drivers.formats.table.body import Lines
from tiprig.drivers.formats.table.text import Block
from tiprig.drivers.units import usual_unit

Form = tuple[str, ...]

_LABEL = re.compile(
    r"(?<![\w:])[^\W\d][\w/.]{0,40}+(?: \d\d?(?=: )| ?[\[(][^\])]{0,20}[\])])?\"?\s*+[:=]\s*+"
    r"[\[(]?[-+]?\.?\d[\d.]*+(?!:)"
)
_WRAPPED = re.compile(r"\s*(b'|[<(\[{])\s*[-+]?\.?\d[-+\d.,;\se]*(\\r|\\n)*['>)\]}]\s*")
_WITH_UNIT = re.compile(r"\s*[-+]?\d[\d.]*+[A-Za-z°]+\s*")
_NUMBER = (
    r"(?<![\w.^])(?<!\^-)(\d\d?:\d\d:\d\d(?:\.\d+)?+|"
    r"[-+]?(?:(?:\d++MARK?+\d*+|MARK\d++)(?:e[-+]?\d+)?+|(?:nan|inf|ovf|null)\b))(?!\s*[:=]|\.\d)"
)
_AXIS = re.compile(r"(.*?)[ _.]?([xyzw])", re.IGNORECASE)


def has_labels(sample: list[str]) -> bool:
    """A table with one remark such as `step=3` in each row has none."""

    def labelled(line: str) -> bool:
        found = list(_LABEL.finditer(line))
        leads = bool(found) and not re.search(r"(?<!\w)\d[\d.]*[,;\t]", line[: found[0].start()])
        return (
            leads or len(found) > 1 or bool(_WRAPPED.fullmatch(line) or _WITH_UNIT.fullmatch(line))
        )

    return 2 * sum(labelled(line) for line in sample) > len(sample)


@dataclass(frozen=True)
class _Field:
    name: str
    unit: str


class Labels:
    def __init__(self, head: list[str], decimal: str | None) -> None:
        self._number = re.compile(_NUMBER.replace("MARK", f"[{decimal or '.'}]"), re.IGNORECASE)
        self._headings: set[Form] = set()
        self._heading = ""
        split = [self._split(line) for line in head]
        if headings := _headings(split):
            self._headings = headings
            split = [self._split(line) for line in head]
            self._heading = ""
        counts = Counter(form for form, numbers in split if numbers)
        most = max(counts.values(), default=0)
        # A torn line can recur too, but never as often as a whole one.
        usual = [f for f, count in counts.items() if count >= max(2, most / 20)]
        usual = [f for f in usual if not any(_is_torn(f, g, counts) for g in usual)]
        # A line that comes seldom, and labels no number, is a message.
        usual = [f for f in usual if 2 * counts[f] > most or any(x.name for x in _fields(f))]
        if 2 * sum(counts[form] for form in usual) <= counts.total():
            usual = []
        after_blank = {
            form for (form, _), before in zip(split[1:], head, strict=False) if not before.strip()
        }.intersection(usual)
        usual.sort(key=lambda form: (counts[form] < 0.8 * most, {form} != after_blank))
        self._fields: list[tuple[_Field, int]] = []
        self.forms = {form: self._places(form) for form in usual}
        """The columns that each form's numbers go to. The first form opens a row."""

    def _split(self, line: str) -> tuple[Form, list[str]]:
        parts = self._number.split(line.replace("−", "-"))
        form = tuple(" ".join(text.split()) for text in parts[::2])
        if form in self._headings:
            self._heading = form[0]
        elif self._heading and len(form) > 1:
            form = (f"{self._heading} {form[0]}", *form[1:])
        return form, parts[1::2]

    def _places(self, form: Form) -> list[int]:
        fields = _fields(form)
        keys = [(field, fields[:index].count(field)) for index, field in enumerate(fields)]
        self._fields += [key for key in keys if key not in self._fields]
        return [self._fields.index(key) for key in keys]

    def read(self, blocks: Iterable[Block], source: str, skip_bad: bool) -> Stream:
        width, opener = len(self._fields), next(iter(self.forms))
        check_columns(source, width)
        values, starts, empty = array("d"), array("q"), array("d", [np.nan] * width)
        others: list[int] = []
        notes: list[Note] = []
        filled: set[int] = set()
        clocks: set[int] = set()
        latest: dict[Form, str] = {}
        for block in blocks:
            unended = 0 if block.data.endswith(b"\n") else block.line + block.data.count(b"\n")
            for number, line in enumerate(block.lines(), block.line):
                form, numbers = self._split(line)
                if form not in self.forms:
                    others += [number] * bool(line.strip() and form not in self._headings)
                    continue
                if (
                    number == unended
                    and not form[-1]
                    and len(numbers[-1]) < len(latest.get(form, ""))
                ):
                    notes += lines_item([number], "the last, which may be cut short")
                    continue
                places, latest[form] = self.forms[form], numbers[-1]
                if not starts or form == opener or filled.intersection(places):
                    values += empty
                    starts.append(number)
                    filled.clear()
                filled.update(places)
                for place, text in zip(places, numbers, strict=True):
                    values[place - width] = _value(text)
                    if ":" in text:
                        clocks.add(place)
        late = [number for number in others if starts and number > starts[0]]
        if not skip_bad and not is_rare(len(late) - len(starts), len(starts)):
            raise InputError(
                f"{source}, line {late[0]}: most lines are unlike those at the start; split the "
                "file where they change, or give --skip-bad-lines."
            )
        table = np.array(values).reshape(-1, width)
        table[np.isinf(table)] = np.nan
        columns = [
            Column(field.name, field.unit, table[:, index].copy())
            for index, (field, _) in enumerate(self._fields)
        ]
        for index in clocks:
            columns[index].unit, columns[index].clock = "s", True
        lines = Lines()
        lines.add(starts)
        notes[:0] = lines_item(others, "a message or a damaged line, unlike the others")
        return Stream("log", columns, log=True, place=lines, notes=notes)


def _headings(split: list[tuple[Form, list[str]]]) -> set[Form]:
    """Lines such as `Gyroscope:`, which come with each sample and say whose `X = 1` follows."""
    most = max(Counter(form for form, numbers in split if numbers).values(), default=0)
    bare = Counter(f for f, numbers in split if not numbers and re.search(r"[^\W\d]", f[0]))
    top = max(bare.values(), default=0)
    found = {form for form, count in bare.items() if count >= max(2, top - 1)}
    return found if len(found) > 1 and top * len(found) >= 0.8 * most else set()


def _value(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        seconds = cells.to_seconds(text)
        return np.nan if seconds is None else seconds


def _is_torn(form: Form, whole: Form, counts: Counter[Form]) -> bool:
    inner = set(form[1:-1]) <= set(whole) and (form[0] == whole[0] or form[-1] == whole[-1])
    return 2 < len(form) != len(whole) and inner and 2 * counts[form] < counts[whole]


def _fields(form: Form) -> list[_Field]:
    """Each text is the unit of the number before it, then the label of the number after it."""
    names, units = [], [""]
    for index, text in enumerate(form):
        word, *rest = re.split(r"[\s,;|]+|\\[rn]", text, maxsplit=1)
        is_label = re.search("[:=]", word) or "".join(rest).startswith((":", "="))
        if (
            index
            and not is_label
            and (usual_unit(word.strip("[]()")) or re.fullmatch(r"°\w|lbs?", word))
        ):
            units[-1], text = units[-1] or word.strip("[]()"), "".join(rest)
        label = re.sub(r"^(b'|\W)+|[\s:=\"'\[({]+$", "", text) if re.search("[:=]", text) else ""
        name, unit = split_unit(" ".join(re.sub(r"[:=\"{]", " ", label).split()))
        names.append(name)
        units.append(unit)
    names, units = names[:-1], units[1:-1]
    groups: list[list[int]] = []
    for index, name in enumerate(names):
        bare_axis = (
            len(name) == 1 and index and _AXIS.fullmatch(name) and _AXIS.fullmatch(names[index - 1])
        )
        if groups and (bare_axis or not name):
            groups[-1].append(index)
        else:
            groups.append([index])
    for group in (group for group in groups if len(group) > 1):
        _share(group, names, units)
    return [_Field(*field) for field in zip(names, units, strict=True)]


def _share(group: list[int], names: list[str], units: list[str]) -> None:
    """`Acc X: 1, Y: 2, Z: 3 g` and `Acc [g]: 1 2 3` each have one name and one unit."""
    lead = names[group[0]]
    stated = {units[index] for index in group} - {""}
    for count, index in enumerate(group, 1):
        if lead and not names[group[-1]]:
            names[index] = f"{lead}_{count}"
        elif count > 1 and names[index]:
            names[index] = lead[:-1] + names[index]
        if lead and len(stated) == 1:
            units[index] = min(stated)
