"""Each dead weight against a plate under the tip, or else against its neighbours."""

from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats
from tiprig.procedures.calibration.force.runs import CHECK_MASS
from tiprig.procedures.calibration.weights.holds import PREFIX, Holds, holds_of
from tiprig.procedures.crosschecks.finding import UNCHECKED, CrossCheck, compared
from tiprig.procedures.crosschecks.rests import is_live
from tiprig.procedures.fits.plateaus import level
from tiprig.procedures.procedure import Job

RANK = 50
MISLISTED, HANGER, SKIPPED = "weight-mislisted", "hanger-left-out", "weight-skipped"
OWN_WEIGHT = 10.0
"""Newtons that the crutch itself may add to what the plate feels."""
BEND, LOW_BEND, FIRST_SLOPE = 0.05, 0.25, 2.2
"""The share of a step by which a good cell may be out of line. It is more at low loads, where the
published tip bends twice, and begins at twice its later slope."""
LOW = 0.35
"""The share of the range below which a load is low."""
LIST_IT = "List its mass as weights.hanger, or add it to each load."


@dataclass(frozen=True)
class Curve:
    """One row for each different load but none, rising."""

    loads: Floats
    readings: Floats
    slopes: Floats
    """Reading for each newton, from each load to the next, in a way that friction cannot bend."""
    gap: float
    """The widest hysteresis, in newtons."""


def compare(job: Job) -> list[CrossCheck]:
    captures = job.named(PREFIX)
    if not captures:
        return []
    if (errors := plate_errors(job)) is not None:
        return _skipped(job, errors[0], errors[0] + errors[1]) or [_by_plate(job, *errors)]
    if is_live(captures[0]) and (len(captures) < 3 or captures[-1].info["load"]):
        return []  # friction is only known once the weights have come off
    try:
        holds = holds_of(job)
    except InputError:
        return []
    curve = curve_of(holds)
    if curve is None:
        detail = "It takes four different loads, under which the reading rises."
        title = "Each dead weight against its neighbours"
        return [CrossCheck("weights", title, "force", UNCHECKED, detail=detail)]
    sensed = holds.readings * np.ptp(curve.loads) / np.ptp(curve.readings)
    return _skipped(job, holds.loads, sensed, curve.gap) or [_by_neighbours(job, holds, curve)]


def judged(
    job: Job, name: str, title: str, miss: float, allowed: float, cause: str, detail: str
) -> CrossCheck:
    """Only a wrong or missing weight is mended by a repeat, and that takes the whole sweep."""
    sweep = [c.name for c in job.named(PREFIX)] if cause in (MISLISTED, SKIPPED) else []
    figures = miss, allowed, "N"
    return compared(name, title, "force", *figures, cause=cause, detail=detail, repeat=sweep)


def _skipped(job: Job, loads: Floats, sensed: Floats, gap: float = 0.0) -> list[CrossCheck]:
    """At the bench, a step that was felt hardly at all, though friction cannot hide it."""
    steps, felt = np.abs(np.diff(loads)), np.abs(np.diff(sensed))
    above = np.minimum(loads[1:], loads[:-1]) > 0  # the first may lie in the dead zone
    missed = np.flatnonzero(above & (felt < 0.1 * steps) & (steps > min(2 * gap, 45.0)))
    if not len(missed) or gap > np.ptp(loads) / 4 or not is_live(job.named(PREFIX)[0]):
        return []
    at = missed[0]
    detail = (
        f"A weight was not put on, or not taken off: from {loads[at]:.0f} to {loads[at + 1]:.0f} N "
        "nothing changed. Move the weight before you confirm."
    )
    title = "Each dead weight against the one before"
    return [judged(job, "weights", title, steps[at] - felt[at], 0.9 * steps[at], SKIPPED, detail)]


def plate_errors(job: Job) -> tuple[Floats, Floats] | None:
    """Each load, and how much more the plate felt. None where the tip stood on no plate."""
    felt = [c for c in job.named(PREFIX) if "daq" in c.streams and is_live(c)]
    felt = [c for c in felt if c.streams["daq"].has("ref_force")]
    if len(felt) < 4:  # fewer cannot tell one weight from the plate's scale
        return None
    loads = np.array([capture.info["load"] for capture in felt])
    forces = np.array([level(capture.streams["daq"]["ref_force"]) for capture in felt])
    return (loads, forces - loads) if np.ptp(forces) > 0.05 * np.ptp(loads) else None


