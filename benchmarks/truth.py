"""A run's coefficients against the simulator's hidden truth. Shares no code with the fits."""

from typing import NamedTuple

import numpy as np

from tiprig.drivers.sim.later import later_day
from tiprig.procedures.correct import correct, range_flags

LOADS = np.arange(100.0, 401.0, 50.0)
ANGLES = np.arange(-45.0, 46.0, 15.0)


class Score(NamedTuple):
    errors: list[float]
    stated: list[float]
    """U for each error."""


def _score(errors, stated, scale=1.0) -> Score:
    errors, stated = np.broadcast_arrays(np.multiply(errors, scale), np.multiply(stated, scale))
    return Score(np.abs(errors).ravel().tolist(), stated.ravel().tolist())


def _triad(step: str, ours: dict, true: dict) -> dict[str, Score]:
    unit, scale = {"accel": ("m/s²", 1), "gyro": ("°/s", 180 / np.pi)}[step]
    stated, gains = ours["uncertainty"], np.array(true["gains"])
    found = {
        f"{step} gain [%]": _score(ours["gains"] - gains, stated["gains"], 100 / gains),
        f"{step} bias [{unit}]": _score(
            np.subtract(ours["bias"], true["bias"]), stated["bias"], scale
        ),
    }
    if ours.get("aligned", "hand_turns" not in ours):
        across = ~np.eye(3, dtype=bool)
        gaps = np.subtract(ours["matrix"], true["matrix"])[across]
        found[f"{step} axes [°]"] = _score(gaps, np.array(stated["matrix"])[across], 180 / np.pi)
    return found


def _force(ours: dict, true: dict) -> Score:
    """The static curve, against the tip's curve without its friction."""
    volts = np.interp(LOADS, true["forces"], true["knots"])
    read = np.interp(volts, ours["knots"], ours["forces"])
    return _score(read - LOADS, np.interp(volts, ours["knots"], ours["uncertainty"]["forces"]))


def _tilt(ours: dict, true: dict) -> Score:
    errors, stated = [], []
    for axis in true.keys() & ours.keys():
        fitted, part, doubts = ours[axis], true[axis], ours["uncertainty"][axis]
        volts = part["offset"] + part["sensitivity"] * np.sin(np.radians(ANGLES + part["mounting"]))
        sines = np.clip((volts - fitted["offset"]) / fitted["sensitivity"], -1, 1)
        errors += [*(np.degrees(np.arcsin(sines)) - fitted["mounting"] - ANGLES)]
        stated += [doubts["mounting"]] * len(ANGLES)
    return _score(errors, stated)


def scores(results: dict, truth: dict) -> dict[str, Score]:
    """By quantity, from `values` by step."""
    found = {}
    for step in ("accel", "gyro"):
        if step in results:
            found |= _triad(step, results[step], truth[step])
    if "knots" in results.get("force", {}):
        found["force curve [N]"] = _force(results["force"], truth["force"])
    if "inclinometer" in results:
        found["inclinometer [°]"] = _tilt(results["inclinometer"], truth["inclinometer"])
    return found


def held_in_use(results: dict, world) -> dict[str, float]:
    """By sensor, the share of a later day's corrected readings that lie within `in_use`.

    As its conditions say, only readings inside the calibrated range count.
    """
    day = later_day(world)
    sensors = {step: values for step, values in results.items() if "in_use" in values}
    corrected, shares = correct(day.raw, sensors), {}
    outside = range_flags(day.raw, sensors)
    for step, values in sensors.items():
        prefix = {"accel": "acc_", "gyro": "gyr_", "inclinometer": "incl_"}.get(step, step)
        names = [name for name in day.true if name.startswith(prefix)]
        errors = np.concatenate([corrected[name] - day.true[name] for name in names])
        known = [np.isfinite(day.true[name]) & (outside.get(name, 0) == 0) for name in names]
        errors = errors[np.concatenate(known)]
        errors = np.degrees(errors) if values["in_use"]["unit"] == "deg" else errors
        shares[step] = float(np.mean(np.abs(errors) <= values["in_use"]["bound"]))
    return shares
