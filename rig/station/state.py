"""A run as the page draws it."""

from typing import Any

from tiprig.drivers.bench import Bench
from tiprig.procedures import catalogue, handwork
from tiprig.procedures.auto import planning
from tiprig.procedures.crosschecks.finding import AGREE
from tiprig.procedures.setup import Setup
from tiprig.reports.arrival import arrival_lines
from tiprig.reports.standing import JUDGED, lacks
from tiprig.run.request import Request
from tiprig.run.runner import Finished, Runner
from tiprig.run.safety import ALARM
from tiprig.run.summary import reservations, steps_to_redo
from tiprig.station.operator import PageOperator


def choices(bench: Bench, setup: Setup, defaults: Request) -> dict[str, Any]:
    """The plans and steps that this bench offers, and those that are chosen at first."""
    usual = {p.procedure.step for p in catalogue.plan(bench, setup, defaults.only)}
    extras = [p.name for p in catalogue.procedures() if not (p.standard or p.stands_in_for)]
    named = [*(defaults.only), "standard", *extras]
    steps = [
        {"name": p.procedure.name, "title": p.procedure.title, "chosen": p.procedure.step in usual}
        for p in catalogue.plan(bench, setup, named)
        if not p.obstacle or p.procedure.step in usual
    ]
    plans = [catalogue.default_plan(bench, setup), "standard", "quick"]
    plans += [] if planning.obstacle(bench) else ["auto"]
    return {"plans": list(dict.fromkeys(plans)), "steps": steps}


def progress(runner: Runner, operator: PageOperator) -> dict[str, Any]:
    status, sequence = operator.status, runner.sequence
    left = handwork.time_left(sequence.plan, runner.run)
    return {
        "steps": [
            {
                "title": step.title,
                "status": step.status,
                "detail": step.detail,
                "now": step.name == status.step,
                "outcome": sequence.checkpoint.outcomes.get(step.name, ""),
            }
            for step in runner.run.steps
        ],
        "seconds_left": max(left, status.seconds_left or 0),
        "can_take_back": sequence.last_typed is not None and not sequence.last_typed.rejected,
    }


def outcome(finished: Finished) -> dict[str, Any]:
    run = finished.run
    blamed = steps_to_redo(run)
    return {
        "id": run.id,
        "verdict": run.verdict,
        "reservations": reservations(run),
        "arrival": arrival_lines(run),
        "lacks": lacks(run),
        "partial": run.partial,
        "reasons": [r.removeprefix(ALARM).strip() for r in (*run.reasons, *finished.warnings)],
        "advice": run.advice,
        "resumable": finished.resumable,
        "redo": [
            {"name": step.procedure, "title": step.title, "blamed": step.name in blamed}
            for step in run.steps
            if step.status == "done" and run.verdict in JUDGED
        ],
        "artefact": str(finished.artefact),
        "checks": [
            {"text": check.sentence(), "outcome": check.outcome, "met": check.met}
            for check in run.checks
            if check.step in run.results
        ]
        + [
            {
                "text": f"{f.title}: {f.outcome}. {f.detail}",
                "outcome": f.outcome,
                "met": f.outcome == AGREE,
            }
            for f in run.crosschecks
        ],
    }
