"""What the page's buttons do, and the state that it draws. One tip at a time."""

import threading
import traceback
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from datetime import date
from typing import Any

from tiprig.bench import lock
from tiprig.bench.checkup import check_bench
from tiprig.bench.choice import BenchChoice
from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import InputError, StopNotConfirmed, TiprigError
from tiprig.drivers.operator import Desk
from tiprig.drivers.units import parse_quantity
from tiprig.procedures.checkup import OK
from tiprig.reports.history.lookup import recognise
from tiprig.reports.store.folders import check_store, clean_serial, tip_folder
from tiprig.run import safety
from tiprig.run.journal import Journal
from tiprig.run.practice import Practice
from tiprig.run.runner import Finished, Request, Runner
from tiprig.run.safety import ALARM
from tiprig.station import state
from tiprig.station.operator import PageOperator

STOPPED = "Stopped with the Stop button."
ROOM = (5.0, 45.0)
"""Degrees Celsius, outside which a room's temperature is taken for a slip of the finger."""


class Station:
    """Phases: `ready`, `checking`, `checked`, `running`, `finished`."""

    def __init__(self, choice: BenchChoice, defaults: Request, speed: float | None = None) -> None:
        self._choice, self._defaults, self._speed = choice, defaults, speed
        self.store = defaults.store
        with choice.build(None) as built:  # a mistake in the bench file shows at once
            self.simulated = built.bench_file.simulated
            self._choices = state.choices(built.bench, built.bench_file.setup(), defaults)
        self._alarm = False
        """Outlasts the tip. Only a confirmed stop, or the operator's word, clears it."""
        self._day: dict[str, str] = {}
        """The temperature and batch that were last typed, and their `date`."""
        self._lock = threading.RLock()
        self._worker: threading.Thread | None = None
        self._request = defaults
        self._clear()

    def _clear(self) -> None:
        self.phase = "ready"
        self.operator = PageOperator()
        self.finished: Finished | None = None
        self._runner: Runner | None = None
        self._desk: Desk | None = None
        self._findings: list[dict[str, Any]] = []
        self._unfinished = ""
        self._known: dict[str, Any] = {}
        self._error = ""
        self._stop_reason = ""

    def _expect(self, *phases: str) -> None:
        if self.phase not in phases:
            raise InputError(f"That cannot be done while the station is {self.phase}.")

    def _work(self, phase: str, job: Callable[[], None], after: str) -> None:
        def run() -> None:
            try:
                job()
            except TiprigError as error:
                self._error = str(error)
                self._alarm |= isinstance(error, StopNotConfirmed)
            except Exception as error:
                traceback.print_exc()
                self._error = f"The program failed ({error!r}). Its terminal has the details."
            finally:
                self._alarm = self._alarming()
                self._desk, self.phase = None, after

        self.phase = phase
        self._worker = threading.Thread(target=run, name=f"tiprig-{phase}")
        self._worker.start()

    def _use(self, desk: Desk) -> None:
        with self._lock:
            self._desk = desk
            if self._stop_reason:
                desk.cancel(self._stop_reason)

    def check(self, serial: str, operator: str) -> None:
        with self._lock:
            self._expect("ready", "checked", "finished")
            serial = clean_serial(serial)
            if not operator.strip():
                raise InputError("Type your name; the certificate needs it.")
            check_store(self.store, serial)
            journal = Journal.latest(tip_folder(self.store, serial), self.simulated)
            self._clear()
            self._request = replace(self._defaults, serial=serial, operator=operator.strip())
            self._unfinished = journal.header["started"] if journal else ""
            self._known = asdict(recognise(self.store, serial, self.simulated))
            self._work("checking", self._check_bench, "checked")

    def _check_bench(self) -> None:
        with self._choice.build(None) as built, lock.hold(built.bench_file):
            self._use(built.bench.desk)
            findings = check_bench(built.bench, built.bench_file)
            self._findings = [asdict(finding) for finding in findings]
        if servo := [finding for finding in findings if finding.subject == "servo"]:
            reached = any(finding.status == OK for finding in servo)  # and so stopped on closing
            self._alarm = any(f.fix == ALARM for f in servo) or (self._alarm and not reached)

    def start(
        self,
        resume: bool,
        plan: str = "",
        only: Sequence[str] | None = None,
        temperature: str = "",
        batch: str = "",
        note: str = "",
    ) -> None:
        """`only` is None for the steps that the station was started with."""
        with self._lock:
            self._expect("checked")
            if only is not None and not only and not resume:
                raise InputError("Choose at least one step.")
            request = replace(
                self._request, batch=batch, note=note.strip(), conditions=_room(temperature)
            )
            if resume:
                request = replace(request, resume=True, only=())
            else:
                request = replace(request, plan=plan, only=only or request.only)
            self._day = {
                "date": date.today().isoformat(),
                "temperature": temperature,
                "batch": batch,
            }
            self._run(request)

    def redo(self, step: str) -> None:
        with self._lock:
            self._expect("finished")
            self._run(replace(self._request, only=(), redo=[step]))

    def _run(self, request: Request) -> None:
        if self._alarm:
            raise InputError("First see that the motor has stopped, and clear the red banner.")
        self._clear()
        self._work("running", lambda: self._calibrate(request), "finished")

    def _calibrate(self, request: Request) -> None:
        with self._choice.build(None, self._speed) as built:
            self._use(built.bench.desk)
            runner = Runner(built.bench, built.bench_file, request, self.operator.live.watch)
            self.operator.attach(runner.sequence.context)
            if built.bench.desk.operator is None:
                built.bench.desk.operator = self.operator
            else:
                Practice(built.bench, self.operator)
            self._runner = runner
            self.finished = runner.execute()

    def stop(self, reason: str = STOPPED) -> None:
        """Never refused, and harmless when nothing runs."""
        with self._lock:
            self._stop_reason = self._stop_reason or reason
            if self._desk is not None:
                self._desk.cancel(reason)

    def stop_again(self) -> None:
        """After a stop that was not confirmed. Opening and closing the drive stops it."""
        self._expect("ready", "checked", "finished")
        teardown = safety.Teardown()
        with self._choice.build(None) as built, lock.hold(built.bench_file):
            motor = Bench(built.bench.clock, built.bench.desk, servo=built.bench.servo)
            with safety.opened(motor, teardown):
                pass
        if teardown.motor_at_rest:
            self.silence()

    def silence(self) -> None:
        """The motor was seen at rest, or the operator states that its power is cut."""
        with self._lock:
            self._expect("ready", "checked", "finished")
            self._alarm = False

    def _alarming(self) -> bool:
        if self.phase != "running" or self._runner is None:
            return self._alarm
        at_rest = self._runner.run.motor_at_rest
        return self.operator.last_warning.startswith(ALARM) if at_rest is None else not at_rest

    def repeat(self) -> None:
        self._expect("running")
        if self._runner is not None:
            self._runner.sequence.repeat_step()

    def next_tip(self) -> None:
        with self._lock:
            self._expect("ready", "checked", "finished")
            self._clear()

    def shut_down(self, reason: str) -> None:
        """Stop any run, and wait until the bench is safe and the run is saved."""
        self.stop(reason)
        if self._worker is not None:
            self._worker.join()

    def snapshot(self) -> dict[str, Any]:
        phase, runner, finished = self.phase, self._runner, self.finished
        shown = {
            "phase": phase,
            "simulated": self.simulated,
            "serial": self._request.serial,
            "operator": self._request.operator,
            "error": self._error,
            "stopping": phase == "running" and bool(self._stop_reason),
            "findings": self._findings,
            "unfinished": self._unfinished,
            "alarm": ALARM if self._alarming() else "",
            "known": self._known,
            "choices": self._choices,
            "day": self._day if self._day.get("date") == date.today().isoformat() else {},
        }
        if runner is not None:
            shown |= self.operator.snapshot() | state.progress(runner, self.operator)
        if finished is not None:
            shown["outcome"] = state.outcome(finished)
        return shown


def _room(typed: str) -> dict[str, str]:
    if not typed.strip():
        return {}
    degrees = parse_quantity(typed, "temperature", "degC")
    if not ROOM[0] <= degrees <= ROOM[1]:
        raise InputError(f"The room is not likely to be at {degrees:g} °C. Type it in Celsius.")
    return {"temperature": f"{degrees:g} °C"}
