"""Opening a bench, and leaving it safe whatever happens in between."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import ALARM as ALARM
from tiprig.drivers.errors import StopNotConfirmed
from tiprig.drivers.hands_off import guarded, let_hang
from tiprig.drivers.interfaces import Instrument
from tiprig.run.signals import on_stop_signals

STOP_DEADLINE = 20.0
CLOSE_DEADLINE = 3.0
MAY_SWING = "The motor was stopped, but the free rotor may swing: keep clear until it hangs still."


@dataclass
class Teardown:
    """How the bench was left. Filled in when `opened` ends."""

    motor_at_rest: bool | None = None
    """None when no motor was reached. A rotor that is turned by hand cannot be seen."""
    problems: list[str] = field(default_factory=list)


def _failure_of(work: Callable[[], None], deadline: float) -> str:
    """Run `work` in a thread that is abandoned at the deadline. Empty when it went well."""
    outcome: list[str] = []

    def attempt() -> None:
        try:
            work()
        except BaseException as error:
            outcome.append(str(error) or type(error).__name__)
        else:
            outcome.append("")

    worker = threading.Thread(target=attempt, name="tiprig-teardown", daemon=True)
    worker.start()
    worker.join(deadline)
    return outcome[0] if outcome else f"No answer within {deadline:g} s."


def make_safe(bench: Bench) -> None:
    """Stop the motor and see it at rest, or raise `StopNotConfirmed`.

    A signal cannot cut this short: it cancels the bench's desk instead.
    """
    if bench.servo is not None:
        with on_stop_signals(bench.desk.cancel):
            failure = _failure_of(bench.servo.stop, STOP_DEADLINE)
        if failure:
            raise StopNotConfirmed(f"{ALARM} {failure}")


def rezero(bench: Bench) -> None:
    """Count an open servo's net turns from where it is now: after the cable was unwound by hand."""
    if bench.servo is not None:
        bench.servo.close()
        bench.servo.open()


def _tear_down(bench: Bench, reached: dict[str, Instrument], record: Teardown) -> None:
    """Stop the motor if it was opened, then close all that was reached, the servo last."""
    try:
        if record.motor_at_rest is not None:
            make_safe(bench)
            record.motor_at_rest = None if bench.servo and bench.servo.manual else True
            unparked = bench.desk.hands_clear
            if unparked and (failure := _failure_of(lambda: let_hang(bench), STOP_DEADLINE)):
                record.problems.append(f"{MAY_SWING} {failure}")
    finally:
        bench.desk.hands_clear &= bench.servo is None
        for role, instrument in reversed(reached.items()):
            if failure := _failure_of(instrument.close, CLOSE_DEADLINE):
                record.problems.append(f"The {role} did not close: {failure}")


@contextmanager
def opened(
    bench: Bench, record: Teardown | None = None, *, interrupt: bool = True
) -> Iterator[Teardown]:
    """Open every instrument. On leaving, stop the motor first, then close the rest.

    While it is open, the desk parks the rotor and switches its drive off before a prompt.

    Ctrl-C, SIGTERM and a closed terminal cancel the bench's desk. With `interrupt`, the first of
    them also raises KeyboardInterrupt, for code that does not look at the desk. None of them
    reaches the teardown. `StopNotConfirmed` replaces any other error.
    """
    record = record or Teardown()
    reached: dict[str, Instrument] = {}

    def react(cause: str) -> None:
        nonlocal interrupt
        bench.desk.cancel(cause)
        if interrupt:
            interrupt = False
            raise KeyboardInterrupt(cause)

    with on_stop_signals(react):
        try:
            try:
                for role, instrument in bench.instruments().items():
                    bench.desk.check()
                    reached[role] = instrument
                    try:
                        instrument.open()
                    except StopNotConfirmed:  # it was found turning
                        record.motor_at_rest = False
                        raise
                    if role == "servo":
                        record.motor_at_rest = False
                with guarded(bench):
                    yield record
            finally:
                interrupt = False
        finally:
            _tear_down(bench, reached, record)
