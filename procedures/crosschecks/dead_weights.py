"""Each dead weight against a plate under the tip, or else against its neighbours and no load."""

import math
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats
from tiprig.procedures.calibration.weights.holds import PREFIX, Holds, holds_of
from tiprig.procedures.crosschecks.finding import DISAGREE, UNCHECKED, CrossCheck, compared
from tiprig.procedures.crosschecks.rests import is_live
from tiprig.procedures.fits.plateaus import level
from tiprig.procedures.procedure import Job

RANK = 50
MISLISTED, HANGER = "weight-mislisted", "hanger-left-out"
OWN_WEIGHT = 10.0
"""Newtons that the crutch itself may add to what the plate feels."""
BEND, LOW_BEND, FIRST_SLOPE = 0.05, 0.25, 2.0
"""The share of a step by which a good cell may be out of line. It is more at low loads, where the
published tip bends twice, and begins at twice its later slope."""
LOW = 0.35
"""The share of the range below which a load is low."""
DEAD_ZONE = (10.0, 60.0)
"""Newtons at which a tip v1 begins to answer: its preload, and its limit."""
STRAIGHT_BELOW, STRAIGHT_ABOVE, KNEE = 105.0, 180.0, (-42.0, 20.0)
"""Newtons. A tip v1 is straight below and above, and the upper line's zero lies so near the
lower's."""
LIST_IT = "List its mass as weights.hanger, or add it to each load."


@dataclass(frozen=True)
class _Curve:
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
        return [_by_plate(job, *errors)]
    if is_live(captures[0]) and (len(captures) < 3 or captures[-1].info["load"]):
        return []  # friction is only known once the weights have come off
    try:
        holds = holds_of(job)
    except InputError:
        return []
    curve = _curve(holds)
    if curve is None:
        detail = "It takes four different loads, under which the reading rises."
        title = "Each dead weight against its neighbours"
        return [CrossCheck("weights", title, "force", UNCHECKED, detail=detail)]
    neighbours, unloaded = _by_neighbours(job, holds, curve), _by_unloaded(job, holds, curve)
    return [neighbours] if neighbours.outcome == DISAGREE else [neighbours, *unloaded]


def _found(
    job: Job, name: str, title: str, miss: float, allowed: float, cause: str, detail: str
) -> CrossCheck:
    """Only a wrong weight from the rack is mended by a repeat, and that takes the whole sweep."""
    sweep = [capture.name for capture in job.named(PREFIX)] if cause == MISLISTED else []
    figures = miss, allowed, "N"
    return compared(name, title, "force", *figures, cause=cause, detail=detail, repeat=sweep)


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
    if errors[0] > OWN_WEIGHT + allowed:
        detail = f"With no weight on it, the tip bore {errors[0]:.0f} N: a hanger? {LIST_IT}"
        return _found(job, "weights", title, errors[0], OWN_WEIGHT + allowed, HANGER, detail)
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
    elif at == 0 and 0 < steps[0] < 0.9 * loads[1]:
        cause = HANGER
        detail = (
            f"The plate felt {steps[0]:.0f} N more than listed from the first weight on: a hanger "
            f"was left out, or that weight is heavier than listed. {LIST_IT}"
        )
    return _found(job, "weights", title, miss, allowed, cause, detail)


def _curve(holds: Holds) -> _Curve | None:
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
    return _Curve(loads, readings, rises / np.diff(loads), float(gap))


def _by_neighbours(job: Job, holds: Holds, curve: _Curve) -> CrossCheck:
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
    return _found(job, "weights", title, misses[at], allowed[at], MISLISTED, detail)


def _beyond(slopes: Floats) -> tuple[float, ...]:
    """What an end step's slope may be, given the next two."""
    near, far = slopes
    return (near, far, near * near / far) if min(near, far) > 0 else (near, far)


def _by_unloaded(job: Job, holds: Holds, curve: _Curve) -> list[CrossCheck]:
    """Where the curve meets the unloaded reading. A dead zone puts that above zero, never below."""
    if holds.pulled or not holds.idle.any() or curve.slopes[:2].min() <= 0:
        return []
    rises = curve.readings - holds.readings[holds.idle].mean()
    start, by_next = curve.loads[:2] - rises[:2] / curve.slopes[:2]
    least, most = -0.02 * holds.span - 3 * abs(start - by_next) - curve.gap, math.inf
    upper, slack = curve.loads >= STRAIGHT_ABOVE, max(curve.gap - 45, 0.0)
    title = "The dead weights against the unloaded reading"
    if job.setup.tip_model == "v1" and is_live(holds.captures[0]):
        most = DEAD_ZONE[1] + slack
        if curve.loads[1] <= STRAIGHT_BELOW and "hanger" not in holds.captures[0].info:
            least = DEAD_ZONE[0] - slack
        if upper.sum() >= 3:
            zero = np.median((curve.loads - rises / np.median(curve.slopes[upper[:-1]]))[upper])
            miss = min(zero, 0) + max(zero - np.clip(start, 0, DEAD_ZONE[1]), 0)
            detail = (
                f"One of the first weights is not as listed: the heavier loads all read as if "
                f"they were {abs(miss):.0f} N {'lighter' if miss > 0 else 'heavier'}. Check the "
                "weights and any hanger against the bench file."
            )
            allowed = abs(KNEE[int(miss > 0)]) + slack
            if miss > allowed or (miss < -allowed and start >= least):
                return [_found(job, "unloaded", title, miss, allowed, MISLISTED, detail)]
    if start > most:
        detail = (
            f"The first weight seems lighter than listed: the tip would answer only from "
            f"{start:.0f} N. Check it against weights.masses, then the tip's preload."
        )
        return [_found(job, "unloaded", title, start, most, MISLISTED, detail)]
    usual = max(2 * least, 0.0)
    detail = (
        f"A hanger seems left out of the loads: by the two lightest, the unloaded reading stands "
        f"for {start:.3g} N, where {least:.3g} N is the least that is believable. {LIST_IT}"
    )
    if least > 0:
        detail += ' If there is none, write hanger = "0 kg".'
    miss = min(start - usual, 0.0)
    return [_found(job, "unloaded", title, miss, usual - least, HANGER, detail)]
