import signal
import threading

import pytest

from tiprig.drivers.bench import Bench
from tiprig.drivers.clock import RealClock
from tiprig.drivers.errors import BenchFault, StopNotConfirmed, Stopped
from tiprig.run import safety


class Spy:
    """Writes each call in a shared list, then does what it was given for that call."""

    manual = False

    def __init__(self, role, calls, **behaviour):
        self.role, self.calls, self.behaviour = role, calls, behaviour

    def __getattr__(self, name):
        def call():
            self.calls.append(f"{self.role}.{name}")
            self.behaviour.get(name, lambda: None)()

        return call


def broken():
    raise BenchFault("The cable is out.")


def spied_bench(calls, **behaviours):
    roles = ("servo", "daq", "tip")
    return Bench(RealClock(), **{r: Spy(r, calls, **behaviours.get(r, {})) for r in roles})


TEARDOWN = ["servo.stop", "tip.close", "daq.close", "servo.close"]


def test_the_motor_stops_first_after_an_exception():
    calls, record = [], safety.Teardown()
    with pytest.raises(ZeroDivisionError), safety.opened(spied_bench(calls), record):
        raise ZeroDivisionError
    assert calls[3:] == TEARDOWN
    assert record.motor_at_rest is True


def test_one_close_that_hangs_and_one_that_raises_are_both_recorded(monkeypatch):
    monkeypatch.setattr(safety, "CLOSE_DEADLINE", 1.5)
    calls, release = [], threading.Event()
    bench = spied_bench(calls, tip={"close": release.wait}, daq={"close": broken})
    with safety.opened(bench) as record:
        pass
    release.set()
    assert calls[3:] == TEARDOWN
    assert record.problems == [
        "The tip did not close: No answer within 1.5 s.",
        "The daq did not close: The cable is out.",
    ]


@pytest.mark.parametrize("hangs", [False, True])
def test_an_unconfirmed_stop_outranks_any_other_error(monkeypatch, hangs):
    monkeypatch.setattr(safety, "STOP_DEADLINE", 0.3)
    calls, record, release = [], safety.Teardown(), threading.Event()
    bench = spied_bench(calls, servo={"stop": release.wait if hangs else broken})
    with (
        pytest.raises(StopNotConfirmed, match="MAY STILL BE TURNING"),
        safety.opened(bench, record),
    ):
        raise Stopped("Ctrl-C")
    release.set()
    assert record.motor_at_rest is False
    assert calls[3:] == TEARDOWN


def test_what_was_reached_is_closed_when_an_instrument_does_not_open():
    calls = []
    with pytest.raises(BenchFault), safety.opened(spied_bench(calls, daq={"open": broken})):
        pytest.fail("the bench is not open")
    assert calls == ["servo.open", "daq.open", "servo.stop", "daq.close", "servo.close"]


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_second_signal_does_not_reach_the_teardown(name):
    if not hasattr(signal, name):
        pytest.skip(f"there is no {name} here")
    number, calls = getattr(signal, name), []
    before = signal.getsignal(number)
    bench = spied_bench(calls, servo={"stop": lambda: signal.raise_signal(number)})
    with pytest.raises(KeyboardInterrupt), safety.opened(bench):
        signal.raise_signal(number)
    assert calls[3:] == TEARDOWN
    assert signal.getsignal(number) == before
    with pytest.raises(Stopped):
        bench.desk.check()


def test_a_motor_that_is_found_turning_and_will_not_stop_raises_the_alarm():
    def turning():
        raise StopNotConfirmed("The motor was not seen to stop.")

    record, bench = safety.Teardown(), spied_bench([], servo={"open": turning, "stop": turning})
    with pytest.raises(StopNotConfirmed, match=safety.ALARM), safety.opened(bench, record):
        pytest.fail("the bench is not open")
    assert record.motor_at_rest is False


def test_a_rotor_that_is_turned_by_hand_is_stopped_but_never_said_to_be_seen_at_rest():
    calls = []
    bench = spied_bench(calls)
    bench.servo.manual = True
    with safety.opened(bench) as record:
        pass
    assert (calls[3:], record.motor_at_rest) == (TEARDOWN, None)
