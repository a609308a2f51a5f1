"""Any text that is in no maker's format. A log's wrappings come off in turn; a table has none."""

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import cast

import numpy as np

from tiprig.drivers.formats.logs.checksums import Checksums, has_checksums
from tiprig.drivers.formats.logs.labels import Labels, has_labels
from tiprig.drivers.formats.logs.stamps import Stamps, has_stamps
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.stream import Stream
from tiprig.drivers.formats.table.body import Lines
from tiprig.drivers.formats.table.reader import HEAD_LINES, read_table
from tiprig.drivers.formats.table.text import Block

_SAMPLE_LINES = 60


def read_log_or_table(
    blocks: Iterator[Block], source: str, options: ReadOptions, path: Path | None
) -> Stream:
    head, blocks = _peek(blocks)
    if stamps := Stamps() if has_stamps(head, source, options) else None:
        head, blocks = _peek(_rewritten(blocks, stamps.take_off))
    if checksums := Checksums() if has_checksums(_sample(head)) else None:
        head, blocks = _peek(_rewritten(blocks, checksums.take_off))
    log = bool(stamps or checksums)
    if has_labels(_sample(head)) and (labels := Labels(head, options.decimal)).forms:
        stream = labels.read(blocks, source, options.skip_bad_lines)
    else:
        if checksums and checksums.failed:
            checksums.refuse_if_common(source, options.skip_bad_lines)
        stream = read_table(blocks, source, options, None if log else path, log)
    if stamps:
        stream.format, stream.leading = "log", stream.leading + 1
        stream.arrival = np.array(stamps.seconds)[cast(Lines, stream.place).numbers() - 1]
    if checksums:
        checksums.refuse_if_common(source, options.skip_bad_lines)
        checksums.report(stream)
    return stream


def _peek(blocks: Iterator[Block]) -> tuple[list[str], Iterator[Block]]:
    first = next(blocks, Block(1, b""))
    return list(islice(first.lines(), HEAD_LINES)), chain([first], blocks)


def _sample(head: list[str]) -> list[str]:
    """The lines that lie furthest from any title."""
    return [line for line in head if re.search(r"\d", line)][-_SAMPLE_LINES:]


def _rewritten(blocks: Iterator[Block], rewrite: Callable[[int, str], str]) -> Iterator[Block]:
    """Each line keeps its number."""
    for block in blocks:
        text = "\n".join(rewrite(*line) for line in enumerate(block.lines(), block.line))
        yield Block(block.line, text.encode() + b"\n" * block.data.endswith(b"\n"))
