"""One `Result` as part of a report: coefficients, formula, budgets, plots and tables."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tiprig.drivers.account import beyond
from tiprig.procedures.results import Result
from tiprig.procedures.rounding import plus_minus, rounded
from tiprig.reports.coefficients import VECTOR_STEPS, Entry, entries, numbers
from tiprig.reports.good_to import rounded_up
from tiprig.reports.render.document import Block, Facts, Figures, Grid, Heading, Text, grid_of
from tiprig.reports.wording import cell, unit_text, words

_LONGEST_COLUMN = 40
_LONGEST_FACT = 9
_NEGLIGIBLE = 1e-3


def result_blocks(step: str, title: str, result: Result, titles: dict[str, str]) -> list[Block]:
    """`titles` gives the wording of those measurements that have one."""
    leaves = [entry for entry in entries(result.values, result.units) if entry.value is not None]
    blocks: list[Block] = [Heading(title, major=True)]
    blocks += [
        Text(text) for text in (result.method, *beyond(result.notes, result.account)) if text
    ]
    if stated := result.values.get("in_use"):
        bound = f"± {rounded_up(stated['bound'])} {unit_text(stated['unit'])}"
        blocks.append(Text(f"In use, one reading is good to {bound} (95%). {stated['conditions']}"))
    if result.account:
        lines = "\n".join(item.sentence() for item in result.account)
        blocks += [Heading("Account of the data"), Text(lines)]
    if result.formula:
        blocks += [Heading("How to apply the coefficients"), Text(result.formula, "formula")]
    blocks += _values(_worth_listing(leaves, result), step in VECTOR_STEPS)
    blocks += _coefficient_budget(leaves)
    blocks += _measurement_budget(result, titles)
    if result.plots:
        blocks.append(Figures(result.plots))
    return blocks + [grid_of(table) for table in result.tables if table.rows]


def _worth_listing(leaves: list[Entry], result: Result) -> list[Entry]:
    """Not what the measurements restate, nor nested statistics where tables sum them up."""
    measured = {found.name for found in result.measurements}
    groups = {(), *(entry.keys[:-1] for entry in leaves if entry.uncertainty is not None)}
    return [
        entry
        for entry in leaves
        if (entry.uncertainty is not None or entry.keys[-1] not in measured)
        and (entry.keys[:-1] in groups or not result.tables)
    ]


def _name(entry: Entry) -> str:
    return " ".join(entry.keys).replace("_", " ")


def _shape(entry: Entry) -> tuple[int, ...] | None:
    array = numbers(entry.value)
    return None if array is None else array.shape


def _texts(entry: Entry) -> list[str]:
    """Each element with its uncertainty, row by row."""
    values, spread = np.ravel(entry.value), numbers(entry.uncertainty)
    if spread is None or spread.size not in (1, values.size):
        return [cell(value, 6) for value in values]
    spread = np.broadcast_to(spread.ravel(), values.shape)
    return [plus_minus(*pair) for pair in zip(values.tolist(), spread.tolist(), strict=True)]


def _values(leaves: list[Entry], xyz: bool) -> Iterator[Block]:
    """Vectors as rows, curves as columns, single coefficients as a list, the rest as facts."""
    curves = {(e.keys[:-1], _shape(e)) for e in leaves if e.uncertainty is not None}
    vectors, singles, facts = [], [], []
    columns: dict[Any, list[Entry]] = {}
    for entry in leaves:
        shape = _shape(entry)
        if xyz and shape in ((3,), (3, 3)):
            vectors.append(entry)
        elif shape == () and entry.uncertainty is not None:
            singles.append(entry)
        elif shape and (entry.keys[:-1], shape) in curves and np.prod(shape) <= _LONGEST_COLUMN:
            columns.setdefault((entry.keys[:-1], shape), []).append(entry)
        elif text := _fact(entry):
            facts.append((words(_name(entry)), text))
    if vectors:
        rows = [row for entry in vectors for row in _vector_rows(entry)]
        yield Grid("Coefficients, with U at 95%", ["Coefficient", "x", "y", "z", "Unit"], rows)
    if singles:
        rows = [[_name(entry), *_texts(entry), unit_text(entry.unit)] for entry in singles]
        yield Grid("Values, with U at 95%", ["Quantity", "Value ± U", "Unit"], rows)
    yield from map(_curve, columns.values())
    if facts:
        yield Facts(facts)


def _vector_rows(entry: Entry) -> list[list[str]]:
    texts, name = _texts(entry), _name(entry)
    names = [name] if len(texts) == 3 else [f"{name}, row {axis}" for axis in "xyz"]
    return [[row, *texts[3 * i : 3 * i + 3], unit_text(entry.unit)] for i, row in enumerate(names)]


def _curve(columns: list[Entry]) -> Grid:
    header = [f"{e.keys[-1]} [{unit_text(e.unit)}]".removesuffix(" []") for e in columns]
    rows = zip(*map(_texts, columns), strict=True)
    title = words(" ".join(columns[0].keys[:-1])) or "Coefficients"
    return Grid(
        f"{title}, with U at 95%",
        ["Index", *header],
        [[str(index), *row] for index, row in enumerate(rows)],
    )


def _fact(entry: Entry) -> str:
    """Empty for a nested record, which only the artefact holds."""
    value, array = entry.value, numbers(entry.value)
    if array is not None and array.size > _LONGEST_FACT:
        return f"{array.size} values, in the artefact"
    if array is not None:
        text = f"{', '.join(_texts(entry))} {unit_text(entry.unit)}".strip()
        return text if np.isfinite(array).any() else ""
    if isinstance(value, list | tuple) and not all(isinstance(item, str) for item in value):
        return ""
    return unit_text(cell(value)) if entry.name.endswith("unit") else cell(value)


def _largest(part: Any) -> float:
    array = numbers(part)
    return float(array.max()) if array is not None and array.size else math.nan


def _standard(part: Any, total: Any = None) -> str:
    """An uncertainty, or the largest of an array of them."""
    size = _largest(part)
    return "≈ 0" if 0 < size < _NEGLIGIBLE * _largest(total) else rounded(0, size)[1]


def _coefficient_budget(leaves: list[Entry]) -> Iterator[Block]:
    budgeted = [entry for entry in leaves if entry.budget]
    sources = list(dict.fromkeys(source for entry in budgeted for source in entry.budget))
    rows = [
        [
            _name(entry),
            *(_standard(entry.budget.get(source), entry.uncertainty) for source in sources),
            _standard(entry.uncertainty),
            unit_text(entry.unit),
        ]
        for entry in budgeted
    ]
    if rows:
        yield Grid(
            "Budget of the coefficients: standard uncertainty by source (largest element)",
            ["Coefficient", *map(words, sources), "U (95%)", "Unit"],
            rows,
        )


def _measurement_budget(result: Result, titles: dict[str, str]) -> Iterator[Block]:
    sources = list(dict.fromkeys(name for found in result.measurements for name in found.budget))
    rows = []
    for found in result.measurements:
        value, spread = rounded(found.value, found.uncertainty)
        parts = [_standard(found.budget.get(source), found.uncertainty) for source in sources]
        title = titles.get(found.name, words(found.name))
        factor = f"{found.coverage_factor:.2f}"
        rows.append([title, value, *parts, factor, spread, unit_text(found.unit)])
    if rows:
        yield Grid(
            "Budget of the results: standard uncertainty by source",
            ["Result", "Value", *map(words, sources), "k", "U (95%)", "Unit"],
            rows,
        )
