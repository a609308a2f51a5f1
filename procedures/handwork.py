"""How long a run takes, with the operator's handwork."""

from collections.abc import Sequence
from dataclasses import replace

from tiprig.procedures.catalogue import Planned
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.run import Run
from tiprig.procedures.setup import Setup

SECONDS = {
    "pose": 15.0,
    "mount": 60.0,
    "incline": 40.0,
    "check_mass": 45.0,
    "load": 45.0,
    "weight": 20.0,
    "walk": 60.0,
    "wave": 60.0,
    "stairs": 25.0,
}
"""To read a prompt and do it, by action. These are estimates: no technician has been timed."""
OTHER = 10.0


def of(procedure: Procedure, setup: Setup) -> float:
    """Seconds of handwork."""
    asks = procedure.asks(setup)
    return sum(count * SECONDS.get(action, OTHER) for action, count in asks.items())


def time_left(plan: Sequence[Planned], run: Run) -> float:
    """Seconds until the verdict. A step's handwork is taken to keep pace with its recording."""
    recorded = replace(run, captures=[c for c in run.captures if not c.rejected]).capture_seconds()
    left = 0.0
    for step, planned in zip(run.steps, plan, strict=True):
        if step.status == "not run" and not (planned.obstacle or planned.from_files):
            seconds = planned.procedure.seconds(run.setup)
            share = max(1 - recorded.get(step.name, 0.0) / seconds, 0.0) if seconds else 1.0
            left += share * (seconds + of(planned.procedure, run.setup))
    return left
