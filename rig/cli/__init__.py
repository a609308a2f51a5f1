"""The `tiprig` command. A command's module imports its heavy parts only when it runs."""

import atexit
import gc
import glob
import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import typer

from tiprig.drivers.errors import InputError, Stopped, TiprigError

COMMANDS = (
    "calibrate", "station", "init", "check", "fit", "apply", "estimate", "validate", "inspect",
    "loads", "gates", "layout", "report", "history", "export", "verify", "reanalyse", "sim",
    "fixture", "diagnose", "label", "void",
)  # fmt: skip
"""Each is a module here that holds `command`: a function, or a `typer.Typer` of several."""


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"tiprig {version('tiprig')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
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


def _expanded(app: typer.Typer, words: list[str]) -> Iterator[str]:
    """With `*` and `?` in the names of files expanded, which a Windows shell leaves to us."""
    command: Any = typer.main.get_command(app)
    option = None
    for word in words:
        wild = {"*", "?"} & set(word) and not word.startswith("-")
        files = sorted(glob.glob(word.replace("[", "[[]"))) if wild else []
        if option is None:
            yield from files or [word]
            command = getattr(command, "commands", {}).get(word, command)
            valued = (p for p in command.params if not getattr(p, "is_flag", True))
            option = next((p for p in valued if word in p.opts), None)
            continue
        read = option.name != "out" and "Path" in str(command.callback.__annotations__[option.name])
        if not (read and files and (option.multiple or len(files) == 1)):
            files = [word]
        yield from [part for file in files for part in (option.opts[0], file)][1:]
        option = None


def _tune_the_process() -> None:
    """Together these spare a tenth of a run. Not for a program that calls `main` with words."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are too small to share out
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # nothing is gained by looking for cycles on the way out


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command line, and return its exit status."""
    if arguments is None:
        _tune_the_process()
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy code page must not stop a run at "±"
            stream.reconfigure(errors="backslashreplace")
    try:
        app = _build(words[:1] if words and words[0] in COMMANDS else COMMANDS)
        app(list(_expanded(app, words)) if sys.platform == "win32" else words, "tiprig")
    except SystemExit as end:
        return int(end.code or 0)
    except TiprigError as error:
        print(f"tiprig: {error}", file=sys.stderr)
        return error.exit_status
    except OSError as error:
        subject = f"{error.filename}: " if error.filename else ""
        print(f"tiprig: {subject}{error.strerror or error}.", file=sys.stderr)
        return InputError.exit_status
    except ImportError as error:
        cure = f"In the tiprig folder, run: {sys.executable} -m pip install --upgrade ."
        print(f"tiprig: A library is missing or cannot load ({error}). {cure}", file=sys.stderr)
        return InputError.exit_status
    except KeyboardInterrupt:
        return Stopped.exit_status
    return 0
