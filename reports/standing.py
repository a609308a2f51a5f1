"""What a run rests on, and what must be said beside its verdict."""

from collections.abc import Mapping

from tiprig.procedures.crosschecks.finding import UNCHECKED
from tiprig.procedures.run import Run
from tiprig.reports.wording import listed

JUDGED = ("pass", "fail", "inconclusive")
"""The verdicts of a run that came to its end."""


def caveats(run: Run) -> list[str]:
    """`Run.caveats`, and what an artefact that holds no cross-checks could not say of itself."""
    said = run.caveats()
    if run.kind == "calibration" and not run.crosschecks and "force" in run.results:
        said.append("the force scale was not checked")
    return sorted(said, key=lambda caveat: "force scale" not in caveat)


def void_sentence(notice: Mapping[str, str]) -> str:
    when = f" on {notice['date'][:10]}" if notice.get("date") else ""
    who = f" by {notice['by']}" if notice.get("by") else ""
    return f"This run was withdrawn as void{when}{who}: {notice['reason'].rstrip('.')}."


def measured(run: Run) -> str:
    """When its captures were made, which for a reanalysis is not when it started."""
    return run.original.get("started", run.started)


def operators(run: Run) -> list[str]:
    """All who made a capture that was used, in order, and whoever ended the run."""
    names = [capture.operator for capture in run.captures if not capture.rejected]
    if not any(names):  # read without its captures
        others = (step.operator for step in run.steps if step.operator != run.operator)
        names = [name for joined in others for name in joined.split(", ")]
    return list(dict.fromkeys(filter(None, (*names, run.operator))))


def references_used(run: Run) -> dict[str, list[str]]:
    """For each reference that a result rests on or was checked by, the steps that used it."""
    users: dict[str, list[str]] = {}
    for step, result in run.results.items():
        for name in result.references:
            users.setdefault(name, []).append(step)
    weighed = any(c.name == "force_scale" and c.outcome != UNCHECKED for c in run.crosschecks)
    witness = "check_mass" if "force_plate" in users else "force_plate"
    if weighed and "force" in run.results and witness in run.setup.references:
        users.setdefault(witness, ["force"])
    return users


def lacks(run: Run) -> list[str]:
    """What a certificate would need, and this run does not state."""
    wanted = []
    if not run.laboratory.get("name", "").strip():
        wanted.append("the laboratory's name")
    unnamed = [step.title for step in run.steps if step.taken and not step.operator.strip()]
    if not operators(run):
        wanted.append("the operator's name")
    elif unnamed:
        wanted.append(f"the name of who took: {listed(unnamed)}")
    for field, what in (("certificate", "a certificate number"), ("due", "a due date")):
        names = [
            f"the {name.replace('_', ' ')}"
            for name in references_used(run)
            if not getattr(run.setup.references.get(name), field, "").strip()
        ]
        if names:
            wanted.append(f"{what} for {listed(names)}")
    return wanted
