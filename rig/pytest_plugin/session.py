"""One bench for a whole pytest session: opened once, so that net turns add up across tests."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import pytest

from tiprig.bench import lock
from tiprig.bench.choice import BenchChoice
from tiprig.drivers.errors import BenchFault, StopNotConfirmed, Stopped, TiprigError
from tiprig.drivers.interfaces import Servo
from tiprig.drivers.operator import Answer, Desk, Operator, Prompt, Status
from tiprig.procedures.capture import Capture
from tiprig.procedures.holder import mount_prompt
from tiprig.pytest_plugin.fixture import BenchInTest
from tiprig.reports.store.folders import clean_serial
from tiprig.run import limits, safety
from tiprig.run.terminal import TerminalOperator


class Doorman:
    """Ends the session when the operator stops, and lets no test move an unconfirmed rotor."""

    def __init__(self, desk: Desk, operator: Operator) -> None:
        self._desk, self._operator = desk, operator

    def ask(self, prompt: Prompt, idle: Callable[[], None]) -> Answer:
        try:
            return self._operator.ask(prompt, idle)
        except Stopped as stop:
            self._desk.cancel(str(stop))
            raise

    def show(self, status: Status) -> None:
        self._operator.show(status)

    def clear_rotor(self) -> None:
        self._desk.check()
        if not self._desk.hands_clear:
            self._desk.ask(mount_prompt("x"))

    def guard(self, servo: Servo) -> None:
        """In place, since a proxy would hide the driver's own methods from a test."""
        unguarded = servo.move

        def move(angle: float, speed: float) -> float:
            self.clear_rotor()
            return unguarded(angle, speed)

        servo.move = move  # type: ignore[method-assign]


class BenchSession:
    def __init__(self, config: pytest.Config) -> None:
        """Reads the bench file, and touches no instrument."""
        given, self._stack = config.option, ExitStack()
        sim = given.tiprig_bench == "sim"
        path = None if sim else Path(given.tiprig_bench)
        choice = BenchChoice(
            path, sim, given.tiprig_tip, given.tiprig_seed, given.tiprig_faults or ()
        )
        self.serial = clean_serial(given.tiprig_serial) if given.tiprig_serial is not None else ""
        self._limits = limits.parse(limits.read_text(given.tiprig_limits))
        self._built = self._stack.enter_context(choice.build(None if sim else TerminalOperator()))
        self.bench, self.simulated = self._built.bench, self._built.bench_file.simulated
        self._setup = replace(self._built.bench_file.setup(), plan=given.tiprig_plan or "standard")
        desk, servo = self.bench.desk, self.bench.servo
        assert desk.operator is not None
        desk.operator = self._doorman = Doorman(desk, desk.operator)
        self._motor = servo is not None and not servo.manual
        if servo is not None and self._motor:
            self._doorman.guard(servo)
        self.teardown, self.alarm = safety.Teardown(), ""
        self._captures: list[Capture] = []
        self._open, self._failure = False, ""

    def lend(self, item: pytest.Item, roles: Sequence[str]) -> BenchInTest:
        item.user_properties.append(("simulated", str(self.simulated).lower()))
        if self.serial:
            item.user_properties.append(("serial", self.serial))
        if not self._open and not self._failure:
            self._open_bench()
        if self._failure:
            pytest.fail(self._failure, pytrace=False)
        if "servo" in roles and self._motor:
            self._doorman.clear_rotor()
        return BenchInTest(
            self._built, self._setup, self._limits, self._captures, item.user_properties
        )

    def _open_bench(self) -> None:
        try:
            self._stack.enter_context(lock.hold(self._built.bench_file))
            self._stack.enter_context(safety.opened(self.bench, self.teardown))
            self._open = True
        except TiprigError as error:
            self._failure = str(error)
            if isinstance(error, StopNotConfirmed):
                self.alarm = f"{safety.ALARM} {str(error).removeprefix(safety.ALARM).strip()}"

    def stop_motor(self, session: pytest.Session) -> None:
        """An unconfirmed stop fails the test, and ends the session."""
        try:
            safety.make_safe(self.bench)
        except StopNotConfirmed as alarm:
            first, self.alarm = not self.alarm, str(alarm)
            session.shouldstop = safety.ALARM
            if first:
                raise pytest.fail.Exception(self.alarm, pytrace=False) from None

    def take_back(self, session: pytest.Session) -> None:
        if not self._open:
            return
        self.stop_motor(session)
        self.bench.desk.pollers.clear()
        for stream in (self.bench.daq, self.bench.tip, self.bench.motion):
            with suppress(BenchFault):  # the next test that needs it will say what is wrong
                if stream is not None:
                    stream.stop()
        try:
            self.bench.desk.check()
        except Stopped as stop:
            session.shouldstop = session.shouldstop or str(stop)

    def close(self) -> None:
        was_open, self._open = self._open, False
        try:
            with self._stack:
                if was_open and not self.alarm:
                    self._unwind()
        except StopNotConfirmed as alarm:
            self.alarm = str(alarm)

    def _unwind(self) -> None:
        """The next session counts turns afresh, so the cable must not be left wound."""
        try:
            self.bench.desk.park()
        except StopNotConfirmed:
            raise
        except TiprigError as error:
            self.teardown.problems.append(f"The rotor's cable may be wound up. {error}")
