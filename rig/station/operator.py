"""The operator at the station page."""

import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from typing import Any

from tiprig.drivers.errors import DataLost, InputError, TiprigError
from tiprig.drivers.operator import Answer, Prompt, Status
from tiprig.procedures.context import Context
from tiprig.run.terminal import TakeBack, read_answer
from tiprig.station.live import LiveSignals

PAGE_LOST_AFTER = 2.0
"""Seconds of silence from the page: longer than a reload takes."""
_PASSING = ("clear_plate", "outcome", "warming")
"""Facts that hold for one status only."""


@dataclass
class _Question:
    prompt: Prompt
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    answered: threading.Event = field(default_factory=threading.Event)
    answer: Answer = None
    back: bool = False


class PageOperator:
    """`ask` and `show` run in the run's thread; the page's requests come from others."""

    def __init__(self) -> None:
        self.live = LiveSignals()
        self.status = Status("", "")
        self._context: Context | None = None
        self._question: _Question | None = None
        self._last: Prompt | None = None
        self._asked = 0
        self._facts: dict[str, Any] = {}
        self._warnings: list[str] = []
        self._heard = time.monotonic()

    def attach(self, context: Context) -> None:
        self._context = context
        context.bench.desk.pollers.append(self._need_the_page)

    @property
    def last_warning(self) -> str:
        return "".join(self._warnings[-1:])

    def heard_from_page(self) -> None:
        self._heard = time.monotonic()

    def _need_the_page(self) -> None:
        turning = self._context is not None and "servo" in self._context.recording_now
        if turning and time.monotonic() - self._heard > PAGE_LOST_AFTER:
            raise DataLost("The station page was lost, so the motor was stopped.")

    def show(self, status: Status) -> None:
        if "warning" in status.facts:
            self._warnings.append(status.text)
            return
        kept = self._facts if status.step == self.status.step else {}
        kept = {name: fact for name, fact in kept.items() if name not in _PASSING}
        self._facts = kept | status.facts
        if status.text or status.step != self.status.step:
            self.status = status

    def ask(self, prompt: Prompt, idle: Callable[[], None]) -> Answer:
        self._last, self._asked = prompt, self._asked + 1
        self._facts = {k: v for k, v in self._facts.items() if not k.startswith(("turns", "load"))}
        if prompt.kind == "cue":
            return None
        question = _Question(prompt)
        with self._preview() as look:
            self._question = question
            try:
                while not question.answered.wait(0.05):
                    idle()
                    look()
            finally:
                self._question = None
        if question.back:
            raise TakeBack
        return question.answer

    @contextmanager
    def _preview(self) -> Iterator[Callable[[], None]]:
        """Show the tip's signals between captures. Its faults are for the next capture to name."""
        context = self._context
        if context is None or context.recording_now or not context.step or not context.bench.tip:
            yield lambda: None
            return
        tip, working = context.bench.tip, False

        def look() -> None:
            nonlocal working
            try:
                if working and len(part := tip.read()):
                    self.live.watch("tip", part)
            except TiprigError:
                working = False

        with suppress(TiprigError):
            tip.start()
            working = True
        try:
            yield look
        finally:
            with suppress(TiprigError):
                tip.stop()

    def answer(self, question_id: str, typed: str, back: bool = False) -> None:
        """An answer to any but the open question, such as a double click, is refused."""
        question = self._question
        if question is None or question.id != question_id or question.answered.is_set():
            raise InputError("That question has been answered already.")
        question.answer = None if back else read_answer(question.prompt, typed)
        question.back = back
        self.heard_from_page()
        question.answered.set()

    def snapshot(self) -> dict[str, Any]:
        question, last = self._question, self._last
        if question is not None and question.answered.is_set():
            question = None
        return {
            "status": {**asdict(self.status), "facts": self._facts},
            "asked": self._asked,
            "prompt": last and asdict(last),
            "question": question
            and {"id": question.id, "suggestion": question.prompt.params.get("reading")},
            "warnings": list(self._warnings),
            "live": self.live.snapshot(),
        }
