"""The main job: one tip through one bench, to an artefact and a report."""

import json
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tiprig.bench import lock
from tiprig.bench.file import BenchFile
from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BenchFault, InputError, StopNotConfirmed, Stopped, TiprigError
from tiprig.drivers.operator import Prompt, Status
from tiprig.drivers.recorder import Watcher
from tiprig.procedures import catalogue
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.run import Run
from tiprig.procedures.setup import Setup
from tiprig.reports.history.lookup import last_calibration
from tiprig.reports.standing import lacks
from tiprig.reports.store import folders as store
from tiprig.reports.store.artefact import write_artefact
from tiprig.reports.store.json_record import to_json
from tiprig.reports.wording import listed
from tiprig.run import analysis, daily, limits, safety
from tiprig.run.inputs import any_simulated, captures_from, reader_notes, with_mounting
from tiprig.run.journal import Journal
from tiprig.run.record import log, new_run, now
from tiprig.run.redo import Redo
from tiprig.run.request import CARRIED, Request, resumed
from tiprig.run.sequence import StepSequence
from tiprig.run.signals import on_stop_signals


@dataclass(frozen=True)
class Finished:
    run: Run
    artefact: Path
    checksum: str
    report: Path | None
    """None when it could not be written; `warnings` then says why."""
    resumable: bool = False
    warnings: Sequence[str] = ()


class _NotResumed(Stopped):
    """Ends a resumed run before it has begun, and so leaves no artefact."""


