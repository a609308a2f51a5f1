"""The tip's accelerometer against the vertical, while the tip is loaded."""

import math

from tiprig.procedures.calibration.force import runs
from tiprig.procedures.calibration.force.lean import lean
from tiprig.procedures.calibration.weights import holds
from tiprig.procedures.crosschecks.finding import UNCHECKED, CrossCheck, compared
from tiprig.procedures.procedure import Job

RANK = 45
NAME, TITLE = "lean", "The shaft against the vertical, under load"
ALLOWED, ALLOWED_RAW = 7.0, 9.0
"""Degrees, which cost 0.7% and 1.2% of the force. A raw accelerometer may be 2° off by itself."""
ASKEW = 45.0
"""Nobody presses at such a lean."""


def compare(job: Job) -> list[CrossCheck]:
    loaded = job.named(runs.PREFIX) + [c for c in job.named(holds.PREFIX) if c.info["load"]]
    leans = {c.name: math.degrees(found) for c in loaded if math.isfinite(found := lean(c, job))}
    if not leans:
        detail = "No capture holds the accelerometer, in a known unit, beside the force."
        return [CrossCheck(NAME, TITLE, "force", UNCHECKED, detail=detail)] if loaded else []
    allowed = ALLOWED if job.calibration.get("accel", {}).get("aligned") else ALLOWED_RAW
    worst = max(leans.values())
    detail = (
        f"The crutch leant by {worst:.0f}° under load, which makes the force "
        f"{100 * (1 - math.cos(math.radians(worst))):.1f}% wrong. Keep it upright."
    )
    if worst > ASKEW:
        detail = (
            f"By its accelerometer, the crutch leant by {worst:.0f}° under load. If it was "
            "upright, the tip's mounting is wrong: correct tip.mounting, or --mounting."
        )
    repeat = [name for name, found in leans.items() if found > allowed]
    figures = worst, allowed, "deg"
    return [
        compared(NAME, TITLE, "force", *figures, cause="crutch-leans", detail=detail, repeat=repeat)
    ]
