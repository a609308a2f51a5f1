"""The force reference's scale against a check mass, and against what the tip should read.

A check mass weighed in this run settles it: if the tip then reads otherwise, the tip has changed,
which is what a calibration is for. One weighed earlier in the day is weighed again first.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tiprig.drivers.references.weights import AIR_DENSITY, WEIGHT_DENSITY
from tiprig.drivers.units import G, conversion, is_kind, si_factor
from tiprig.procedures.calibration.force.runs import CHECK_MASS, PREFIX
from tiprig.procedures.calibration.weights.loads import ANY_GRAVITY
from tiprig.procedures.capture import Capture
from tiprig.procedures.crosschecks.dead_weights import plate_errors
from tiprig.procedures.crosschecks.finding import AGREE, DISAGREE, UNCHECKED, CrossCheck, compared
from tiprig.procedures.fits.force.model import newtons_per_reading, static_force
from tiprig.procedures.procedure import Job

RANK = 60
NAME = "force_scale"
DEVIATIONS = 3.0
ZEROING = 0.2
"""Standard uncertainty in N of a weighing, from the plate's noise and zero."""
UNLISTED = 2.0
"""That of a plate which the bench file does not list, and which cannot give a pass anyway."""
FINE = 2.0
"""Per cent. A check that allows more says so beside the verdict."""
LAST, LAST_BY_WEIGHTS, NOMINAL = 3.0, 8.0, 20.0
"""Per cent by which a good tip may differ from its last calibration; from one where either is a
quadratic through dead weights; and from its nominal sensitivity."""
GAINS = (1, 2, 5, 10, 20, 50, 100)
"""The positions of a plate amplifier's switch."""
SLIPS = (0.1, 2, 10)
"""Factors that a misread scale gives as readily as a wrong gain. Both are named either way."""
POUND = 0.45359237
NOT_CHECKED = "the force scale was not checked"


def compare(job: Job) -> list[CrossCheck]:
    weighed, values = job.captures.get(CHECK_MASS), job.calibration.get("force")
    found = [_by_check_mass(job, weighed)] if weighed else []
    if values is None:
        return found
    by_tip = [check for check in (_by_last(job, values), _by_nominal(job, values)) if check]
    if not job.named(PREFIX):  # the plate vouches for dead weights only if it bore them
        weighed = None
        if plate_errors(job) is None:
            found = [check for check in found if check.cause]
    if weighed and "run" in weighed.info:
        again = " The check mass agreed earlier today, so weigh it and press again."
        return found + [
            replace(c, detail=c.detail + again, repeat=[CHECK_MASS]) if c.cause else c
            for c in by_tip
        ]
    if weighed or plate_errors(job) is not None:
        return found + [_overruled(check) for check in by_tip]
    cure = " If they are right, the tip has changed: "
    if job.named(PREFIX):
        cure += "list a check mass under [references.check_mass], which settles it."
    else:
        cure += "correct tip.force_sensitivity, or calibrate it in a new store."
    return [*found, _unchecked(job, by_tip)] + [
        replace(check, detail=check.detail + cure) if check.cause else check for check in by_tip
    ]


def _unchecked(job: Job, by_tip: list[CrossCheck]) -> CrossCheck:
    """The tip's own past is a weak witness: it may have been calibrated on the same wrong scale."""
    caveat = NOT_CHECKED
    if agreed := [check for check in by_tip if check.outcome == AGREE]:
        witness = "last calibration" if agreed[0].name == "force_last" else "nominal sensitivity"
        caveat += f", except to {agreed[0].allowed:g}% against the tip's {witness}"
    title = "The dead weights' scale against a force plate"
    detail = "No plate weighed the weights, so an error that they all share cannot be seen."
    if job.named(PREFIX):
        title = "The plate against the check mass"
        detail = "No check mass was weighed. At a bench, list one under [references.check_mass]."
    return CrossCheck(NAME, title, "force", UNCHECKED, detail=detail, caveat=caveat)


def _overruled(check: CrossCheck) -> CrossCheck:
    if check.outcome != DISAGREE:
        return check
    detail = (
        f"The tip differs by {check.difference:+.1f}%. A known mass vouches for the reference, so "
        "it is the tip that differs, and this calibration takes that in."
    )
    caveat = "the tip is far from its nominal sensitivity" if check.name == "force_nominal" else ""
    return replace(check, outcome=UNCHECKED, cause="", detail=detail, caveat=caveat)


