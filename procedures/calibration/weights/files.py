"""Finds the steady loads in a logger's file."""

from collections.abc import Sequence

import numpy as np

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Recording
from tiprig.procedures.calibration.weights.analysis import LEAST_LOADS, PREFIX
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.plateaus import level, plateaus, steady_runs
from tiprig.procedures.quality import check_channels
from tiprig.procedures.setup import Setup


def from_files(recordings: Sequence[Recording], setup: Setup) -> list[Capture]:
    """A capture for each plateau. The loads are a `ref_force` column, or `info["loads"]`."""
    captures: list[Capture] = []
    for recording in recordings:
        recording.unit("force")
        check_channels(recording, ["force"], rests_low=True)
        for rows, load in _loaded_rows(recording):
            name = f"{PREFIX}{len(captures) + 1:04d}"
            captures.append(Capture({"tip": recording.rows(rows)}, {"load": load}, name, "force"))
    return captures


def _loaded_rows(recording: Recording) -> list[tuple[slice, float]]:
    if (loads := recording.info.get("loads")) is not None:
        return _listed(recording, list(loads))
    if not recording.has("ref_force"):
        raise InputError(
            f"{recording.source} has no 'ref_force' channel. List the loads in the order in which "
            'they were applied, such as --loads "0 N,100 N,200 N,300 N,400 N".'
        )
    check_channels(recording, ["ref_force"], max_missing=0.0, rests_low=True)
    force = recording.si("ref_force", "force")
    force = force if force.sum() >= 0 else -force
    runs = steady_runs(force, 0.01 * float(np.ptp(force)))
    sampled = sum(run.stop - run.start >= 10 for run in runs) >= LEAST_LOADS
    return [(run, level(force[run])) for run in (plateaus(force) if sampled else runs)]


def _listed(recording: Recording, loads: list[float]) -> list[tuple[slice, float]]:
    rows = [slice(i, i + 1) for i in range(len(recording))]
    found = rows if len(rows) <= 2 * len(loads) else plateaus(recording["force"])
    if len(found) == 2 * len(loads) - 1 and loads == sorted(loads):
        loads = loads + loads[-2::-1]
    if len(found) != len(loads):
        raise BadCapture(
            f"{recording.source} shows {len(found)} steady plateau(s), but {len(loads)} loads are "
            "listed. List one for each, in order, the unloaded ones too."
        )
    return list(zip(found, loads, strict=True))
