"""Each capture against the others: one tip must have made them all, without a restart."""

import math
from dataclasses import replace

from tiprig.procedures.capture import Capture
from tiprig.procedures.crosschecks.bias_steps import Jump, find_jumps
from tiprig.procedures.crosschecks.finding import AGREE, DISAGREE, UNCHECKED, CrossCheck
from tiprig.procedures.crosschecks.rests import is_live, rests_of
from tiprig.procedures.procedure import Job

RANK = 20
TITLE = "The tip's readings at rest, in each capture against the others"
ANOTHER_TIP = 18.0
"""Chi-squared against a restart, beyond which it is another tip."""
BETWEEN_FILES = 6.0
"""Files may be days apart, and one real bias moved by 0.15 m/s² in such a time."""
POOLED = ("accel", "gyro")
"""The steps that fit one bias to all their captures."""


def compare(job: Job) -> list[CrossCheck]:
    with_tip = [capture for capture in job.captures.values() if "tip" in capture.streams]
    if len(with_tip) < 2:
        return []
    agreed = CrossCheck("same_tip", TITLE, with_tip[-1].step, AGREE)
    rests = rests_of(job)
    if rests is None or len(rests.captures) < 2:
        detail = "Fewer than two captures show the accelerometer at rest, in a known unit."
        return [replace(agreed, outcome=UNCHECKED, detail=detail)]
    found = []
    for jump in find_jumps(rests):
        first = rests.captures[jump.capture]
        at = next(n for n, capture in enumerate(with_tip) if capture is first)
        found.append(_judged(replace(agreed, step=first.step), jump, with_tip[:at], with_tip[at:]))
    found.sort(key=lambda check: (check.cause != "tip-swapped", check.outcome == AGREE))
    return found[:1] or [agreed]


def _judged(
    agreed: CrossCheck, jump: Jump, before: list[Capture], after: list[Capture]
) -> CrossCheck:
    live = is_live(before[-1]) and is_live(after[0])
    evidence = (
        f"from {_called(after[0])} on, the size of gravity reads {jump.gravity:.3f} m/s² "
        f"differently, and the gyroscope at rest {math.degrees(jump.rate):.2f} °/s"
    )
    allowed = ANOTHER_TIP * (1 if live else BETWEEN_FILES)
    found = replace(agreed, difference=math.sqrt(max(jump.restarts, 0.0)), unit="restarts")
    found = replace(found, allowed=math.sqrt(allowed))
    if jump.restarts > allowed:
        detail = (
            f"Another tip seems to be connected: {evidence}, more than a restart explains. "
            "Check the serial, and use the tip that the run began with. If it is that tip, start "
            "the run afresh."
        )
        repeat = [capture.name for capture in after]
        return replace(found, outcome=DISAGREE, cause="tip-swapped", detail=detail, repeat=repeat)
    pooled = [[c.name for c in part if c.step in POOLED and is_live(c)] for part in (before, after)]
    if live and all(pooled):
        detail = (
            f"The tip was switched off and on, or changed for one much like it: {evidence}. One "
            "bias cannot fit both parts. Check the serial and the tip's power, and take the "
            "earlier inertial captures again."
        )
        found = replace(found, difference=None, allowed=None, unit="")
        return replace(
            found, outcome=DISAGREE, cause="power-cycle", detail=detail, repeat=pooled[0]
        )
    detail = f"The tip was restarted, which harms no step: {evidence}."
    caveat = "the tip was restarted, so only its serial shows that it is the same one"
    return replace(found, detail=detail, caveat=caveat if live else "")


def _called(capture: Capture) -> str:
    return f"'{capture.name}'" if is_live(capture) else capture.streams["tip"].source
