"""Any supported file to recordings."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from tiprig.drivers.account import Item, enter
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels import naming
from tiprig.drivers.formats.channels.markers import blank_lost_markers
from tiprig.drivers.formats.channels.mounting import parse_mounting
from tiprig.drivers.formats.channels.plates import check_plates
from tiprig.drivers.formats.channels.settling import settle
from tiprig.drivers.formats.choosing import File, choose, pick_streams, some
from tiprig.drivers.formats.detect import read_file
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.stream import Routine, Stream
from tiprig.drivers.formats.timebase.gaps import mend
from tiprig.drivers.formats.timebase.timing import UNIT_ADVICE, set_time
from tiprig.drivers.recording import Recording

PathLike = str | os.PathLike[str]


def read_streams(path: PathLike, options: ReadOptions | None = None) -> list[Recording]:
    """Every stream of a file: each section, segment, sheet, group of variables or capture."""
    options = _resolved(options)
    (file,) = _open([(path, ())], options)
    return _finish([file], options)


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
    files = [replace(file, streams=[choose(file)]) for file in _open(wanted, options)]
    recordings = _finish(files, options)
    for recording in recordings:
        if recording.has("time"):
            raise InputError(f"{recording.source}: 'time' has no unit; {UNIT_ADVICE}.")
    return recordings


def _resolved(options: ReadOptions | None) -> ReadOptions:
    if options is None or options.layout is None:
        return options or ReadOptions()
    from tiprig.drivers.formats.layouts import with_layout

    return with_layout(options)


def _open(wanted: Sequence[tuple[PathLike, Sequence[str]]], options: ReadOptions) -> list[File]:
    mappings = [naming.parse_mapping(text) for text in options.map]
    files = [File(str(path), read_file(Path(path), options), need) for path, need in wanted]
    if options.stream is not None:
        pick_streams(files, options.stream)
    for file in files:
        file.each(naming.tidy_names)
    if options.columns is not None:
        _name_in_order(files, options.columns)
    _name_one_by_one(files, mappings)
    for file in files:
        file.each(partial(settle, source=file.source, skip_bad=options.skip_bad_lines))
        file.each(check_plates)
    return files


def _name_in_order(files: list[File], columns: str) -> None:
    """A file is left as it is if the names are those that only another file needs."""
    names = {name for name, _ in naming.parse_columns(columns)}
    meant = [file for file in files if names.intersection(file.need)] or files
    for file in meant:
        file.named += [stream for stream in file.streams if naming.apply_columns(stream, columns)]
    unnamed = [f for f in meant if not f.named and (not f.need or not f.holding())]
    if unnamed or not any(file.named for file in meant):
        file = (unnamed or meant)[0]
        counts = " or ".join(dict.fromkeys(str(len(s.columns)) for s in file.streams)) or "no"
        raise InputError(
            f"{file.source} has {counts} columns, but --columns names "
            f"{len(naming.parse_columns(columns))}; name each, with '-' for one to skip, "
            "or end with ',...' to skip the rest."
        )


def _name_one_by_one(files: list[File], mappings: list[naming.Mapping]) -> None:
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
                f"column; choose among {some(list(dict.fromkeys(present)))}."
                + "".join(f" {lost.fault}" for file in files for lost in file.lost)
            )


def _finish(files: list[File], options: ReadOptions) -> list[Recording]:
    """--rate is for the streams with no clock; if all have one, it is checked against them."""
    mounting = None if options.mounting is None else parse_mounting(options.mounting).tolist()
    all_clocked = all(_has_clock(stream) for file in files for stream in file.streams)

    def complete(source: str, stream: Stream) -> None:
        rate = options.rate if all_clocked or not _has_clock(stream) else None
        set_time(stream, source, rate, options.skip_bad_lines)
        used = Routine("used", "rows", len(stream), "as read from the file")
        blank_lost_markers(stream)
        _note_missing_values(stream)
        mend(stream)
        stream.notes.insert(0, used)
        if mounting is not None:
            stream.info["mounting"] = mounting

    for file in files:
        file.each(partial(complete, file.source))
    return [_as_recording(stream, file) for file in files for stream in file.streams]


def _has_clock(stream: Stream) -> bool:
    column = stream.column("time")
    stated = (stream.time, stream.rate, stream.arrival)
    return any(clock is not None for clock in stated) or bool(column and column.unit)


def _note_missing_values(stream: Stream) -> None:
    holes = {c.name: np.isnan(c.values) for c in stream.columns if not c.marker and not c.labels}
    if empty := [name for name, mask in holes.items() if mask.all()]:
        stream.notes.append(f"no values in {some(empty)}.")
    if partly := {name: mask for name, mask in holes.items() if mask.any() and not mask.all()}:
        first = min(int(mask.argmax()) for mask in partly.values())
        count = sum(int(mask.sum()) for mask in partly.values())
        why = f"missing in {some(list(partly))}; first at {stream.place(first)}"
        stream.notes.append(Item("left out", "values", count, why))


def _as_recording(stream: Stream, file: File) -> Recording:
    """Each item goes to the account, and to the notes too unless it is routine."""
    info = stream.info | {"source": file.source, "format": stream.format, "stream": stream.name}
    if labels := {column.name: column.labels for column in stream.columns if column.labels}:
        info["labels"] = labels
    channels = {column.name: column.values for column in stream.columns}
    recording = Recording(stream.time, channels, {c.name: c.unit for c in stream.columns}, info)
    where = f"{file.source}, {stream.name}" if stream.name else file.source
    losses = [replace(item, source=file.source) for item in file.losses()]
    for note in dict.fromkeys([*stream.notes, *losses]):
        if isinstance(note, str):
            recording.notes.append(f"{where}: {note}")
            continue
        item = replace(note, source=note.source or where)
        enter(recording, item)
        if not isinstance(item, Routine):
            recording.notes.append(item.sentence())
    return recording
