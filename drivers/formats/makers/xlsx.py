"""Excel workbooks. Each sheet is read as the plain table that it would be saved as."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any, BinaryIO

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.size_caps import check_size
from tiprig.drivers.formats.stream import Routine, Stream
from tiprig.drivers.formats.table.reader import read_table
from tiprig.drivers.formats.table.shape import NoTable
from tiprig.drivers.formats.table.text import Block

_ROWS_AT_ONCE = 20_000


def read_xlsx(file: BinaryIO, source: str, options: ReadOptions) -> list[Stream]:
    import openpyxl

    try:
        archive = zipfile.ZipFile(file)
        if not any(name.startswith("xl/") for name in archive.namelist()):
            held = ", ".join(f"'{name}'" for name in archive.namelist()[:5]) or "nothing"
            raise InputError(
                f"{source} is a zip archive that holds {held}; unpack it, and name the recording."
            )
        check_size(source, sum(entry.file_size for entry in archive.infolist()))
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            chosen = [sheet for sheet in sheets if sheet.title == options.stream] or sheets
            return [_read_sheet(sheet, source, options) for sheet in chosen]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zip, XML and openpyxl each raise their own
        raise InputError(
            f"{source} is not a whole zip archive or Excel workbook; save it again as .xlsx or CSV."
        ) from error


def _read_sheet(sheet: Any, source: str, options: ReadOptions) -> Stream:
    try:
        stream = read_table(_blocks(sheet), f"{source}, {sheet.title}", options)
    except NoTable:
        why = "it holds no rows of numbers"
        return Stream(
            "xlsx", [], notes=[Routine("left out", f"the sheet '{sheet.title}'", why=why)]
        )
    except InputError as error:
        stream = Stream("xlsx", [], fault=str(error))
    stream.format, stream.name = "xlsx", sheet.title
    return stream


def _blocks(sheet: Any) -> Iterator[Block]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the sheet short
    rows = sheet.iter_rows(values_only=True)
    line, width = 1, 2
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        width = max(width, *map(len, batch))
        lines = ("\t".join([*map(_text, row), *[""] * (width - len(row))]) for row in batch)
        yield Block(line, "\n".join([*lines, ""]).encode())
        line += len(batch)


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        return f"{value:.16e}"  # in a form whose point is no thousands mark
    return "" if value is None else " ".join(str(value).replace('"', "'").split())
