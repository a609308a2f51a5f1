"""Which benches can run the auto plan, and how it takes over the captures of the usual steps."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

from tiprig.drivers.bench import Bench
from tiprig.procedures.auto import steps, tasks
from tiprig.procedures.calibration.gyro import spins
from tiprig.procedures.calibration.triads import ACCELEROMETER
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.setup import Setup

ON_THE_ROTOR = ("accel", "gyro", "inclinometer", "swing")
LEAST_TURNS = 1.0
_POSES = len(steps.FITTED_POSES) * steps.FITTED_SECONDS
_POSES += len(steps.VERIFYING_POSES) * steps.VERIFYING_SECONDS
_MOVES = 15.0
"""Seconds in each mounting, for its first turn and the moves between its poses."""
_SECONDS: dict[str, Callable[[Setup], float]] = {
    "accel": lambda setup: 3 * (_POSES + _MOVES),
    "gyro": lambda setup: 6 * sum(plan.seconds for plan in steps.SPINS.values()),
}


def obstacle(bench: Bench) -> str:
    """Why this bench cannot run the plan; "" if it can."""
    if bench.servo is None or bench.servo.manual:
        return "The bench has no driven rotor."
    if bench.servo.max_turns < LEAST_TURNS:
        return f"Its servo.max_turns is under {LEAST_TURNS:g}."
    if bench.tip is None or not set(ACCELEROMETER.channels) <= set(bench.tip.units):
        return "It needs a tip with an accelerometer, to see how that is mounted."
    return ""


def cannot_spin(bench: Bench, setup: Setup) -> str:
    assert bench.servo is not None
    longest = max(tasks.fitted_to(bench.servo, steps.SPINS).values(), key=lambda plan: plan.angle)
    return spins.cannot_spin(bench, setup, longest)


def wanted(live: Collection[str], imported: Collection[str]) -> list[str]:
    """The procedures that the rotor serves.

    An accelerometer from files may since have drifted, so it cannot give the inclinometer a zero.
    """
    tripod = ["inclinometer"] if "accel" in imported else []
    return [name for name in ON_THE_ROTOR if name in live and name not in tripod]


def taken_over(procedure: Procedure, served: list[str], walks: bool) -> Procedure:
    """The first of them to run makes the captures of all. `walks`: whether the run has a walk."""
    if procedure.name not in served:
        return procedure
    mountings = (1 if served == ["swing"] else 3) if procedure.name == served[0] else 0
    early_walk = walks and procedure.name == "inclinometer"
    return replace(
        procedure,
        capture=partial(
            steps.capture_and_walk if early_walk else steps.capture,
            wanted=[*served, *["estimators"] * walks],
        ),
        seconds=_SECONDS.get(procedure.name, procedure.seconds),
        asks=lambda setup: {"mount": mountings},
    )
