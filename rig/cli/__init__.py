"""The `tiprig` command. A command's module imports its heavy parts only when it runs."""

import importlib
import sys
from collections.abc import Sequence

import typer

from tiprig.drivers.errors import InputError, Stopped, TiprigError

COMMANDS = (
    "calibrate", "station", "init", "check", "fit", "apply", "estimate", "validate", "inspect",
    "loads", "gates", "layout", "report", "history", "export", "verify", "reanalyse", "sim",
    "fixture",
    "diagnose",
)  # fmt: skip
"""Each is a module here that holds `command`: a function, or a `typer.Typer` of several."""


def _root() -> None:
    """Calibrate and test instrumented crutch tips.

    Exit status: 0 done and passed; 1 the tip did not pass; 2 input or usage refused;
    3 bench fault; 130 stopped by the operator.
    """


def _build(names: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for name in names:
        command = importlib.import_module(f"tiprig.cli.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, no_args_is_help=True)
        else:
            app.command(name)(command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command line, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy code page must not stop a run at "±"
            stream.reconfigure(errors="backslashreplace")
    try:
        _build(words[:1] if words and words[0] in COMMANDS else COMMANDS)(words, "tiprig")
    except SystemExit as end:
        return int(end.code or 0)
    except TiprigError as error:
        print(f"tiprig: {error}", file=sys.stderr)
        return error.exit_status
    except OSError as error:
        subject = f"{error.filename}: " if error.filename else ""
        print(f"tiprig: {subject}{error.strerror or error}.", file=sys.stderr)
        return InputError.exit_status
    except KeyboardInterrupt:
        return Stopped.exit_status
    return 0
