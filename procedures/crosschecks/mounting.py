"""The axes that the auto plan recognised against those that it asked for.

It takes any order, so a wrong `tip.mounting` looks like an operator who chose another. Two seats
that were mounted as asked confirm it, and so does a walk under the cameras.
"""

from tiprig.procedures.crosschecks.finding import AGREE, UNCHECKED, CrossCheck
from tiprig.procedures.procedure import Job

RANK = 32
NAME, TITLE = "mounting", "The axes that were mounted against those that were asked for"


def compare(job: Job) -> list[CrossCheck]:
    turns = job.named("mounting-")
    seen = [(turn.info["asked"], turn.info["crutch_axis"], turn.info["way"]) for turn in turns]
    if len({axis for _, axis, _ in seen}) < 2:
        return []
    if len({axis for asked, axis, way in seen if (asked, 1) == (axis, way)}) >= 2:
        return [CrossCheck(NAME, TITLE, turns[0].step, AGREE)]
    order = ", ".join(f"{'+' if way > 0 else '-'}{axis}" for _, axis, way in seen)
    detail = (
        f"The mountings were about {order}, not as the prompts suggested. If they were made as "
        "suggested, tip.mounting in the bench file is wrong."
    )
    caveat = "" if "walk" in job.captures else "tip.mounting was not checked"
    return [CrossCheck(NAME, TITLE, turns[0].step, UNCHECKED, detail=detail, caveat=caveat)]
