"""Any supported file to recordings."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels import naming
from tiprig.drivers.formats.channels.markers import blank_lost_markers
from tiprig.drivers.formats.channels.mounting import parse_mounting
from tiprig.drivers.formats.channels.names import key
from tiprig.drivers.formats.channels.plates import check_plates
from tiprig.drivers.formats.detect import read_file
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.stream import Stream
from tiprig.drivers.formats.timebase.gaps import mend
from tiprig.drivers.formats.timebase.timing import UNIT_ADVICE, set_time
from tiprig.drivers.recording import Recording

PathLike = str | os.PathLike[str]


@dataclass
class _File:
    source: str
    streams: list[Stream]
    need: Sequence[str]
    named: list[Stream] = field(default_factory=list)
    """The streams that --columns or --map applied to."""


def read_streams(path: PathLike, options: ReadOptions | None = None) -> list[Recording]:
    """Every stream of a file: each section, segment, sheet, group of variables or capture."""
    options = _resolved(options)
    (file,) = _open([(path, ())], options)
    return _finish([(file.source, stream) for stream in file.streams], options)


def read_recording(
    path: PathLike, options: ReadOptions | None = None, need: Sequence[str] = ()
) -> Recording:
    """The one stream of a file that holds the `need` channels."""
    return read_recordings([(path, need)], options)[0]


def read_recordings(
    wanted: Sequence[tuple[PathLike, Sequence[str]]], options: ReadOptions | None = None
) -> list[Recording]:
    """One stream from each `(path, need)`. Each option applies to the files that it fits."""
    options = _resolved(options)
    recordings = _finish([(f.source, _choose(f)) for f in _open(wanted, options)], options)
    for recording in recordings:
        if recording.has("time"):
            raise InputError(f"{recording.source}: 'time' has no unit; {UNIT_ADVICE}.")
    return recordings


def _resolved(options: ReadOptions | None) -> ReadOptions:
    if options is None or options.layout is None:
        return options or ReadOptions()
    from tiprig.drivers.formats.layouts import with_layout

    return with_layout(options)


def _open(wanted: Sequence[tuple[PathLike, Sequence[str]]], options: ReadOptions) -> list[_File]:
    mappings = [naming.parse_mapping(text) for text in options.map]
    files = [_File(str(path), read_file(Path(path), options), need) for path, need in wanted]
    if options.stream is not None:
        _pick_streams(files, options.stream)
    for file in files:
        for stream in file.streams:
            naming.tidy_names(stream)
    if options.columns is not None:
        _name_in_order(files, options.columns)
    _name_one_by_one(files, mappings)
    for file in files:
        for stream in file.streams:
            naming.settle(stream, file.source, options.skip_bad_lines)
            check_plates(stream)
    return files


def _pick_streams(files: list[_File], name: str) -> None:
    """By name, by number, or by a part of the name such as a capture's."""
    picked = False
    for file in files:
        found = (
            [s for s in file.streams if s.name and key(s.name) == key(name)]
            or [s for number, s in enumerate(file.streams, 1) if name.strip() == str(number)]
            or [s for s in file.streams if key(name) in map(key, s.name.split("/"))]
        )
        picked |= bool(found)
        file.streams = found or file.streams
    if not picked:
        file = max(files, key=lambda file: len(file.streams))
        raise InputError(
            f"{file.source} has no stream '{name}' (it has: {_listed(file.streams)}); "
            "give --stream one of those."
        )


def _name_in_order(files: list[_File], columns: str) -> None:
    """A file is left as it is if the names are those that only another file needs."""
    names = {name for name, _ in naming.parse_columns(columns)}
    meant = [file for file in files if names.intersection(file.need)] or files
    for file in meant:
        file.named += [stream for stream in file.streams if naming.apply_columns(stream, columns)]
    unnamed = [f for f in meant if not f.named and (not f.need or not _holding(f))]
    if unnamed or not any(file.named for file in meant):
        file = (unnamed or meant)[0]
        counts = " or ".join(dict.fromkeys(str(len(s.columns)) for s in file.streams)) or "no"
        raise InputError(
            f"{file.source} has {counts} columns, but --columns names "
            f"{len(naming.parse_columns(columns))}; name each, with '-' for one to skip, "
            "or end with ',...' to skip the rest."
        )


