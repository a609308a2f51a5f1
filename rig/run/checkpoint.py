"""What the operator is told as soon as a step has its result, and asked if that is a bad one."""

from collections import Counter
from dataclasses import replace
from typing import Literal

from tiprig.drivers.errors import Stopped
from tiprig.drivers.operator import Prompt
from tiprig.procedures.advice import advice_for
from tiprig.procedures.context import Context
from tiprig.procedures.run import Run, Step
from tiprig.procedures.verdict import Check
from tiprig.reports import arrival
from tiprig.run import analysis
from tiprig.run.record import log

REDOS = 2
"""Offered for one step. With no end to them, a poor tip would at last pass by chance."""
NAMED = 3
"""Missed limits that a question spells out."""


class Checkpoint:
    def __init__(self, run: Run, context: Context, offers: bool) -> None:
        self._run, self._context, self._offers = run, context, offers
        self.outcomes: dict[str, str] = {}
        """By step: `pass`, `fail` or `inconclusive`."""
        self._seen: set[tuple[object, ...]] = set()
        self._redos: Counter[str] = Counter()
        self._serial_confirmed = False

    def question_the_serial(self) -> None:
        """Another tip's pass, stored under this serial, would be handed out as this one's."""
        run = self._run
        doubt = arrival.question(arrival.excesses(replace(run, verdict="pass")), run.serial)
        if doubt and self._offers and not self._serial_confirmed:
            if not self._context.ask(Prompt("same_tip", doubt, "yes_no", {"serial": run.serial})):
                raise Stopped(f"This tip is not {run.serial}. Start again with its own serial.")
            self._serial_confirmed = True
            log(run, f"The operator confirmed the serial. {doubt}")

    def after(
        self, step: Step, checks: list[Check], live: bool, more: bool
    ) -> Literal["go on", "redo", "end"]:
        """A step can be redone if it was `live`; the run can be ended if `more` hands-on steps
        follow. A result that was only worked out again is not told twice."""
        context, missed = self._context, analysis.missed(checks)
        outcome = self.outcomes[step.name] = analysis.outcome_of(checks)
        own = ((c.name, c.attempt) for c in context.captures.values() if c.step == step.name)
        if (seen := (step.name, outcome, *own)) in self._seen:
            return "go on"
        said = [f"{step.title}: {outcome.upper()}.", *(c.sentence() for c in missed[:NAMED])]
        context.show(" ".join(said), outcome=outcome)
        if missed and self._offers:
            advice = advice_for(self._run, missed)[:1]
            if live and self._redos[step.name] < REDOS:
                text = " ".join([*said, *advice, "Redo this step?"])
                if self._asked("redo", text, step):
                    self._redos[step.name] += 1
                    return "redo"
            text = f"The tip cannot pass now ({step.title}: {outcome}). End the run here?"
            if more and self._asked("end_run", text, step):
                return "end"
        self._seen.add(seen)
        return "go on"

    def _asked(self, action: str, text: str, step: Step) -> bool:
        return bool(self._context.ask(Prompt(action, text, "yes_no", {"step": step.name})))
