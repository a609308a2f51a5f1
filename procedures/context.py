"""What a procedure works with at the bench: prompts, recording, moves and repeats."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture, DataLost, TiprigError
from tiprig.drivers.operator import Answer, Prompt, Status
from tiprig.drivers.recorder import Recorder, Watcher
from tiprig.drivers.recording import Recording
from tiprig.procedures.capture import Capture, usable
from tiprig.procedures.setup import Setup


class Context:
    """One for a whole run, so that steps share captures and a resumed run skips finished ones."""

    def __init__(
        self,
        bench: Bench,
        setup: Setup,
        finished: Iterable[Capture] = (),
        keep: Callable[[Capture], None] = lambda capture: None,
        watcher: Watcher | None = None,
    ) -> None:
        self.bench, self.setup = bench, setup
        self.step = ""
        self.calibration: dict[str, Mapping[str, Any]] = {}
        """What earlier steps found, as `Job.calibration`."""
        self.attempts = list(finished)
        self.before_capture: Callable[[], None] = lambda: None
        """Called before each attempt at a capture."""
        self.after_capture: Callable[[], None] = lambda: None
        """Called after each newly accepted capture. It may withdraw captures, and may raise."""
        self._keep, self._watcher = keep, watcher
        self._recorder: Recorder | None = None

    @property
    def captures(self) -> dict[str, Capture]:
        """The accepted captures, by name."""
        return usable(self.attempts)

    @property
    def recording_now(self) -> set[str]:
        """The roles being recorded. The motor moves only while `servo` is among them."""
        return self._recorder.running if self._recorder else set()

    def ask(self, prompt: Prompt) -> Answer:
        return self.bench.desk.ask(prompt)

    def arrange(self, prompt: Prompt) -> None:
        """Ask for a pose or mounting, unless the tip was last left in that very one."""
        if prompt != self.bench.desk.standing:
            self.ask(prompt)

    def park(self) -> None:
        """Unwind the rotor and switch its drive off. The desk does so before a prompt too."""
        self.bench.desk.park()

    def show(
        self,
        text: str,
        fraction: float | None = None,
        seconds_left: float | None = None,
        **facts: Any,
    ) -> None:
        """Tell the operator how far this step has come."""
        self.bench.desk.show(Status(self.step, text, fraction, seconds_left, facts))

    def recording(self, *roles: str) -> Recorder:
        self._recorder = Recorder(self.bench, roles, self._watcher)
        return self._recorder

    def record(self, seconds: float, *roles: str) -> dict[str, Recording]:
        with self.recording(*roles) as recorder:
            recorder.wait(seconds)
            return recorder.streams()

    def move(
        self,
        recorder: Recorder,
        angle: float,
        speed: float,
        tick: Callable[[], None] = lambda: None,
        every: float = 1.0,
    ) -> None:
        """Turn the rotor and record until it is at rest, calling `tick` after each poll.

        The recorder must name `servo`, and the operator must have confirmed a `mount`.
        """
        recorder.turn(angle, speed, tick, every)

    def take(
        self,
        name: str,
        make: Callable[[], Capture],
        check: Callable[[Capture], object],
        step: str = "",
    ) -> Capture:
        """The accepted capture of this name, made now if the run does not have it yet.

        `make` holds the prompts and the recording. `check` raises `BadCapture`; the attempt is
        then kept as rejected, and the operator is offered a repeat.
        """
        while name not in self.captures:
            self.attempt(name, make, check, step)
        return self.captures[name]

    def attempt(
        self,
        name: str,
        make: Callable[[], Capture],
        check: Callable[[Capture], object],
        step: str = "",
        unasked: bool = False,
    ) -> bool:
        """One try of `take`, for a caller that must set up afresh before a repeat.

        With `unasked`, a first failure is only shown: the caller repeats it with no help.
        """
        with self.as_step(step or self.step):
            self.before_capture()
            self._attempt(name, make, check, unasked)
            if name in self.captures:
                self.after_capture()
        return name in self.captures

    @contextmanager
    def as_step(self, step: str) -> Iterator[None]:
        """Capture for another step. It stays in hand after a failure, which is then that step's."""
        own_step, self.step = self.step, step
        yield
        self.step = own_step

    def reject(self, name: str, reason: str) -> None:
        """Withdraw a capture that the others showed to be bad, so that `take` repeats it."""
        capture = self.captures[name]
        self.withdraw([capture], reason)
        self._offer_repeat(capture, BadCapture(reason))

    def withdraw(self, captures: Iterable[Capture], reason: str) -> None:
        """Keep these captures in the record, but use them no more."""
        self.bench.desk.standing = None
        for capture in captures:
            capture.rejected = reason
            self._keep(capture)

    def add(self, capture: Capture) -> None:
        """Enter a named capture in the record."""
        capture.attempt = self._next(capture.name)
        self.attempts.append(capture)
        self._keep(capture)

    def _attempt(
        self,
        name: str,
        make: Callable[[], Capture],
        check: Callable[[Capture], object],
        unasked: bool,
    ) -> None:
        capture, self._recorder = None, None
        self.bench.desk.show(Status(self.step, ""))
        try:
            capture = replace(make(), name=name, step=self.step)
            check(capture)
        except (BadCapture, DataLost) as failure:
            capture = capture or Capture(self._so_far(), name=name, step=self.step)
            capture.rejected = str(failure)
            self.add(capture)
            if unasked and capture.attempt == 1:
                self.show(f"{failure} The rig takes '{name}' again.", warning=True)
            else:
                self._offer_repeat(capture, failure)
        except Exception as failure:
            if streams := capture.streams if capture else self._so_far():
                reason = str(failure) or type(failure).__name__
                self.attempts.append(
                    Capture(streams, {}, name, self.step, self._next(name), reason)
                )
            raise
        else:
            self.add(capture)

    def _next(self, name: str) -> int:
        return 1 + sum(earlier.name == name for earlier in self.attempts)

    def _so_far(self) -> dict[str, Recording]:
        """What a recording that was cut short holds, as evidence."""
        try:
            return self._recorder.streams() if self._recorder else {}
        except TiprigError:
            return {}

    def _offer_repeat(self, capture: Capture, failure: Exception) -> None:
        params = {"capture": capture.name, "attempt": capture.attempt}
        if not self.ask(Prompt("repeat", f"{failure} Repeat this capture?", "yes_no", params)):
            raise failure