def _name_one_by_one(files: list[_File], mappings: list[naming.Mapping]) -> None:
    present = [column.name for file in files for s in file.streams for column in s.columns]
    applied = []
    for file in files:
        for stream in file.streams:
            if here := naming.apply_mappings(stream, mappings, file.source):
                file.named.append(stream)
                applied += here
    for mapping in mappings:
        if mapping not in applied:
            raise InputError(
                f"{' and '.join(file.source for file in files)}: --map '{mapping.text}' fits no "
                f"column; choose among {_some(list(dict.fromkeys(present)))}."
            )


def _holding(file: _File) -> list[Stream]:
    return [stream for stream in file.streams if all(map(stream.column, file.need))]


def _choose(file: _File) -> Stream:
    found = _holding(file)
    found = [stream for stream in found if any(stream is s for s in file.named)] or found
    found = [stream for stream in found if not stream.info.get("rejected")] or found
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{file.source} holds several streams ({_listed(found)}); pick one with --stream."
        )
    if not file.streams:
        raise InputError(f"{file.source} holds no samples; name a recording.")
    present = list(dict.fromkeys(c.name for stream in file.streams for c in stream.columns))
    absent = [name for name in file.need if name not in present]
    lack = f"has no {_some([repr(n) for n in absent])} channel"
    if not absent:
        lack = f"has no one stream with {_some(file.need)}"
    raise InputError(
        f"{file.source} {lack} (it has: {_some(present)}); "
        "name the columns with --columns or --map."
    )


def _listed(streams: list[Stream]) -> str:
    return _some([stream.name or str(number) for number, stream in enumerate(streams, 1)])


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:24]) + (f" and {len(names) - 24} more" if len(names) > 24 else "")


def _finish(chosen: list[tuple[str, Stream]], options: ReadOptions) -> list[Recording]:
    """--rate is for the streams with no clock; if all have one, it is checked against them."""
    mounting = None if options.mounting is None else parse_mounting(options.mounting).tolist()
    clockless = [stream for _, stream in chosen if not _has_clock(stream)]
    recordings = []
    for source, stream in chosen:
        takes_rate = not clockless or not _has_clock(stream)
        set_time(stream, source, options.rate if takes_rate else None)
        blank_lost_markers(stream)
        _note_missing_values(stream)
        mend(stream)
        if mounting is not None:
            stream.info["mounting"] = mounting
        recordings.append(_as_recording(stream, source))
    return recordings


def _has_clock(stream: Stream) -> bool:
    column = stream.column("time")
    return stream.time is not None or stream.rate is not None or bool(column and column.unit)


def _note_missing_values(stream: Stream) -> None:
    holes = {c.name: np.isnan(c.values) for c in stream.columns if not c.marker and not c.labels}
    if empty := [name for name, mask in holes.items() if mask.all()]:
        stream.notes.append(f"no values in {_some(empty)}.")
    if partial := {name: mask for name, mask in holes.items() if mask.any() and not mask.all()}:
        first = min(int(mask.argmax()) for mask in partial.values())
        count = sum(int(mask.sum()) for mask in partial.values())
        stream.notes.append(
            f"{count} missing value(s) in {_some(list(partial))}, first at {stream.place(first)}."
        )


def _as_recording(stream: Stream, source: str) -> Recording:
    info = stream.info | {"source": source, "format": stream.format, "stream": stream.name}
    if labels := {column.name: column.labels for column in stream.columns if column.labels}:
        info["labels"] = labels
    where = f"{source}, {stream.name}" if stream.name else source
    return Recording(
        stream.time,
        {column.name: column.values for column in stream.columns},
        {column.name: column.unit for column in stream.columns},
        info,
        [f"{where}: {note}" for note in dict.fromkeys(stream.notes)],
    )
