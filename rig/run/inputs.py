"""A logger's files, read afterwards, as the captures of a step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tiprig.drivers import formats
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats import ReadOptions
from tiprig.drivers.recording import Recording
from tiprig.procedures import catalogue
from tiprig.procedures.capture import Capture
from tiprig.procedures.setup import Setup

Source = str | Path | Recording

_EITHER_CHANNEL = ("inclinometer",)
"""Steps that take a file with any of their channels."""


@dataclass(frozen=True)
class StepFiles:
    """The tip's recordings for one step, and any that hold its reference on another clock."""

    recordings: Sequence[Source]
    references: Sequence[Source] = ()
    reading: ReadOptions = field(default_factory=ReadOptions)
    reference_reading: ReadOptions | None = None
    """None shares `reading`."""
    loads: Sequence[float | str] = ()
    """For dead weights with no `ref_force` column: each plateau's load, as typed or in newtons."""


@dataclass
class _Wanted:
    procedure: str
    source: Source
    need: Sequence[str]
    options: ReadOptions
    info: dict[str, object]


def _wanted(name: str, files: StepFiles) -> list[_Wanted]:
    procedure = catalogue.procedure(name)
    if procedure.from_files is None:
        raise InputError(f"'{procedure.name}' cannot be done from files; it needs the bench.")
    if not files.recordings:
        raise InputError(f"'{procedure.name}' has no recording of the tip; name a file for it.")
    own = () if procedure.step in _EITHER_CHANNEL else procedure.channels[:1]
    theirs = ("ref_force",) if procedure.step == "force" else ()
    loads: dict[str, object] = {"loads": list(files.loads)} if files.loads else {}
    for_references = files.reference_reading or files.reading
    return [
        *(_Wanted(name, source, own, files.reading, loads) for source in files.recordings),
        *(
            _Wanted(name, s, theirs, for_references, {"role": "reference"})
            for s in files.references
        ),
    ]


def _read(wanted: Sequence[_Wanted]) -> list[Recording]:
    """Files that share options are read together, so that each option finds the file it fits."""
    found = {i: w.source for i, w in enumerate(wanted) if isinstance(w.source, Recording)}
    for options in dict.fromkeys(w.options for w in wanted):
        group = [i for i, w in enumerate(wanted) if w.options == options and i not in found]
        if paths := [(str(wanted[i].source), wanted[i].need) for i in group]:
            found.update(zip(group, formats.read_recordings(paths, options), strict=True))
    return [replace(found[i], info=found[i].info | w.info) for i, w in enumerate(wanted)]


def captures_from(files: Mapping[str, StepFiles], setup: Setup) -> list[Capture]:
    """`files` is by procedure."""
    wanted = [entry for name, given in files.items() for entry in _wanted(name, given)]
    recordings, captures = _read(wanted), []
    for name in files:
        procedure = catalogue.procedure(name)
        assert procedure.from_files is not None
        own = [r for r, w in zip(recordings, wanted, strict=True) if w.procedure == name]
        for capture in procedure.from_files(own, setup):
            captures.append(replace(capture, step=capture.step or procedure.step))
    return captures


def streams_in(captures: Sequence[Capture]) -> list[Recording]:
    return [stream for capture in captures for stream in capture.streams.values()]


def any_simulated(captures: Sequence[Capture]) -> bool:
    return any(stream.info.get("simulated") for stream in streams_in(captures))


def reader_notes(captures: Sequence[Capture]) -> list[str]:
    """What the readers found in the files: gaps, lost packets, and the like."""
    return list(dict.fromkeys(note for stream in streams_in(captures) for note in stream.notes))


def with_mounting(setup: Setup, captures: Sequence[Capture]) -> Setup:
    """A mounting that a layout or option gave replaces the bench file's."""
    for stream in streams_in(captures):
        if "mounting" in stream.info:
            setup = replace(setup, mounting=tuple(map(tuple, stream.info["mounting"])))
    return setup