def _by_check_mass(job: Job, weighed: Capture) -> CrossCheck:
    setup, mass, reading = job.setup, weighed.info["mass"], weighed.info["reading"]
    weight = mass * (setup.gravity or G) * (1 - AIR_DENSITY / WEIGHT_DENSITY)
    doubt = math.hypot(
        math.hypot(setup.standard_uncertainty("force_plate") or UNLISTED, ZEROING) / weight,
        setup.standard_uncertainty("check_mass") / mass,
        0.0 if setup.gravity else ANY_GRAVITY,
    )
    ratio, allowed = reading / weight, 100 * DEVIATIONS * doubt
    evidence = f"the {mass:g} kg check mass weighs {weight:.1f} N, and read {reading:.1f} N"
    leeway = allowed / min(abs(ratio), 1.0) + 0.3  # the plate's error is in newtons
    cause, verdict, cure = _explained(job, ratio, leeway)
    if abs(ratio / POUND - 1) < leeway / 100:
        cause, verdict = "check-mass-mislisted", "The check mass seems to be in pounds"
        cure = "Correct references.check_mass.mass."
    else:
        cure += " Check too that the mass is the listed one, and lay alone on the plate."
    found = compared(
        NAME,
        "The plate against the check mass",
        "force",
        *(100 * (ratio - 1), allowed, "%"),
        cause=cause,
        detail=f"{verdict}: {evidence}. {cure}",
        repeat=[CHECK_MASS],
    )
    if found.outcome == DISAGREE:
        return found
    when = f" in run {weighed.info['run']}, earlier that day" if "run" in weighed.info else ""
    caveat = f"the force scale was checked only to {allowed:.0f}%" if allowed > FINE else ""
    return replace(found, detail=f"{evidence[0].upper()}{evidence[1:]}{when}.", caveat=caveat)


def _by_last(job: Job, values: Mapping[str, Any]) -> CrossCheck | None:
    """By slope, since a tip's zero moves more than its gain."""
    last = job.previous.get("force")
    if not last or last["polarity"] != values["polarity"]:
        return None
    factor = conversion(last["input_unit"], values["input_unit"])
    low = max(values["range"][0], factor * last["range"][0])
    high = min(values["range"][1], factor * last["range"][1])
    if not factor or high - low < 0.25 * np.ptp(values["range"]):
        return None
    readings = np.linspace(low, high, 50)
    then, now = static_force(readings / factor, last), static_force(readings, values)
    ratio = float(np.polyfit(then, now, 1)[0])
    allowed = LAST_BY_WEIGHTS if "quadratic" in (last["model"], values["model"]) else LAST
    title = "The force curve against the tip's last calibration"
    return _by_tip(job, "force_last", title, ratio, allowed, "its last calibration")


def _by_nominal(job: Job, values: Mapping[str, Any]) -> CrossCheck | None:
    nominal, unit = job.setup.force_sensitivity, values["input_unit"]
    if not nominal or not is_kind(unit, "voltage"):
        return None
    ratio = newtons_per_reading(values) / si_factor(unit, "voltage") / abs(nominal)
    title = "The force curve against the tip's nominal sensitivity"
    return _by_tip(job, "force_nominal", title, ratio, NOMINAL, f"its nominal {nominal:g} N/V")


def _by_tip(
    job: Job, name: str, title: str, ratio: float, allowed: float, witness: str
) -> CrossCheck:
    cause, verdict, cure = _explained(job, ratio, allowed)
    if not job.named(PREFIX):
        cause, verdict = "weights-scale", "The weights seem wrongly listed"
        cure = "Check the masses, and their unit."
    detail = f"{verdict}: the tip comes out at {ratio:.3g} times {witness}. {cure}"
    figures = 100 * (ratio - 1), allowed, "%"
    return compared(name, title, "force", *figures, cause=cause, detail=detail)


def _explained(job: Job, ratio: float, allowed: float) -> tuple[str, str, str]:
    """The cause, in a word and in a clause, and the cure. A gain can only be wrong by a step."""
    if ratio < 0:
        return "plate-inverted", "The plate's sign is wrong", "Correct force_plate.inverted."
    plates = [c.info.get("plate", {}) for c in (*job.named(CHECK_MASS), *job.named(PREFIX))]
    typed = [float(plate["gain"]) for plate in plates[:1] if plate.get("driver") == "bertec"]
    steps = {gain / listed for gain in GAINS for listed in typed or GAINS} - {1}
    step = min(steps, key=lambda factor: abs(ratio / factor - 1))
    if abs(ratio / step - 1) > allowed / 100 or (any(plates) and not typed):
        cure = "Correct force_plate.scale, from the plate's own sheet."
        return "plate-scale", "The plate's scale is wrong", cure
    switch = f"would be at {step * typed[0]:g}, not {typed[0]:g}" if typed else "may have moved"
    if step in SLIPS:
        return (
            "plate-scale",
            f"The plate's scale is wrong by a factor of {step:g}",
            f"Check force_plate.scale against the plate's sheet, then the amplifier's gain, whose "
            f"switch {switch}.",
        )
    cure = f"Its switch {switch}: make it and force_plate.gain agree; else check force_plate.scale."
    return "amplifier-gain", "The amplifier's gain is not the listed one", cure
