"""A logger's files, read afterwards, as the captures of a step."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats import read_recording
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.recording import Recording
from tiprig.procedures.capture import Capture
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.setup import Setup

Source = str | Path | Recording


@dataclass(frozen=True)
class StepFiles:
    """The tip's recordings for one step, and any that hold its reference on another clock."""

    recordings: Sequence[Source]
    references: Sequence[Source] = ()
    reading: ReadOptions = field(default_factory=ReadOptions)
    reference_reading: ReadOptions = field(default_factory=ReadOptions)
    loads: Sequence[float] = ()
    """For dead weights with no `ref_force` column: the force of each plateau, in newtons."""


def _read(source: Source, options: ReadOptions, need: Sequence[str]) -> Recording:
    if isinstance(source, Recording):
        return source.rows(slice(None))
    return read_recording(source, options, need)


def captures_from(procedure: Procedure, files: StepFiles, setup: Setup) -> list[Capture]:
    if procedure.from_files is None:
        raise InputError(f"'{procedure.name}' cannot be done from files; it needs the bench.")
    if not files.recordings:
        raise InputError(f"'{procedure.name}' has no recording of the tip; name a file for it.")
    recordings = [
        _read(source, files.reading, procedure.channels[:1]) for source in files.recordings
    ]
    if files.loads:
        for recording in recordings:
            recording.info["loads"] = list(files.loads)
    need = ("ref_force",) if procedure.step == "force" else ()
    for source in files.references:
        recordings.append(_read(source, files.reference_reading, need))
        recordings[-1].info["role"] = "reference"
    captures = procedure.from_files(recordings, setup)
    return [replace(capture, step=capture.step or procedure.step) for capture in captures]


def reader_notes(captures: Sequence[Capture]) -> list[str]:
    """What the readers found in the files: gaps, lost packets, and the like."""
    notes = (note for capture in captures for s in capture.streams.values() for note in s.notes)
    return list(dict.fromkeys(notes))
