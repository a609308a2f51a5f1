"""Every failure that a user can meet. A message names the cause and the next step."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

ALARM = "THE MOTOR MAY STILL BE TURNING. Press the emergency stop before you touch the bench."


class TiprigError(Exception):
    """A failure that is shown as a sentence, never as a traceback."""

    exit_status = 2


class InputError(TiprigError):
    """A file, option or answer was refused."""


class BadCapture(InputError):
    """The samples cannot support a result. At the bench, a repeat is offered."""


class BenchFault(TiprigError):
    """An instrument failed, or did not do what it was told."""

    exit_status = 3


class DataLost(BenchFault):
    """A stream lost samples or its framing. The instrument can be started again."""


class StopNotConfirmed(BenchFault):
    """The motor was told to stop, and was not seen to be at rest."""


class Stopped(TiprigError):
    """The operator ended the run."""

    exit_status = 130


@contextmanager
def refused_at(place: object) -> Iterator[None]:
    """Begin any `InputError` from within with the file, key or option that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def install_command(extra: str) -> str:
    """For this very Python, which under run.py is not the one that `pip` alone would reach."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f'{python} -m pip install ".[{extra}]" (in the tiprig folder)'


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say what to install."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error}). Run: {install_command(extra)}"
        ) from error
    except (ImportError, OSError, RuntimeError) as error:  # as a missing DLL is raised
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, which is installed but could not load "
            f"({str(error).rstrip('.')}). Install the system library that it lacks, or run: "
            f"{install_command(extra)}"
        ) from error
