"""The dead weights against the unloaded reading, which sees a mass that every load lacks or has.

The curve, carried down to that reading, must arrive at a believable force. A dead zone puts it
above zero, and nothing puts it below.
"""

import math

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.calibration.weights.holds import PREFIX, holds_of
from tiprig.procedures.crosschecks.dead_weights import (
    HANGER,
    LIST_IT,
    MISLISTED,
    Curve,
    curve_of,
    judged,
    plate_errors,
)
from tiprig.procedures.crosschecks.finding import CrossCheck
from tiprig.procedures.crosschecks.rests import is_live
from tiprig.procedures.procedure import Job

RANK = 65
NAME, TITLE = "unloaded", "The dead weights against the unloaded reading"
DEAD_ZONE = (10.0, 60.0)
"""Newtons at which a tip v1 begins to answer: its preload, and its limit."""
STRAIGHT_BELOW, STRAIGHT_ABOVE = 105.0, 180.0
"""Newtons. The published tip v1 is straight below the one, and above the other."""
KNEE = (42.0, 20.0)
"""Newtons by which its upper line may arrive below zero, or above the lower line."""
USUAL_GAP = 45.0
"""Newtons of hysteresis that those figures allow for."""


def compare(job: Job) -> list[CrossCheck]:
    if "force" not in job.calibration or not job.named(PREFIX) or plate_errors(job) is not None:
        return []
    holds = holds_of(job)
    curve = curve_of(holds)
    if curve is None or holds.pulled or not holds.idle.any() or curve.slopes[:2].min() <= 0:
        return []
    rises = curve.readings - holds.readings[holds.idle].mean()
    start, by_next = curve.loads[:2] - rises[:2] / curve.slopes[:2]
    least, most = -0.02 * holds.span - 3 * abs(start - by_next) - curve.gap, math.inf
    if job.setup.tip_model == "v1" and is_live(holds.captures[0]):
        slack = max(curve.gap - USUAL_GAP, 0.0)
        most = DEAD_ZONE[1] + slack
        if curve.loads[1] <= STRAIGHT_BELOW and "hanger" not in holds.captures[0].info:
            least = DEAD_ZONE[0] - slack
        miss = _upper_line(curve, rises, start)
        allowed = KNEE[int(miss > 0)] + slack
        if miss > allowed or (miss < -allowed and start >= least):
            detail = (
                "One of the first weights is not as listed: the heavier loads all read as if they "
                f"were {'lighter' if miss > 0 else 'heavier'}. Check the weights and any hanger "
                "against the bench file."
            )
            return [judged(job, NAME, TITLE, miss, allowed, MISLISTED, detail)]
    if start > most:
        detail = (
            f"The first weight seems lighter than listed: the tip would answer only from "
            f"{start:.0f} N. Check it against weights.masses, then the tip's preload."
        )
        return [judged(job, NAME, TITLE, start, most, MISLISTED, detail)]
    detail = (
        f"A hanger seems left out of the loads: by the two lightest, the unloaded reading stands "
        f"for {start:.3g} N, where {least:.3g} N is the least that is believable. {LIST_IT}"
    )
    detail += ' If there is none, write hanger = "0 kg".' if least > 0 else ""
    usual = max(2 * least, 0.0)
    return [judged(job, NAME, TITLE, min(start - usual, 0.0), usual - least, HANGER, detail)]


def _upper_line(curve: Curve, rises: Floats, start: float) -> float:
    """By how many newtons the heavier loads' line arrives below zero, or above `start`."""
    upper = curve.loads >= STRAIGHT_ABOVE
    if upper.sum() < 3:
        return 0.0
    zero = np.median((curve.loads - rises / np.median(curve.slopes[upper[:-1]]))[upper])
    return float(min(zero, 0) + max(zero - np.clip(start, 0, DEAD_ZONE[1]), 0))