class Runner:
    """Refuses a bad request when it is made; `execute` then does the work, once."""

    def __init__(
        self, bench: Bench, bench_file: BenchFile, request: Request, watcher: Watcher | None = None
    ) -> None:
        self.bench, self._bench_file = bench, bench_file
        serial = store.clean_serial(request.serial)
        simulated = bench_file.simulated
        folder = store.tip_folder(request.store, serial)
        earlier = Journal.latest(folder, simulated) if request.resume else None
        self._redo: Redo | None = None
        if request.resume:
            request = resumed(request, earlier)
            if earlier and (record := earlier.header.get("redone")):
                self._redo = Redo.from_record(record, request.store)
        elif request.redo:
            self._redo = Redo.of_last_run(request, simulated)
            request = self._redo.request(request)
        redo = self._redo
        setup = replace(bench_file.setup(), method=request.method or "best")
        setup = replace(setup, plan=request.plan or catalogue.default_plan(bench, setup))
        self.request = request = replace(request, plan=setup.plan, method=setup.method)
        self.run = run = new_run(serial, simulated, setup)
        run.operator, run.note = request.operator.strip(), request.note
        run.batch, run.redone = request.batch.strip(), redo.record(request.store) if redo else {}
        run.bench_file, run.laboratory = bench_file.text, dict(bench_file.laboratory)
        run.conditions = {**bench_file.conditions, **request.conditions}

        imported = list(earlier.header["imported"] if earlier else request.files)
        self._kept: list[Capture] = []
        if redo and not earlier:
            self._kept = redo.kept(bench_file.text)
            imported += redo.from_files()
            if again := [c.step for c in self._kept if c.step in map(_step, request.files)]:
                raise InputError(f"The last run has the step {again[0]}; add it to --redo.")
        plan = catalogue.plan(bench, setup, request.only, imported)
        steps = {planned.procedure.step for planned in plan}
        run.partial = any(p.step not in steps for p in catalogue.standard_steps(bench))
        self._imports = captures_from(request.files, setup)
        run.simulated |= any_simulated([*self._kept, *self._imports])
        if with_mounting(setup, self._imports).mounting != setup.mounting:
            raise InputError("The files' mounting is not the bench file's tip.mounting; mend one.")
        self._journal = earlier or Journal(folder / f"{run.id}.journal", self._header(imported))
        if not _same_setup(self._journal.header["setup"], setup):
            raise InputError(
                "The site, tip or references in the bench file have changed since the unfinished "
                "run began. Put them back, or start without --resume."
            )
        self._journal.ask_for_room = self._ask_for_room
        context = Context(bench, setup, keep=self._keep, watcher=watcher)
        chosen = limits.parse(request.limits)
        if redo and not request.limits:
            chosen = analysis.limits_used(redo.earlier)
        self.sequence = StepSequence(run, plan, context, chosen, offers=True)

    def _keep(self, capture: Capture) -> None:
        if not capture.taken:
            capture.operator, capture.taken = self.run.operator, now()
        self._journal.keep(capture)

    def _header(self, imported: list[str]) -> dict[str, Any]:
        run = self.run
        return {
            "id": run.id,
            "serial": run.serial,
            "simulated": self._bench_file.simulated,
            "started": run.started,
            "setup": _as_json(run.setup),
            "bench_file": run.bench_file,
            "imported": imported,
            "redone": run.redone,
            "request": {n: _as_json(getattr(self.request, n)) for n in (*CARRIED, "simulation")},
        }

    def execute(self) -> Finished:
        """Whatever goes wrong once the bench is reached is recorded in the run, not raised."""
        with on_stop_signals(self.bench.desk.cancel), lock.hold(self._bench_file):
            store.check_store(self.request.store, self.run.serial)
            self.run.previous = (
                self._redo.earlier.previous  # what the tip arrived with
                if self._redo
                else last_calibration(self.request.store, self.run.serial, self.run.simulated)
            )
            if self.request.resume:
                self._take_up_journal()
            self._journal.begin()
            problems = self._at_the_bench()
            self.sequence.conclude()
            daily.remember(self.request.store, self._bench_file, self.run)
            return self._save(problems)

    def _ask_for_same_tip(self, live: bool) -> None:
        header, run = self._journal.header, self.run
        question = (
            f"The run of {header['started'][:16].replace('T', ' ')} is unfinished. "
            "Unwind any cable on the rotor: its turns are counted afresh. "
            f"Is the tip on the bench still the same one, {run.serial}?"
        )
        try:
            same = self.bench.desk.ask(
                Prompt("same_tip", question, "yes_no", {"serial": run.serial})
            )
        except Stopped as stop:
            raise _NotResumed(str(stop)) from stop
        if not same:
            raise _NotResumed(
                "Not resumed. The unfinished run is kept; start a new one for this tip."
            )
        if live:
            safety.rezero(self.bench)

    def _take_up_journal(self) -> None:
        header, run = self._journal.header, self.run
        kept, damaged = self._journal.captures()
        run.captures += kept
        run.simulated |= any_simulated(kept)
        log(run, f"Resumed run {header['id']} of {header['started']} with {len(kept)} captures.")
        if header["bench_file"] != run.bench_file:
            log(
                run, f"The earlier captures were made with this bench file:\n{header['bench_file']}"
            )
        for name in damaged:
            self._warn(f"The journal's {name} is damaged, and will be captured again.")

    def _at_the_bench(self) -> list[str]:
        """Do the steps, and return what went wrong in closing the instruments."""
        run, sequence, teardown = self.run, self.sequence, safety.Teardown()
        live = any(not (planned.from_files or planned.obstacle) for planned in sequence.plan)
        try:
            if lacking := lacks(run):
                self._warn(f"This will be a test report. A certificate needs {listed(lacking)}.")
            if self._redo:
                log(run, "Redoing {steps}; the rest is kept from run {id}.".format(**run.redone))
            for capture in (*self._kept, *self._imports):
                sequence.context.add(capture)
            daily.recall(self.request.store, self._bench_file, sequence)
            for note in reader_notes(self._imports):
                self._warn(note)
            for problem in analysis.reference_problems(run, list(run.setup.references)):
                self._warn(f"{problem} A result that rests on it cannot pass.")
            with safety.opened(self.bench, teardown, interrupt=False) if live else nullcontext():
                for role, instrument in self.bench.instruments().items() if live else ():
                    run.instruments[role] = instrument.identity()
                if self.request.resume:
                    self._ask_for_same_tip(live)
                sequence.perform()
        except _NotResumed:
            self._journal.close(needed=True)
            raise
        except StopNotConfirmed as alarm:
            run.reasons.insert(0, str(alarm))
            with suppress(TiprigError):  # at once, since saving the run takes seconds
                self._warn(str(alarm))
        except Exception as error:
            sequence.fail(error)
        run.motor_at_rest = teardown.motor_at_rest
        if run.motor_at_rest:
            log(run, "The motor was stopped, and seen to be at rest.")
        for problem in teardown.problems:
            log(run, problem)
        return teardown.problems

    def _warn(self, text: str) -> None:
        log(self.run, text)
        self.bench.desk.show(Status("", text, facts={"warning": True}))

    def _ask_for_room(self, message: str) -> bool:
        text = f"{message} Make room or mend the store. Try to save it again?"
        return bool(self.bench.desk.ask(Prompt("free_space", text, "yes_no")))

    def _save(self, problems: Sequence[str]) -> Finished:
        from tiprig.reports.certificate.writing import write_report

        run, warnings = self.run, list(problems)
        artefact = store.artefact_path(self.request.store, run)
        self._journal.close(needed=True)
        try:
            checksum = write_artefact(run, artefact)
        except TiprigError as error:
            kept = "Every finished capture is kept: go on with --resume."
            failure = StopNotConfirmed if run.motor_at_rest is False else BenchFault
            raise failure(" ".join([*run.reasons, str(error), kept])) from error
        unfinished = run.verdict in ("stopped", "fault", "refused")
        self._journal.close(needed=unfinished)
        if not unfinished:
            with suppress(TiprigError, OSError):  # the run is saved; --resume names any damage
                folder, simulated = self._journal.folder.parent, self._journal.header["simulated"]
                for older in Journal.unfinished(folder, simulated):
                    older.retire_if_repeated(run.results)
        report: Path | None = artefact.with_suffix(".html")
        try:
            write_report(run, artefact.with_suffix(".html"), checksum)
        except (TiprigError, OSError) as error:
            report = None
            warnings.append(f"No report: {error} Make it later with `tiprig report`.")
        return Finished(run, artefact, checksum, report, self._journal.folder.exists(), warnings)


def _step(procedure: str) -> str:
    return catalogue.procedure(procedure).step


def _same_setup(kept: Mapping[str, Any], setup: Setup) -> bool:
    """Facts and references that were added since, as by an upgrade, do no harm."""
    today = _as_json(setup)
    today["references"] = {name: today["references"].get(name) for name in kept["references"]}
    return {key: value for key, value in today.items() if key in kept} == kept


def _as_json(value: Any) -> Any:
    return json.loads(to_json(value, {}))
