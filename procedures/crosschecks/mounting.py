"""The axes that the auto plan recognised against those that the operator mounted.

It takes any order, so a wrong `tip.mounting` looks like an operator who chose another. Two seats
confirm it, if they were mounted as suggested or the operator agreed with what the rig saw. So does
a walk under the cameras.
"""

from collections.abc import Mapping
from dataclasses import replace

from tiprig.procedures.capture import Capture
from tiprig.procedures.crosschecks.finding import AGREE, DISAGREE, UNCHECKED, CrossCheck
from tiprig.procedures.procedure import Job

RANK = 5
NAME, TITLE = "mounting", "The axes that the rig recognised against those that were mounted"
PREFIX, ANSWERS = "mounting-", "face-"


def confirmed_axes(captures: Mapping[str, Capture]) -> set[str]:
    told = [
        capture.info for name, capture in captures.items() if name.startswith((PREFIX, ANSWERS))
    ]
    return {
        facts["crutch_axis"]
        for facts in told
        if facts.get("agreed") or (facts.get("asked"), 1) == (facts["crutch_axis"], facts["way"])
    }


def compare(job: Job) -> list[CrossCheck]:
    turns = job.named(PREFIX)
    if not turns:
        return []
    agreed = CrossCheck(NAME, TITLE, turns[0].step, AGREE)
    if denied := [answer for answer in job.named(ANSWERS) if not answer.info["agreed"]]:
        detail = (
            f"tip.mounting in the bench file seems wrong: by it, the tip's {_axis(denied[0])} axis "
            "faced outward on the rotor, and the operator saw another. Correct it; start afresh."
        )
        return [replace(agreed, outcome=DISAGREE, cause="mounting-typed", detail=detail)]
    if len(confirmed_axes(job.captures)) >= 2:
        return [agreed]
    if len({turn.info["crutch_axis"] for turn in turns}) < 2:
        return []
    detail = (
        f"The mountings were about {', '.join(map(_axis, turns))}, not as the prompts suggested. "
        "If they were made as suggested, tip.mounting in the bench file is wrong."
    )
    caveat = "" if "walk" in job.captures else "tip.mounting was not checked"
    return [replace(agreed, outcome=UNCHECKED, detail=detail, caveat=caveat)]


def _axis(capture: Capture) -> str:
    return f"{'+' if capture.info['way'] > 0 else '-'}{capture.info['crutch_axis']}"
