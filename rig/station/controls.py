"""What the page's buttons do, and the state that it draws. One tip at a time."""

import threading
import traceback
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from tiprig.bench import lock
from tiprig.bench.checkup import check_bench
from tiprig.bench.choice import BenchChoice
from tiprig.drivers.errors import InputError, TiprigError
from tiprig.drivers.operator import Desk
from tiprig.reports.store.folders import check_store, clean_serial, tip_folder
from tiprig.run.journal import Journal
from tiprig.run.runner import Finished, Request, Runner
from tiprig.run.safety import ALARM
from tiprig.station.operator import PageOperator

STOPPED = "Stopped with the Stop button."


class Station:
    """Phases: `ready`, `checking`, `checked`, `running`, `finished`."""

    def __init__(self, choice: BenchChoice, defaults: Request, speed: float | None = None) -> None:
        self._choice, self._defaults, self._speed = choice, defaults, speed
        with choice.build(None) as built:  # a mistake in the bench file shows at once
            self.simulated = built.bench_file.simulated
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
        self._error = ""
        self._stop_reason = ""

    @property
    def store(self) -> Path:
        return self._defaults.store

    def _expect(self, *phases: str) -> None:
        if self.phase not in phases:
            raise InputError(f"That cannot be done while the station is {self.phase}.")

    def _work(self, phase: str, job: Callable[[], None], after: str) -> None:
        def run() -> None:
            try:
                job()
            except TiprigError as error:
                self._error = str(error)
            except Exception as error:
                traceback.print_exc()
                self._error = f"The program failed ({error!r}). Its terminal has the details."
            finally:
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
            self._work("checking", self._check_bench, "checked")

    def _check_bench(self) -> None:
        with self._choice.build(None) as built, lock.hold(built.bench_file):
            self._use(built.bench.desk)
            findings = check_bench(built.bench, built.bench_file)
            self._findings = [asdict(finding) for finding in findings]

    def start(self, resume: bool, plan: str = "") -> None:
        with self._lock:
            self._expect("checked")
            request = replace(self._request, resume=resume, plan="" if resume else plan)
            if resume:
                request = replace(request, only=())
            self._error = self._stop_reason = ""
            self._work("running", lambda: self._calibrate(request), "finished")

    def _calibrate(self, request: Request) -> None:
        with self._choice.build(None, self._speed) as built:
            self._use(built.bench.desk)
            runner = Runner(built.bench, built.bench_file, request, self.operator.live.watch)
            self.operator.hands = built.bench.desk.operator
            self.operator.attach(runner.sequence.context)
            self._runner = runner
            self.finished = runner.execute()

    def stop(self, reason: str = STOPPED) -> None:
        """Never refused, and harmless when nothing runs."""
        with self._lock:
            self._stop_reason = self._stop_reason or reason
            if self._desk is not None:
                self._desk.cancel(reason)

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
        alarming = any(finding["fix"] == ALARM for finding in self._findings)
        if runner is not None and runner.run.motor_at_rest is not None:
            alarming = not runner.run.motor_at_rest
        state = {
            "phase": phase,
            "simulated": self.simulated,
            "serial": self._request.serial,
            "operator": self._request.operator,
            "error": self._error,
            "stopping": phase == "running" and bool(self._stop_reason),
            "findings": self._findings,
            "unfinished": self._unfinished,
            "alarm": ALARM if alarming else "",
        }
        if runner is not None:
            state |= self.operator.snapshot() | _progress(runner, self.operator)
        if finished is not None:
            state["outcome"] = _outcome(finished)
        return state


def _progress(runner: Runner, operator: PageOperator) -> dict[str, Any]:
    status, left = operator.status, 0.0
    recorded = runner.run.capture_seconds()
    for step, planned in zip(runner.run.steps, runner.sequence.plan, strict=True):
        if step.status == "not run" and not planned.obstacle:
            left += max(planned.procedure.seconds(runner.run.setup) - recorded.get(step.name, 0), 0)
    return {
        "steps": [
            {"title": s.title, "status": s.status, "detail": s.detail, "now": s.name == status.step}
            for s in runner.run.steps
        ],
        "seconds_left": max(left, status.seconds_left or 0),
    }


def _outcome(finished: Finished) -> dict[str, Any]:
    run = finished.run
    return {
        "verdict": run.verdict,
        "partial": run.partial,
        "reasons": [r.removeprefix(ALARM).strip() for r in (*run.reasons, *finished.warnings)],
        "advice": run.advice,
        "resumable": finished.resumable,
        "artefact": str(finished.artefact),
        "checks": [
            {"text": check.sentence(), "outcome": check.outcome}
            for check in run.checks
            if check.step in run.results
        ],
    }
