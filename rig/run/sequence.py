"""Takes an open bench through a plan, step by step."""

import threading
import traceback
from collections.abc import Sequence

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture, InputError, Stopped, TiprigError
from tiprig.drivers.operator import Prompt
from tiprig.procedures import catalogue
from tiprig.procedures.capture import Capture
from tiprig.procedures.catalogue import Planned
from tiprig.procedures.context import Context
from tiprig.procedures.run import Run, Step
from tiprig.procedures.setup import Setup
from tiprig.run import analysis
from tiprig.run.analysis import Limits
from tiprig.run.record import log, new_run, now


class _Repeat(Exception):
    """Unwinds a capture so that a step can start again."""

    def __init__(self, step: str, reason: str) -> None:
        super().__init__(reason)
        self.step = step


class StepSequence:
    """Fills in a run. The first step that is refused, faults or is aborted ends the sequence."""

    def __init__(self, run: Run, plan: Sequence[Planned], context: Context, limits: Limits) -> None:
        self.run, self.plan, self.context, self._limits = run, plan, context, limits
        self._repeat_wanted = threading.Event()
        self._repeats: dict[str, int] = {}
        run.captures = context.attempts
        run.steps = [analysis.new_step(planned.procedure) for planned in plan]
        for step, planned in zip(run.steps, plan, strict=True):
            step.detail = planned.obstacle

    def repeat_step(self) -> None:
        """Drop the captures of the step in hand, and take them again. Safe from any thread."""
        self._repeat_wanted.set()

    def _notice_repeat(self) -> None:
        if self._repeat_wanted.is_set():
            self._repeat_wanted.clear()
            raise _Repeat(self.context.step, "The operator chose to repeat the step.")

    def perform(self) -> None:
        """Do every step that the bench can. A failure is recorded in its step, not raised."""
        pollers = self.context.bench.desk.pollers
        pollers.append(self._notice_repeat)
        try:
            while not self._pass_through():
                pass
        except Exception as error:
            self.fail(error)
        finally:
            pollers.remove(self._notice_repeat)

    def _pass_through(self) -> bool:
        """Steps share captures, so a repeat starts from the top; kept captures cost no time."""
        self.run.results.clear()
        self.run.as_found.clear()
        for step in self.run.steps:
            step.status = "not run"
        try:
            for step, planned in zip(self.run.steps, self.plan, strict=True):
                if not planned.obstacle:
                    self._perform(step, planned)
        except _Repeat as repeat:
            log(self.run, f"{repeat.step}: repeated. {repeat}")
            own = [c for c in self.context.captures.values() if c.step == repeat.step]
            self.context.withdraw(own, str(repeat))
            return False
        return True

    def _perform(self, step: Step, planned: Planned) -> None:
        context, procedure = self.context, planned.procedure
        context.bench.desk.check()
        context.step = step.name
        context.calibration = analysis.calibration_for(self.run, procedure)
        log(self.run, f"{step.name}: started" + (" from files" if planned.from_files else ""))
        context.show(procedure.title)
        if not planned.from_files:
            procedure.capture(context)
        try:
            analysis.analyse(self.run, procedure, self._limits)
        except BadCapture as refusal:
            attempt = self._repeats[step.name] = self._repeats.get(step.name, 0) + 1
            params = {"capture": step.name, "attempt": attempt}
            offer = Prompt("repeat", f"{refusal} Repeat this step?", "yes_no", params)
            if not planned.from_files and context.ask(offer):
                raise _Repeat(step.name, str(refusal)) from refusal
            raise
        step.status = "done"
        log(self.run, f"{step.name}: done")

    def fail(self, error: BaseException) -> None:
        """Lay a failure on the step in hand, or on the run when no step is left."""
        if isinstance(error, Stopped | KeyboardInterrupt):
            status = "aborted"
        else:
            status = "refused" if isinstance(error, InputError) else "fault"
        detail = str(error) or "Stopped."
        if status == "fault" and not isinstance(error, TiprigError):
            detail = f"The program failed ({error!r}). The artefact's log has the details."
            log(self.run, "".join(traceback.format_exception(error)))
        log(self.run, f"{status}: {detail}")
        pairs = zip(self.run.steps, self.plan, strict=True)
        left = [step for step, planned in pairs if step.status != "done" and not planned.obstacle]
        if not left or any(step.status != "not run" for step in left):
            self.run.reasons.append(detail)
            return
        step = next((step for step in left if step.name == self.context.step), left[0])
        if step is not left[0]:
            left[0].detail = f"It needs the captures of: {step.title}."
        step.status, step.detail = status, detail

    def conclude(self) -> None:
        self.run.finished = now()
        analysis.conclude(self.run, self._limits)


def run_steps(
    bench: Bench,
    setup: Setup,
    only: Sequence[str] = (),
    limits: Limits | None = None,
    simulated: bool = False,
    finished: Sequence[Capture] = (),
) -> Run:
    """Run procedures by name on an open bench and judge them, storing nothing.

    The captures in `finished` are not made again.
    """
    run = new_run("", simulated, setup)
    plan = catalogue.plan(bench, setup, only)
    sequence = StepSequence(run, plan, Context(bench, setup, finished), limits or {})
    sequence.perform()
    sequence.conclude()
    return run
