"""Standard error, for a thread that also watches the motor and so must never be held up.

A write blocks for as long as text is selected in a Windows console, or Ctrl-S is in force.
"""

import sys
import threading
from collections import deque
from typing import TextIO

PATIENCE = 0.1
"""Seconds for which a write is waited for, so that it keeps its place among plain prints."""


class Console:
    """Text that cannot be shown now is shown later, in order."""

    def __init__(self) -> None:
        self.closed = False
        self._waiting: deque[tuple[TextIO, str]] = deque()
        self._lock = threading.Lock()

    @property
    def held_up(self) -> bool:
        return bool(self._waiting)

    def write(self, text: str) -> None:
        with self._lock:
            self._waiting.append((sys.stderr, text))
            if len(self._waiting) > 1:
                return
        # No daemon: one that held the stream's lock would abort Python's exit.
        writer = threading.Thread(target=self._drain, name="tiprig-console", daemon=False)
        writer.start()
        writer.join(PATIENCE)

    def _drain(self) -> None:
        while True:
            stream, text = self._waiting[0]
            try:
                stream.write(text)
                stream.flush()
            except (OSError, ValueError, AttributeError):
                self.closed = True
            with self._lock:
                self._waiting.popleft()
                if not self._waiting:
                    return
