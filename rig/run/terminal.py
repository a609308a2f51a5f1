"""The operator at a terminal. Prompts and progress go to standard error."""

import importlib
import os
import queue
import shutil
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from tiprig.drivers.console import Console
from tiprig.drivers.errors import InputError, Stopped
from tiprig.drivers.operator import Answer, Prompt, Status
from tiprig.drivers.units import SI, is_kind, parse_quantity, si_factor

_YES, _NO = ("y", "yes", "s", "si", "sí"), ("n", "no")
_ACCENTED = set("íÍ°º−²µ\xa0\ufeff")
"""All that an answer may hold beside ASCII."""
_HINTS = {"confirm": "Press Enter when ready", "yes_no": "yes or no"}
_OFFERS = ("redo", "end_run")
"""Questions to which Enter alone says no, and the run goes on."""
AWAY = 10.0
"""Seconds without a prompt, after which the operator is called with the bell."""


class TakeBack(Exception):
    """Raised out of a prompt: the last typed reading was wrong, and is to be asked for again."""


def read_answer(prompt: Prompt, typed: str) -> Answer:
    """What a typed line means. Raises `InputError` with what to type instead."""
    word = typed.replace("\ufeff", "").strip()
    if word.lower() in ("q", "quit", "stop"):
        raise Stopped("Stopped by the operator.")
    if prompt.kind == "number":
        unit = prompt.unit or "1"
        kind = next(kind for kind in SI if is_kind(unit, kind))
        if not any(map(str.isdigit, word)):
            raise InputError(f"'{word}' is not a number. Type the reading in {unit}, such as 12.5.")
        return parse_quantity(word, kind, unit) / si_factor(unit, kind)
    if prompt.kind == "yes_no":
        if word.lower() not in _YES + _NO and (word or prompt.action not in _OFFERS):
            raise InputError("Type yes or no.")
        return word.lower() in _YES
    if word and word.lower() not in (*_YES, "ok"):  # "no" must never start the motor
        raise InputError("Press Enter alone when you are ready, or type stop.")
    return None


class TerminalOperator:
    def __init__(self) -> None:
        self._lines: queue.Queue[str] = queue.Queue()
        self._reader: threading.Thread | None = None
        self._pending, self._ended = b"", False
        self._console = Console()
        self._step = ""
        self._line_open = False
        self._clearing = False
        self._typed = ""
        """The last reading, while it can be taken back."""
        self._answered = time.monotonic()

    def _write(self, text: str, in_place: bool = False) -> None:
        if in_place and self._console.held_up:
            return
        width = shutil.get_terminal_size().columns - 1
        wipe = f"\r{'':{width}}\r" if self._line_open else ""
        self._line_open = in_place
        self._console.write(wipe + (text[:width] if in_place else text))
        if self._console.closed:
            raise Stopped("Stopped because the terminal was closed.")

    def show(self, status: Status) -> None:
        if not status.text:
            return
        told, self._clearing = self._clearing, "clear_plate" in status.facts
        if "warning" in status.facts:
            self._write(f"warning: {status.text}\n")
        elif "outcome" in status.facts:
            self._write(f"{status.text}\n")
        elif self._clearing:
            if not told:
                self._write(f"{chr(7) * sys.stderr.isatty()}>> {status.text}\n")
        elif status.step != self._step:
            self._step = status.step
            self._write(f"{status.step}: {status.text}\n")
        elif sys.stderr.isatty():
            self._write(_progress(status), in_place=True)

    def ask(self, prompt: Prompt, idle: Callable[[], None]) -> Answer:
        if time.monotonic() - self._answered > AWAY and sys.stderr.isatty():
            self._write("\a")
        self._answered = time.monotonic()
        if prompt.kind == "cue":
            self._write(f">> {prompt.text}\n")
            return None
        self._forget_typing_ahead()
        self._write(f"\n{prompt.text}\n")
        while True:
            hint = _HINTS.get(prompt.kind, f"number, in {prompt.unit}")
            self._write(f"[{hint}{self._typed and f'; or back, to undo {self._typed}'}] ")
            line, self._answered = self._next_line(idle), time.monotonic()
            if self._typed and line.strip().lower() == "back":
                self._typed = ""
                raise TakeBack
            try:
                answer = read_answer(prompt, line)
            except InputError as error:
                self._write(f"{error}\n")
            else:
                self._typed = f"{answer:g}" if prompt.kind == "number" else ""
                return answer

    def _forget_typing_ahead(self) -> None:
        """A stray Enter, pressed at the start or in a capture, must not confirm the next move."""
        if sys.stdin is not None and sys.stdin.isatty():
            _empty_the_keyboard()
            with suppress(queue.Empty):
                while True:
                    self._lines.get_nowait()

    def _next_line(self, idle: Callable[[], None]) -> str:
        """On Windows, loading scipy hangs while a thread waits on a piped standard input.

        So it is loaded first, and no thread waits there but during a prompt.
        """
        for module in ("scipy.linalg", "scipy.special"):
            importlib.import_module(module)
        while True:
            idle()
            if (self._reader is None or not self._reader.is_alive()) and self._lines.empty():
                if self._ended:
                    raise Stopped("Stopped because the input ended, so nobody can answer.")
                self._reader = threading.Thread(target=self._read_a_line, daemon=True)
                self._reader.start()
            with suppress(queue.Empty):
                return self._lines.get(timeout=0.05)

    def _read_a_line(self) -> None:
        # Unbuffered, because a thread that holds sys.stdin's lock aborts Python's exit.
        with suppress(OSError, ValueError, AttributeError):
            while chunk := os.read(sys.stdin.fileno(), 4096):
                *lines, self._pending = (self._pending + chunk).split(b"\n")
                for line in lines:
                    self._lines.put(_decoded(line))
                if lines:
                    return
        self._ended = True


def _decoded(line: bytes) -> str:
    """Windows gives a console's or a pipe's bytes in a code page that Python does not report."""
    for encoding in ("utf-8", "cp850", "cp1252"):
        text = line.decode(encoding, "replace")
        if all(letter.isascii() or letter in _ACCENTED for letter in text):
            return text
    return line.decode(sys.stdin.encoding or "utf-8", "replace")


def _empty_the_keyboard() -> None:
    """Drop what the system holds unread, half a line included."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def _progress(status: Status) -> str:
    parts = []
    if status.fraction is not None:
        parts.append(f"[{'#' * round(20 * min(max(status.fraction, 0), 1)):-<20}]")
    if status.seconds_left is not None:
        parts.append(f"{status.seconds_left:.0f} s left")
    return "  ".join([*parts, status.text])
