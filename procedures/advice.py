"""What to try after a missed limit: the likeliest cause first, from the evidence of the run.

A blunder that a cross-check sees never gets here, since it stops the run. So where the
cross-checks agree, the bench is cleared, and the advice says so.
"""

import numpy as np

from tiprig.procedures.crosschecks.finding import AGREE
from tiprig.procedures.run import Run
from tiprig.procedures.verdict import CONDITIONAL_PASS, UNDECIDABLE, Check

SENSORS = {"accel": "accelerometer", "gyro": "gyroscope"}
_OF_THE_IMU = {
    "bias": "The {sensor}'s bias is the part's own, and no mounting can cause it. Replace the IMU.",
    "nonorthogonality": "The {sensor}'s axes are out of square within the part. Replace the IMU.",
    "misalignment": "The {sensor} sits askew in the tip. Check tip.mounting in the bench file, "
    "then open the tip and seat its board.",
    "held_out": "The {sensor} does not repeat its own readings. Rest the bench on a firm floor, "
    "let the tip warm up, and try again. If it fails again, replace the IMU.",
}
_RESTARTED = (
    "The tip was switched off and on after its inertial steps, and its biases moved. Calibrate it "
    "again, and leave it switched on."
)
_BY_SOURCE = {
    "noise": "Take it again with the standard plan, which records for longer.",
    "gravity": "Give local gravity with a smaller uncertainty.",
}


def advice_for(run: Run, missed: list[Check]) -> list[str]:
    missed = [check for check in missed if check.step in run.results]
    sensors = [check for check in missed if check.step != "estimators"]
    found = []
    if missed and not sensors and any(c.name == "same_tip" and c.caveat for c in run.crosschecks):
        found.append(_RESTARTED)
    for check in sensors or missed:  # a walk is scored with the sensors' coefficients
        found += _for(run, check, missed)
    return list(dict.fromkeys(filter(None, found)))


def _for(run: Run, check: Check, missed: list[Check]) -> list[str]:
    result, measured = run.results[check.step], check.measurement
    if (
        measured is not None
        and measured.budget
        and check.outcome in (UNDECIDABLE, CONDITIONAL_PASS)
    ):
        source = max(measured.budget, key=lambda name: measured.budget[name])
        if source in run.setup.references or source in _BY_SOURCE:
            cure = _BY_SOURCE.get(source, "Use a finer one, or list its calibrated uncertainty.")
            name = source.replace("_", " ")
            return [f"{check.limit.title} is undecided mostly for the {name}. {cure}"]
    if check.step in SENSORS and measured is not None and (own := _of_the_imu(run, check, missed)):
        seen = result.advice if check.limit.name in ("held_out", "noise") else []
        return seen or [own.format(sensor=SENSORS[check.step])]
    return result.advice or [step.advice for step in run.steps if step.name == check.step]


def _of_the_imu(run: Run, check: Check, missed: list[Check]) -> str:
    if check.limit.name == "noise":
        noisy = {c.step for c in missed if c.limit.name == "noise"}
        if noisy >= SENSORS.keys():
            return (
                "Both sensors are noisy, so the bench may shake, or the tip's supply or filter "
                "setting is wrong. Switch off fans and pumps, and try again."
            )
        return "The {sensor} alone is noisy. Check its filter setting; else replace the IMU."
    if check.limit.name != "gain":
        return _OF_THE_IMU.get(check.limit.name, "")
    gains = run.results[check.step].values["gains"]
    error = abs(check.measurement.value) if check.measurement else 0.0
    if 100 * np.abs(gains / np.median(gains) - 1).max() < min(check.limit.value, error / 2):
        return (
            "All three gains of the {sensor} are off alike, which points at a setting and not at "
            "the part. Check its range in the firmware against the unit in the bench file."
        )
    counted = any(c.name == "turns" and c.outcome == AGREE for c in run.crosschecks)
    cleared = ", and the tip did not slip" if check.step == "gyro" and counted else ""
    return f"The {{sensor}}'s gains differ from axis to axis{cleared}. Replace the IMU."
