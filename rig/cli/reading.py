"""The options of every command that reads a recording."""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Annotated, Any

import typer

from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.units import parse_quantity

_DECIMALS = {"point": ".", "comma": ","}


def option(metavar: str, description: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=description)


def hertz(rate: str | None) -> float | None:
    return None if rate is None else parse_quantity(rate, "frequency", "Hz")


def split_references(reading: ReadOptions) -> tuple[ReadOptions, tuple[str, ...]]:
    """`reading` without its `--map`s of `ref_` channels, and those, for a reference's own file."""
    theirs = tuple(entry for entry in reading.map if entry.strip().lower().startswith("ref_"))
    own = tuple(entry for entry in reading.map if entry not in theirs)
    return replace(reading, map=own), theirs


def _options(
    columns: Annotated[
        str | None, option("NAMES", 'Names in order: "time [s],acc_x [counts],-,...".')
    ] = None,
    map: Annotated[
        list[str] | None,
        option("NAME=COLUMN", 'Name a column or a vector: "acc_x=Ax [g]", "ref_force=-Fz".'),
    ] = None,
    rate: Annotated[str | None, option("HZ", "Sample rate in Hz, in place of time.")] = None,
    layout: Annotated[str | None, option("NAME", "Options saved by 'tiprig layout save'.")] = None,
    mounting: Annotated[
        str | None, option("AXES", 'The sensor axes along crutch x, y and z: "x,-y,-z".')
    ] = None,
    stream: Annotated[
        str | None, option("NAME", "The section, segment, sheet, variable or capture to read.")
    ] = None,
    decimal: Annotated[str | None, option("point|comma", "The file's decimal mark.")] = None,
    encoding: Annotated[str | None, option("NAME", "The file's code page, such as cp1250.")] = None,
    skip_bad_lines: Annotated[
        bool, typer.Option("--skip-bad-lines", help="Read garbled lines as missing values.")
    ] = False,
) -> ReadOptions:
    return ReadOptions(
        columns=columns,
        map=tuple(map or ()),
        rate=hertz(rate),
        layout=layout,
        mounting=mounting,
        stream=stream,
        decimal=decimal and _DECIMALS.get(decimal.lower(), decimal),
        encoding=encoding,
        skip_bad_lines=skip_bad_lines,
    )


def gathered(name: str, make: Callable[..., Any], options: Collection[str] = ()) -> Any:
    """Give a command the options of `make`, or only those named, in place of its parameter `name`.

    That parameter then gets what `make` returns.
    """
    offered = inspect.signature(make).parameters
    shared = [offered[wanted] for wanted in options or offered]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        parameters = [
            p.replace(kind=p.KEYWORD_ONLY)
            for own in inspect.signature(command).parameters.values()
            for p in (shared if own.name == name else [own])
        ]

        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            made = make(**{p.name: given.pop(p.name) for p in shared})
            command(**given, **{name: made})

        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate


reads_files = gathered("reading", _options)
