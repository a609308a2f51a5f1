"""A saved calibration, applied to a recording."""

from pathlib import Path

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats import ReadOptions, read_streams
from tiprig.drivers.recording import Recording
from tiprig.drivers.units import SI, is_kind
from tiprig.procedures.correct import calibrated_channels, correct, range_flags
from tiprig.procedures.procedure import Calibration
from tiprig.procedures.run import Run
from tiprig.reports.coefficients import CALIBRATED_STEPS
from tiprig.reports.export.writing import cautions, usable_calibration
from tiprig.reports.store.artefact import read_artefact

_KINDS = {
    "acc": "acceleration",
    "gyr": "angular rate",
    "force": "force",
    "ref_force": "force",
    "pressure": "pressure",
    "incl": "angle",
    "ref_angle": "angle",
}
"""Channels that are written in SI or degrees, calibrated or not, by name or prefix."""


def apply(
    calibration: str | Path | Run,
    source: str | Path | Recording,
    reading: ReadOptions | None = None,
    *,
    flags: bool = False,
    static: bool = False,
    allow_failed: bool = False,
) -> Recording:
    """The same channels, corrected, in SI with angles in degrees. Read its `notes`.

    `flags` adds a `<channel>_flag` for each channel with a calibrated range: -1 below it, 1 above
    it, else 0. `static` leaves out the friction model.
    """
    run = calibration
    if not isinstance(run, Run):
        run = read_artefact(run, captures=False)
    values = usable_calibration(run, allow_failed)
    if static and "force" in values:
        values["force"] = values["force"] | {"friction": None}
    streams = [source] if isinstance(source, Recording) else read_streams(source, reading)
    raw = _raw_stream(streams, values)
    result = correct(raw, values)
    for name in raw.info.get("added", ()):  # the reader's copy of one of the file's columns
        result.channels.pop(name, None)
    _to_output_units(result)
    if flags:
        for name, side in range_flags(raw, values).items():
            result.channels[f"{name}_flag"], result.units[f"{name}_flag"] = side * 1.0, ""
    sensors = calibrated_channels(CALIBRATED_STEPS)
    if left := [n for n in sensors if raw.has(n) and n not in result.info["corrected"]]:
        result.notes.append(f"Not in this calibration, so not corrected: {', '.join(left)}.")
    result.notes += cautions(run)
    return result


def _raw_stream(streams: list[Recording], values: Calibration) -> Recording:
    wanted = calibrated_channels(values)
    holding = [stream for stream in streams if any(stream.has(name) for name in wanted)]
    if len(holding) > 1:
        raise InputError(
            f"The file holds {len(holding)} streams to correct. Pick one with --stream."
        )
    if not holding:
        raise InputError(
            f"{streams[0].source} has none of the channels that this calibration corrects "
            f"({', '.join(wanted)}). Name the columns with --columns or --map."
        )
    return holding[0]


def _to_output_units(recording: Recording) -> None:
    for name in recording.channels:
        kind = _KINDS.get(name.removesuffix("_x").removesuffix("_y").removesuffix("_z"))
        unit = recording.units.get(name, "")
        if kind is None or not is_kind(unit, kind) or (kind, unit) == ("angle", "deg"):
            continue
        samples = recording.si(name, kind)
        converted = (np.degrees(samples), "deg") if kind == "angle" else (samples, SI[kind])
        recording.channels[name], recording.units[name] = converted
