"""Takes an open bench through a plan, step by step."""

import threading
import traceback
from collections.abc import Collection, Sequence

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture, InputError, Stopped, TiprigError
from tiprig.drivers.operator import Prompt
from tiprig.procedures import catalogue
from tiprig.procedures.auto.mounting import PREFIX as MOUNTING
from tiprig.procedures.calibration.force.runs import CHECK_MASS
from tiprig.procedures.capture import Capture
from tiprig.procedures.catalogue import Planned
from tiprig.procedures.context import Context
from tiprig.procedures.crosschecks.rests import is_live
from tiprig.procedures.run import Run, Step
from tiprig.procedures.setup import Setup
from tiprig.procedures.warm_up import warm_up
from tiprig.run import analysis
from tiprig.run.analysis import Limits
from tiprig.run.checkpoint import Checkpoint
from tiprig.run.record import log, new_run, now
from tiprig.run.redo import require_same_tip
from tiprig.run.terminal import TakeBack


class _Repeat(Exception):
    """Unwinds a capture, so that a step's captures, or those named, are taken again."""

    def __init__(self, step: str, reason: str, captures: Collection[str] = ()) -> None:
        super().__init__(reason)
        self.step, self.captures = step, captures


class StepSequence:
    """Fills in a run. The first step that is refused, faults or is aborted ends the sequence."""

    def __init__(
        self,
        run: Run,
        plan: Sequence[Planned],
        context: Context,
        limits: Limits,
        offers: bool = False,
    ) -> None:
        """With `offers`, a step that misses a limit may be redone, or may end the run."""
        self.run, self.plan, self.context, self._limits = run, plan, context, limits
        self.checkpoint = Checkpoint(run, context, offers)
        self.last_typed: Capture | None = None
        """The capture that holds the last typed reading, while that can be taken back."""
        self._typed_before = 0
        self._repeat_wanted = threading.Event()
        self._repeats: dict[str, int] = {}
        self._warm = False
        self._warming = 0.0
        """Seconds on the bench's clock."""
        context.before_capture, context.after_capture = self._before_capture, self._after_capture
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

    def _after_capture(self) -> None:
        if self.context.bench.desk.typed > self._typed_before:
            self.last_typed = self.context.attempts[-1]
        self._crosscheck()

    def _before_capture(self) -> None:
        self._typed_before = self.context.bench.desk.typed
        if not self._warm:
            clock = self.context.bench.clock
            began, waited = clock.now(), warm_up(self.context)
            self._warm = True
            self._warming += clock.now() - began
            if waited:
                log(self.run, waited)

    def _crosscheck(self) -> None:
        """Stop at the first disagreement, unless the operator takes the repeat that may mend it."""
        for found in analysis.witness(self.run)[:1]:
            log(self.run, f"Cross-check '{found.name}' disagrees ({found.cause}). {found.detail}")
            captures = [self.context.captures[name] for name in found.repeat]
            if captures and all(map(is_live, captures)):
                what = "that capture" if len(captures) == 1 else f"those {len(captures)} captures"
                if self._offer(found.name, f"{found.detail} Then repeat {what}?", found.cause):
                    self._warm &= found.name not in ("same_tip", "temperature")
                    raise _Repeat(found.step, found.detail, found.repeat)
            raise BadCapture(found.detail)

    def _offer(self, subject: str, question: str, cause: str = "") -> bool:
        attempt = self._repeats[subject] = self._repeats.get(subject, 0) + 1
        params = {"capture": subject, "attempt": attempt, "cause": cause}
        return bool(self.context.ask(Prompt("repeat", question, "yes_no", params)))

    def perform(self) -> None:
        """Do every step that the bench can. A failure is recorded in its step, not raised."""
        desk, clock = self.context.bench.desk, self.context.bench.clock
        pollers, began = desk.pollers, (desk.prompts, desk.typed, clock.now() - desk.waited)
        pollers.append(self._notice_repeat)
        try:
            while not self._pass_through():
                pass
        except Exception as error:
            self.fail(error)
        finally:
            pollers.remove(self._notice_repeat)
            self.run.hands = {
                "prompts": desk.prompts - began[0],
                "typed": desk.typed - began[1],
                "bench_seconds": clock.now() - desk.waited - began[2] - self._warming,
            }

    def _pass_through(self) -> bool:
        """Steps share captures, so a repeat starts from the top; kept captures cost no time."""
        self.run.results.clear()
        self.run.as_found.clear()
        for step in self.run.steps:
            step.status = "not run"
        pairs = zip(self.run.steps, self.plan, strict=True)
        left = [(step, planned) for step, planned in pairs if not planned.obstacle]
        try:
            while left:
                step, planned = left.pop(0)
                self._perform(step, planned)
                if self._ends_the_run(step, planned, [later for _, later in left]):
                    for skipped, _ in left:
                        skipped.detail = f"The run was ended after: {step.title}."
                    break
        except TakeBack:
            typed, self.last_typed = self.last_typed, None
            if typed is not None and not typed.rejected:
                log(self.run, f"The reading of {typed.name} was taken back.")
                self.context.withdraw([typed], "The operator took its reading back.")
            return False
        except _Repeat as repeat:
            log(self.run, f"{repeat.step}: repeated. {repeat}")
            self.checkpoint.outcomes.pop(repeat.step, None)
            held = self.context.captures
            own = [held[name] for name in repeat.captures]
            own = own or [capture for capture in held.values() if capture.step == repeat.step]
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
            self._crosscheck()  # which may know the cause
            if not planned.from_files and self._offer(step.name, f"{refusal} Repeat this step?"):
                raise _Repeat(step.name, str(refusal)) from refusal
            raise
        self._crosscheck()
        if self.run.redone and step.name in (redone := self.run.redone["steps"].split(", ")):
            require_same_tip(self.run, redone)
        if not planned.from_files:
            self.checkpoint.question_the_serial()
        step.status = "done"
        log(self.run, f"{step.name}: done")

    def _ends_the_run(self, step: Step, planned: Planned, later: Sequence[Planned]) -> bool:
        checks = analysis.checks_of(self.run, step, self._limits)
        failed, more = analysis.outcome_of(checks) == "fail", any(not p.from_files for p in later)
        try:
            choice = self.checkpoint.after(step, checks, not planned.from_files, more)
        except Stopped:
            if not later or failed:
                return True  # the verdict is known, and a stop must not hide it
            raise
        if choice == "redo":
            raise _Repeat(
                step.name, f"The step was redone: {analysis.missed(checks)[0].sentence()}"
            )
        if choice == "end" and not failed:
            raise Stopped(f"The run was ended after an inconclusive step: {step.title}.")
        return choice == "end"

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
        measured = [
            c
            for name, c in self.context.captures.items()
            if not name.startswith((MOUNTING, CHECK_MASS))
        ]
        for step in self.run.steps:
            own = [c for c in measured if c.step == step.name and c.taken]
            step.operator = ", ".join(dict.fromkeys(c.operator for c in own if c.operator))
            step.taken = own[0].taken if own else ""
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
