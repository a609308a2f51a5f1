"""Angles, distance and gait indicators from a recording or a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tiprig.drivers.account import account_of
from tiprig.drivers.errors import InputError, refused_at
from tiprig.drivers.formats import ReadOptions, read_recording, read_streams
from tiprig.drivers.recording import Recording
from tiprig.drivers.units import G, parse_quantity
from tiprig.procedures import estimators
from tiprig.procedures.estimators import Estimate, Tuning, in_crutch_frame
from tiprig.procedures.estimators.live import LiveCahrs, LivePitch, LiveTilt, Pose
from tiprig.procedures.estimators.methods import check_method
from tiprig.procedures.estimators.samples import drop_magnetometer
from tiprig.procedures.estimators.tuning import PUBLISHED
from tiprig.procedures.setup import Setup

__all__ = ["Estimate", "LiveCahrs", "LivePitch", "LiveTilt", "Pose", "Tuning", "estimate"]

_TIP_CHANNELS = ("acc_x", "gyr_y", "force", "incl_y", "qw")


def estimate(
    source: str | Path | Recording,
    method: str = "contact",
    *,
    calibration: str | Path | None = None,
    reading: ReadOptions | None = None,
    lever: Any = None,
    foot_radius: Any = None,
    body_weight: Any = None,
    gate_times: Sequence[Any] | None = None,
    gate_distance: Any = "8 m",
    tuning: Tuning = PUBLISHED,
    magnetometer: bool = True,
    allow_failed: bool = False,
) -> Estimate:
    """Run one method. The result is in SI; read its `notes` and its `account`.

    A quantity is a pint quantity, text such as "10 cm", or a bare number of metres, seconds or
    kilograms. Mounting, lever and foot radius come from the calibration unless they are given.
    """
    check_method(method)
    given = lengths(lever=lever, foot_radius=foot_radius, gate_distance=gate_distance)
    if body_weight is not None:
        given["body_weight"] = body_weight_of(body_weight)
    if gate_times is not None:
        given["gate_times"] = [quantity("gate_times", t, "time", "s") for t in gate_times]
    recording, setup = _read(source, reading), Setup()
    _drop_unused(recording, method)
    simulated = bool(recording.info.get("simulated"))
    mended = recording.info.get("timing", {}).get("filled") and recording.has("filled")
    filled = recording["filled"] > 0 if mended else None
    if calibration is not None:
        recording, setup = _calibrated(recording, calibration, allow_failed)
    recording = in_crutch_frame(recording, recording.info.get("mounting", setup.mounting))
    given = {"lever": setup.lever, "foot_radius": setup.foot_radius} | given
    found = estimators.estimate(
        recording, method, tuning=tuning, magnetometer=magnetometer, **given
    )
    found.notes[:0] = recording.notes
    found.account[:0] = account_of([recording])
    found.simulated, found.filled = simulated, filled
    return found


def quantity(name: str, value: Any, kind: str, bare_unit: str) -> float:
    """An option in SI. A refusal names the option."""
    with refused_at(name.replace("_", " ").capitalize()):
        return parse_quantity(value, kind, bare_unit)


def lengths(**options: Any) -> dict[str, Any]:
    """Those that are given, in metres."""
    return {n: quantity(n, v, "length", "m") for n, v in options.items() if v is not None}


def body_weight_of(value: Any) -> float:
    """Newtons, from a force or a mass."""
    try:
        return parse_quantity(value, "force")
    except InputError:
        return G * quantity("body_weight", value, "mass", "kg")


def _read(source: str | Path | Recording, reading: ReadOptions | None) -> Recording:
    if not isinstance(source, Recording):
        tips = [s for s in read_streams(source, reading) if any(map(s.has, _TIP_CHANNELS))]
        if len(tips) == 1 and tips[0].time is not None:
            return tips[0]
        return read_recording(source, reading)  # it words the refusal
    recording = source.rows(slice(None))
    if reading is not None and reading.mounting is not None:
        from tiprig.drivers.formats.channels.mounting import parse_mounting

        recording.info["mounting"] = parse_mounting(reading.mounting).tolist()
    return recording


def _drop_unused(recording: Recording, method: str) -> None:
    """An unused inclinometer would cost memory, and bring notes about its range."""
    recording.channels.pop("incl_x", None)
    if method not in ("pitch", "gyro", "inclinometer"):
        recording.channels.pop("incl_y", None)


def _calibrated(
    raw: Recording, calibration: str | Path, allow_failed: bool
) -> tuple[Recording, Setup]:
    from tiprig.offline.apply import apply
    from tiprig.reports.store.artefact import read_artefact

    run = read_artefact(calibration, captures=False)
    recording = apply(run, raw, allow_failed=allow_failed)
    if recording.has("mag_x") and "mag_x" not in recording.info["corrected"]:
        recording.notes.append("The magnetometer is not calibrated, so it was not used.")
        drop_magnetometer(recording)
    return recording, run.setup
