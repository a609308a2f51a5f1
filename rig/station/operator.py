"""The operator at the station page."""

import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from typing import Any

from tiprig.drivers.errors import DataLost, InputError, TiprigError
from tiprig.drivers.operator import Answer, Operator, Prompt, Status
from tiprig.procedures.context import Context
from tiprig.run.terminal import read_answer
from tiprig.station.live import LiveSignals

PAGE_LOST_AFTER = 2.0
"""Seconds of silence from the page: longer than a reload takes."""


@dataclass
class _Question:
    prompt: Prompt
    suggestion: Answer = None
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    answered: threading.Event = field(default_factory=threading.Event)
    answer: Answer = None


class PageOperator:
    """`ask` and `show` run in the run's thread; the page's requests come from others."""

    def __init__(self) -> None:
        self.live = LiveSignals()
        self.hands: Operator | None = None
        """On the simulated bench, these do what the person confirms."""
        self.status = Status("", "")
        self._context: Context | None = None
        self._question: _Question | None = None
        self._last: Prompt | None = None
        self._facts: dict[str, Any] = {}
        self._warnings: list[str] = []
        self._heard = time.monotonic()

    def attach(self, context: Context) -> None:
        self._context = context
        context.bench.desk.operator = self
        context.bench.desk.pollers.append(self._need_the_page)

    def heard_from_page(self) -> None:
        self._heard = time.monotonic()

    def _need_the_page(self) -> None:
        turning = self._context is not None and "servo" in self._context.recording_now
        if turning and time.monotonic() - self._heard > PAGE_LOST_AFTER:
            raise DataLost("The station page was lost, so the motor was stopped.")

    def show(self, status: Status) -> None:
        if self.hands is not None:
            self.hands.show(status)
        if "warning" in status.facts:
            self._warnings.append(status.text)
            return
        kept = self._facts if status.step == self.status.step else {}
        self._facts = kept | status.facts
        if status.text or status.step != self.status.step:
            self.status = status

    def ask(self, prompt: Prompt, idle: Callable[[], None]) -> Answer:
        self._last = prompt
        self._facts = {k: v for k, v in self._facts.items() if not k.startswith(("turns", "load"))}
        hands = self.hands if prompt.kind != "yes_no" else None
        if prompt.kind == "cue":
            return hands.ask(prompt, idle) if hands else None
        question = _Question(prompt)
        if hands and prompt.kind == "number":
            question.suggestion = hands.ask(prompt, idle)
        with self._preview() as look:
            self._question = question
            try:
                while not question.answered.wait(0.05):
                    if self.hands is not None and self._context is not None:
                        self._context.bench.clock.sleep(0.05)  # simulated time must pass too
                    idle()
                    look()
            finally:
                self._question = None
        if hands and prompt.kind == "confirm":
            hands.ask(prompt, idle)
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

    def answer(self, question_id: str, typed: str) -> None:
        """An answer to any but the open question, such as a double click, is refused."""
        question = self._question
        if question is None or question.id != question_id or question.answered.is_set():
            raise InputError("That question has been answered already.")
        question.answer = read_answer(question.prompt, typed)
        self.heard_from_page()
        question.answered.set()

    def snapshot(self) -> dict[str, Any]:
        question, last = self._question, self._last
        if question is not None and question.answered.is_set():
            question = None
        return {
            "status": {**asdict(self.status), "facts": self._facts},
            "prompt": last and asdict(last),
            "question": question and {"id": question.id, "suggestion": question.suggestion},
            "warnings": list(self._warnings),
            "live": self.live.snapshot(),
        }
