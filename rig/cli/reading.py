"""The options of every command that reads a recording."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.units import parse_quantity

__all__ = ["ReadOptions", "reads_files"]


def _options(
    columns: Annotated[
        str | None, typer.Option(help='Names in order: "time [s],acc_x [counts],-,...".')
    ] = None,
    map: Annotated[list[str] | None, typer.Option(help='Name one column: "acc_x=Ax [g]".')] = None,
    rate: Annotated[str | None, typer.Option(help="Sample rate in Hz, in place of time.")] = None,
) -> ReadOptions:
    hertz = None if rate is None else parse_quantity(rate, "frequency", "Hz")
    return ReadOptions(columns, tuple(map or ()), hertz)


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options, gathered in its keyword-only `reading: ReadOptions`."""
    shared = inspect.signature(_options).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        reading = _options(**{name: given.pop(name) for name in shared})
        command(**given, reading=reading)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
