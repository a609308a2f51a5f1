"""Applies a calibration to a recording."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.drivers.units import conversion
from tiprig.procedures.fits.force.model import force_from
from tiprig.procedures.fits.tilt.model import TILT_AXES, tilt_from
from tiprig.procedures.procedure import Calibration

VECTORS = {
    "accel": ("acc", "acceleration"),
    "gyro": ("gyr", "angular rate"),
    "mag": ("mag", "magnetic field"),
}
"""Step to its channels' prefix and their kind of quantity."""


def correct(recording: Recording, calibration: Calibration) -> Recording:
    """A copy with every calibrated channel in SI; the magnetometer stays in its calibration's unit.

    Vectors stay in the sensor's axes. Other channels are carried as they are. `info["corrected"]`
    lists the channels that changed, and a note counts readings above or below a calibrated range.
    """
    result = recording.rows(slice(None))
    changed = _corrected_channels(recording, calibration)
    for name, (samples, unit) in changed.items():
        result.channels[name], result.units[name] = samples, unit
    result.info["corrected"] = list(changed)
    for name, side in range_flags(recording, calibration).items():
        # An unloaded tip lies below the force range half of the time, which is no news.
        idles = name == "force" and calibration["force"]["dead_zone"] is not None
        if count := np.count_nonzero(side > 0 if idles else side):
            result.notes.append(
                f"{count} of {len(side)} '{name}' readings are outside the calibrated range; "
                "their values are extrapolated."
            )
    return result


def calibrated_channels(steps: Iterable[str]) -> list[str]:
    """The channels that these steps' coefficients apply to."""
    channels = {step: list(axes(prefix)) for step, (prefix, _) in VECTORS.items()}
    channels |= {"force": ["force"], "inclinometer": [f"incl_{axis}" for axis in TILT_AXES]}
    return [name for step in steps for name in channels.get(step, [])]


def range_flags(recording: Recording, calibration: Calibration) -> dict[str, NDArray[np.int_]]:
    """For force and tilt: -1 below the calibrated range (force's dead zone), 1 above it, else 0."""
    flags = {}
    for name, values, unit in _scalars(recording, calibration):
        if "range" in values:
            reading = values.get("polarity", 1) * in_unit(recording, name, unit)
            low, high = values["range"]
            flags[name] = (reading > high).astype(int) - (reading < low)
    return flags


def in_unit(recording: Recording, name: str, unit: str, *kinds: str) -> Floats:
    """One raw channel in the unit that a calibration expects. Another kind of unit is refused."""
    given = recording.unit(name)
    if factor := conversion(given, unit, *kinds):
        return recording[name] if factor == 1 else recording[name] * factor
    raise InputError(
        f"{recording.source}: '{name}' is in {given}, but the calibration was made for readings "
        f"in {unit}. Give the raw recording, in a unit that converts to {unit}."
    )


def _corrected_channels(
    recording: Recording, calibration: Calibration
) -> dict[str, tuple[Floats, str]]:
    changed: dict[str, tuple[Floats, str]] = {}
    for step, (prefix, kind) in VECTORS.items():
        names = axes(prefix)
        if step in calibration and any(recording.has(name) for name in names):
            values = calibration[step]
            raw = np.column_stack(
                [in_unit(recording, n, values["input_unit"], kind) for n in names]
            )
            vectors = (raw - values["bias"]) @ np.transpose(values["matrix"])
            changed |= {name: (vectors[:, i], values["unit"]) for i, name in enumerate(names)}
    for name, values, unit in _scalars(recording, calibration):
        raw = in_unit(recording, name, unit)
        if name == "force":
            changed[name] = (force_from(raw, values), "N")
        else:
            changed[name] = (np.radians(tilt_from(raw, values)), "rad")
    return changed


def _scalars(
    recording: Recording, calibration: Calibration
) -> list[tuple[str, Mapping[str, Any], str]]:
    """Channel, coefficients and input unit of the force and tilt channels that both have."""
    found = []
    if (force := calibration.get("force")) and recording.has("force"):
        found.append(("force", force, force["input_unit"]))
    tilt = calibration.get("inclinometer", {})
    for axis in TILT_AXES:
        if axis in tilt and recording.has(f"incl_{axis}"):
            found.append((f"incl_{axis}", tilt[axis], tilt["input_unit"]))
    return found
