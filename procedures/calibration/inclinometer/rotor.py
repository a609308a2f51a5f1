"""The angles of a sweep on the rotor, whose shaft is not level.

The encoder gives the steps between poses. The accelerometer, in the same poses, gives only where
the shaft points and where upright is.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.calibration.accel import analysis as accel
from tiprig.procedures.capture import Capture
from tiprig.procedures.correct import correct, in_unit
from tiprig.procedures.fits.plateaus import level
from tiprig.procedures.fits.tilt.fit import check_sweep
from tiprig.procedures.fits.triad import nearest_rotation
from tiprig.procedures.fits.triad import unit as unit_vectors
from tiprig.procedures.procedure import Job

ROTOR = "rotor"
"""The `reference` of such a capture. Its `angle` is the encoder's, from any zero."""
ACROSS = {"x": np.array([0.0, 1, 0]), "y": np.array([-1.0, 0, 0])}
"""The direction in the crutch frame that rises as the crutch tilts about each axis."""


def rotor_poses(job: Job, captures: Sequence[Capture], unit: str) -> list[tuple[float, float]]:
    """For each capture, the reading and the angle in degrees, as on a tripod."""
    known = _accelerometer(job)
    felt = np.array([_up(capture, known, job) for capture in captures])
    axes = np.array([capture.info["axis"] for capture in captures])
    encoder = np.array([capture.info["angle"] for capture in captures])
    up, poses = np.zeros_like(felt), np.zeros((len(captures), 2))
    for axis in set(axes):
        check_sweep(np.degrees(encoder[axes == axis]))
        up[axes == axis] = _on_a_cone(felt[axes == axis], encoder[axes == axis])
    for axis in set(axes):
        raw = np.array([_reading(capture, f"incl_{axis}", unit) for capture in captures])
        poses[axes == axis] = _as_on_a_tripod(raw, up, axis, axes == axis)
    return [(raw, angle) for raw, angle in poses.tolist()]


def _accelerometer(job: Job) -> Mapping[str, Any]:
    """A run of the inclinometer alone takes the accelerometer's captures, but has no such step."""
    known = job.calibration.get("accel") or accel.analyse(job).values
    if not known.get("aligned"):
        raise BadCapture(
            "A sweep on the rotor needs the accelerometer aligned with the tip, to know where "
            "upright is. Calibrate both together, or use --plan standard."
        )
    return known


def _up(capture: Capture, known: Mapping[str, Any], job: Job) -> Floats:
    forces = correct(capture.streams["tip"], {"accel": known}).vector("acc")
    return np.array(job.setup.mounting) @ unit_vectors(np.nanmean(forces, axis=0))


def _reading(capture: Capture, channel: str, unit: str) -> float:
    try:
        return level(in_unit(capture.holding(channel), channel, unit))
    except BadCapture:
        return math.nan


def _on_a_cone(felt: Floats, encoder: Floats) -> Floats:
    """The nearest directions that turn about one shaft by just the encoder's angles."""
    terms = np.column_stack([np.ones(len(encoder)), np.cos(encoder), np.sin(encoder)])
    _, first, second = np.linalg.lstsq(terms, felt)[0]
    shaft = unit_vectors(np.cross(first, second))
    tilt = math.asin(float(np.mean(felt @ shaft)))
    for _ in range(4):  # the best rotation for this tilt, then the best tilt for that rotation
        cone = np.column_stack([math.cos(tilt) * terms[:, 1:], math.sin(tilt) * terms[:, 0]])
        frame = nearest_rotation(cone.T @ felt)
        tilt = math.asin(float(np.mean(felt @ frame[2])))
    return cone @ frame


def _as_on_a_tripod(raw: Floats, up: Floats, axis: str, own: Any) -> Floats:
    """Less what the channel feels of the sideways lean, which the other axis's sweep shows."""
    across, known = ACROSS[axis], np.isfinite(raw)
    sideways = up @ np.cross([0, 0, 1], across)
    terms = np.column_stack([np.ones(len(raw)), up @ across, up[:, 2], sideways])
    if np.count_nonzero(known & ~own) < 3:
        terms, known = terms[:, :3], known & own
    _, along, axial, *cross = np.linalg.lstsq(terms[known], raw[known])[0]
    mounting = math.atan(axial / along) if along else 0.0
    sines = math.cos(mounting) * terms[:, 1] + math.sin(mounting) * terms[:, 2]
    angles = np.degrees(np.arcsin(np.clip(sines, -1, 1)) - mounting)
    return np.column_stack([raw - sum(cross) * sideways, angles])[own]
