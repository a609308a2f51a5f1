"""How the tip sat in its holder, against the cameras or the tip's last calibration.

A tip that is clamped askew is so on all three seats, so its spin axes are still square. The
standard plan has the protractor to see that (`tilt`); the auto plan has only these witnesses.
"""

import math
from dataclasses import replace

import numpy as np

from tiprig.procedures.calibration.inclinometer.rotor import ROTOR
from tiprig.procedures.calibration.inclinometer.sweeps import PREFIX as SWEEP
from tiprig.procedures.calibration.inclinometer.zero import DEVIATIONS
from tiprig.procedures.crosschecks.finding import AGREE, UNCHECKED, CrossCheck, compared
from tiprig.procedures.crosschecks.mounting import PREFIX as MOUNTINGS
from tiprig.procedures.fits.inertial.alignment import frame_error
from tiprig.procedures.fits.triad import nearest_rotation, rotation_vector
from tiprig.procedures.procedure import Job

RANK = 33
NAME, TITLE = "seating", "The tip's seat in its holder against a second witness"
CAVEAT = "only the holder shows that the tip sat straight"
GROSS = 8.0
"""Degrees that anyone would see. A wrong sign gives twice the crutch's lean."""


def compare(job: Job) -> list[CrossCheck]:
    if seen := job.calibration.get("inclinometer", {}).get("by_cameras"):
        return [_by_the_cameras(seen["difference"], seen["allowed"])]
    by_tripod = any(pose.info.get("reference") != ROTOR for pose in job.named(SWEEP))
    aligned = job.calibration.get("accel", {}).get("aligned")
    if by_tripod or "walk" in job.captures or not (job.named(MOUNTINGS) and aligned):
        return []
    return [_by_the_last(job)]


def _by_the_last(job: Job) -> CrossCheck:
    now, last = job.calibration["accel"], job.previous.get("accel", {})
    unseen = CrossCheck(NAME, TITLE, "accel", UNCHECKED, caveat=CAVEAT)
    cure = "A walk under cameras would show it, as would --plan standard with a protractor."
    # Only a tip that went on to the force plate is known to have left the holder since.
    pressed = job.previous.get("force", {}).get("measured", "")
    if not (last.get("aligned") and pressed and pressed >= last.get("measured", "")):
        return replace(unseen, detail=f"No earlier clamping of this tip is on record. {cure}")
    turn = nearest_rotation(np.array(now["matrix"]) @ np.linalg.inv(last["matrix"]))
    gap = math.degrees(np.abs(rotation_vector(turn)).max())
    each = math.degrees(frame_error(job.setup.standard_uncertainty("fixture")))
    allowed = DEVIATIONS * math.hypot(each, each)
    if gap <= allowed:
        return CrossCheck(NAME, TITLE, "accel", AGREE, gap, allowed, "deg")
    # No disagreement: the last clamping may have been the crooked one, or the tip been repaired.
    detail = (
        f"The tip's axes lie {gap:.2f}° from those of its last calibration: it sat askew in its "
        f"holder then or now, or its sensor has moved. Clamp it again, and calibrate again. {cure}"
    )
    caveat = f"the tip's axes lie {gap:.1f}° from its last ones, so it may have sat askew"
    return replace(unseen, detail=detail, caveat=caveat)


def _by_the_cameras(gap: float, allowed: float) -> CrossCheck:
    evidence = f"cameras and holder put upright {gap:.2f}° apart, where {allowed:.2f}° is allowed"
    cause, repeat = "markers-askew", ["walk"]
    detail = (
        f"The markers sit askew on the crutch, or the tip sat askew in its holder: {evidence}. "
        "Set the markers square, and walk again. If they are square, check tip.mounting in the "
        "bench file, clamp the tip again, and start afresh."
    )
    if gap > GROSS:
        cause, repeat = "mounting-typed", []
        detail = (
            f"tip.mounting in the bench file seems wrong: {evidence}. Check it, and which way "
            "round the tip and the markers sit on the crutch."
        )
    figures = "inclinometer", gap, allowed, "deg"
    return compared(NAME, TITLE, *figures, cause=cause, detail=detail, repeat=repeat)
