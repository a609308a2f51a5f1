"""Typed gravity against latitude and height. Every accelerometer gain rests on it."""

from tiprig.procedures.crosschecks.finding import UNCHECKED, CrossCheck, compared
from tiprig.procedures.gravity import ON_EARTH, allowed_gap
from tiprig.procedures.procedure import Job

RANK = 5
NAME, TITLE = "gravity", "Gravity as typed against latitude and height"


def compare(job: Job) -> list[CrossCheck]:
    setup, (low, high) = job.setup, ON_EARTH
    used = "accel" in job.calibration or any(c.step == "accel" for c in job.captures.values())
    if setup.gravity is None or not used:
        return []
    if setup.gravity_by_place is not None:
        witness, allowed = setup.gravity_by_place, allowed_gap(setup.gravity_uncertainty)
        said = f"the site's latitude and height give {witness:.4f} m/s²"
    elif not low <= setup.gravity <= high:
        witness, allowed = (low + high) / 2, (high - low) / 2
        said = f"no place on Earth has less than {low} or more than {high} m/s²"
    else:
        detail = "Give both gravity, and latitude and height, so that each can check the other."
        caveat = "gravity was not checked"
        return [CrossCheck(NAME, TITLE, "accel", UNCHECKED, detail=detail, caveat=caveat)]
    detail = f"Gravity is mistyped: it is given as {setup.gravity:g} m/s², but {said}. Correct it."
    gap = setup.gravity - witness
    return [
        compared(NAME, TITLE, "accel", gap, allowed, "m/s^2", cause="gravity-typed", detail=detail)
    ]