def _by_plate(job: Job, loads: Floats, errors: Floats) -> CrossCheck:
    title = "Each dead weight against the force plate"
    allowed = max(4.5 * job.setup.standard_uncertainty("force_plate"), 0.005 * loads.max(), 2.0)
    added = errors - errors[0]
    if "plate_zero" in job.named(PREFIX)[0].info and errors[0] > OWN_WEIGHT + allowed:
        detail = f"With no weight on it, the tip bore {errors[0]:.0f} N: a hanger? {LIST_IT}"
        return judged(job, "weights", title, errors[0], OWN_WEIGHT + allowed, HANGER, detail)
    miss, steps = added[np.abs(added).argmax()], np.diff(added)
    at = int(np.abs(steps[: max(loads.argmax(), 1)]).argmax())
    share = added @ loads / (loads @ loads)
    cause = MISLISTED
    detail = (
        f"Weight {at + 1} is not as listed: it should add {loads[at + 1] - loads[at]:.0f} N, and "
        f"the plate felt {loads[at + 1] - loads[at] + steps[at]:.0f} N. Check it against "
        "weights.masses."
    )
    if np.abs(added - share * loads).max() < np.abs(np.delete(steps, at)).max() + abs(miss) / 10:
        cause = "plate-scale"
        detail = (
            f"The plate feels every weight {100 * share:+.1f}% off. Check force_plate.scale and "
            "gain, and the unit of weights.masses."
        )
        if CHECK_MASS in job.captures:
            cause = "weights-scale"
            detail = (
                f"Every weight is {100 * share:+.1f}% from its listed mass, by a plate that the "
                "check mass vouches for. Check weights.masses, and their unit."
            )
    elif at == 0 and 0 < steps[0] < 0.9 * loads[1]:
        cause = HANGER
        detail = (
            f"The plate felt {steps[0]:.0f} N more than listed from the first weight on: a hanger "
            f"was left out, or that weight is heavier than listed. {LIST_IT}"
        )
    return judged(job, "weights", title, miss, allowed, cause, detail)


def curve_of(holds: Holds) -> Curve | None:
    loads, readings = holds.by_level(holds.loads), holds.by_level(holds.readings)
    ways = np.array([holds.by_level(holds.readings, r) for r in (~holds.falling, holds.falling)])
    kept = np.ones(len(loads), bool)
    if holds.idle.any() and not holds.pulled:
        kept = readings > holds.readings[holds.idle].max() + 0.01 * np.ptp(readings)
    if kept.sum() < 4 or readings[kept][-1] <= readings[kept][0]:
        return None
    loads, readings, ways = loads[kept], readings[kept], ways[:, kept]
    rises = np.diff(ways, axis=1)
    known = np.isfinite(rises).sum(axis=0)
    rises = np.where(known, np.nansum(rises, axis=0) / np.maximum(known, 1), np.diff(readings))
    gap = np.nan_to_num(np.abs(ways[1] - ways[0])).max() * np.ptp(loads) / np.ptp(readings)
    return Curve(loads, readings, rises / np.diff(loads), float(gap))


def _by_neighbours(job: Job, holds: Holds, curve: Curve) -> CrossCheck:
    """A cell's slope may change from step to step, but it does not leap out and back."""
    slopes, steps = curve.slopes, np.diff(curve.loads)
    usual = np.ptp(curve.readings) / np.ptp(curve.loads)
    low = (np.abs(curve.loads[:-1]) < LOW * holds.span) & (not holds.pulled)
    first = (*_beyond(slopes[1:3]), (FIRST_SLOPE if low[0] else 1) * slopes[1])
    beside = [first, *zip(slopes, slopes[2:], strict=False)]
    beside.append(_beyond(slopes[-2:-4:-1]))
    expected = np.array([np.clip(s, min(b), max(b)) for s, b in zip(slopes, beside, strict=True)])
    misses = (slopes - expected) * steps / np.maximum(expected, usual / 3)
    # A wrong load spoils two steps at most, so the others show how much good ones scatter.
    scatter = 4 * np.sort(np.abs(misses))[-3] if len(steps) > 5 else 0.0
    allowed = max(0.025 * holds.span, 0.5 * curve.gap, scatter)
    allowed += np.where(low, LOW_BEND, BEND) * steps
    allowed[-1] += 0.25 * curve.gap  # the top is only ever reached from below
    at = int(np.argmax(np.abs(misses) / allowed))
    detail = (
        f"A weight is not as listed: from {curve.loads[at]:.4g} to {curve.loads[at + 1]:.4g} N, "
        f"the reading rises as for {steps[at] + misses[at]:.3g} N, by the steps beside it, and not "
        f"for {steps[at]:.3g} N. Check those two loads against the list, and that the cell is not "
        "at the end of its range."
    )
    title = "Each dead weight against its neighbours"
    return judged(job, "weights", title, misses[at], allowed[at], MISLISTED, detail)


def _beyond(slopes: Floats) -> tuple[float, ...]:
    """What an end step's slope may be, given the next two."""
    near, far = slopes
    return (near, far, near * (near / far) ** 2) if min(near, far) > 0 else (near, far)
