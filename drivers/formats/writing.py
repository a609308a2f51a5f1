"""A `Recording` to a CSV table that reads back to the same numbers."""

import csv
import io
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_json

from tiprig.drivers.files import publish
from tiprig.drivers.formats.stream import SIMULATED_MARK
from tiprig.drivers.formats.table.cells import as_text
from tiprig.drivers.recording import Floats, Recording

_CELLS_AT_ONCE = 200_000


def write_table(path: str | os.PathLike[str], recording: Recording) -> None:
    """Write `time [s]` and every channel as `name [unit]`. The file appears whole or not at all."""
    publish(Path(path), _pieces(recording), overwrite=True)


def _pieces(recording: Recording) -> Iterator[bytes]:
    columns = {} if recording.time is None else {"time": recording.time}
    columns |= {name: values for name, values in recording.channels.items() if name not in columns}
    units = recording.units | ({} if recording.time is None else {"time": "s"})
    if recording.info.get("simulated"):
        yield f"{SIMULATED_MARK}\n".encode()
    yield _csv([[as_text(f"{n} [{units[n]}]" if units.get(n) else n) for n in columns]])
    labels = recording.info.get("labels", {})
    step = max(1, _CELLS_AT_ONCE // max(1, len(columns)))
    for start in range(0, len(recording), step):
        part = {name: values[start : start + step] for name, values in columns.items()}
        if labels.keys() & part.keys():
            yield _csv(zip(*(_cells(v, labels.get(n)) for n, v in part.items()), strict=True))
        else:
            yield _numbers(np.column_stack(list(part.values())))


def _numbers(rows: Floats) -> bytes:
    """pydantic's JSON writer gives the shortest exact digits, far faster than `repr`."""
    cells = to_json(rows.astype(float).ravel().tolist(), inf_nan_mode="constants")
    text = np.frombuffer(cells, np.uint8)[1:].copy()
    width = rows.shape[1]
    text[np.flatnonzero(text == ord(","))[width - 1 :: width]] = text[-1] = ord("\n")
    return text.tobytes()


def _cells(values: Floats, labels: list[str] | None) -> list[Any]:
    if labels is None:
        return list(values.tolist())
    words = {float(code): as_text(label) for code, label in enumerate(labels)}
    return [words.get(code, "") for code in values.tolist()]


def _csv(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
