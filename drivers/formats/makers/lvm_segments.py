"""LabVIEW writes a segment per loop pass. Those that follow on in time are one recording."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from tiprig.drivers.formats.channels.names import key
from tiprig.drivers.formats.stream import Routine, Stream
from tiprig.drivers.recording import Floats


@dataclass
class Segment:
    streams: list[Stream]
    """One for each clock among its channels."""
    stamp: float | None
    """Its header's date and time, in seconds."""


@dataclass
class _Piece:
    stream: Stream
    time: Floats | None
    stamp: float | None
    shift: float = 0.0


def join_segments(segments: list[Segment], wanted: str | None) -> list[Stream]:
    """Joined where they follow on, unless the user asks for one segment by name."""
    runs: list[list[_Piece]] = []
    open_runs: dict[tuple[tuple[str, str], ...], list[_Piece]] = {}
    apart = wanted is not None and key(wanted).startswith("segment")
    for number, segment in enumerate(segments, 1):
        for stream in filter(len, segment.streams):
            parts = [f"segment {number}"] * (len(segments) > 1 or apart)
            stream.name = "/".join(parts + [stream.columns[0].name] * (len(segment.streams) > 1))
            piece = _Piece(stream, _time(stream), segment.stamp)
            channels = tuple((column.name, column.unit) for column in stream.columns)
            run = open_runs.get(channels)
            if apart or run is None or not _follows(run[-1], piece):
                run = open_runs[channels] = []
                runs.append(run)
            run.append(piece)
    return [_joined(run) for run in runs]


def _time(stream: Stream) -> Floats | None:
    if stream.rate is None:
        return stream.time
    return stream.start + np.arange(len(stream)) / stream.rate


def _follows(last: _Piece, piece: _Piece) -> bool:
    """Where x starts again, the headers' clock times say how far to shift it."""
    if last.time is None or piece.time is None:
        return False
    end = np.nanmax(last.time)
    piece.shift = last.shift
    if piece.time[0] > end:
        return True
    if last.stamp is None or piece.stamp is None:
        return False
    elapsed = round(piece.stamp - last.stamp, 6)
    piece.shift += elapsed
    return bool(piece.time[0] + elapsed > end)


def _joined(run: list[_Piece]) -> Stream:
    first = run[0].stream
    if len(run) == 1:
        return first
    streams = [piece.stream for piece in run]
    starts = [0, *accumulate(map(len, streams))]

    def place(row: int) -> str:
        index = bisect_right(starts, row) - 1
        return streams[index].place(row - starts[index])

    columns = [
        replace(
            same[0],
            values=np.concatenate([column.values for column in same]),
            problem=next((column.problem for column in same if column.problem), ""),
            spoiled=sum(column.spoiled for column in same),
        )
        for same in zip(*(stream.columns for stream in streams), strict=True)
    ]
    time = np.concatenate([p.time + (p.shift - run[0].shift) for p in run if p.time is not None])
    notes = [note for stream in streams for note in stream.notes]
    if run[-1].shift != run[0].shift:
        why = "x starts again in each, so the clock times in their headers place them"
        notes.append(Routine("changed", "segments", len(run), why))
    info = {"segments": len(run)}
    return replace(
        first, columns=columns, time=time, rate=None, place=place, info=info, notes=notes
    )
