"""Horn alignment: how the sensor sits among its markers, and how the lab's axes sit in the world.

Both rotations are fitted to the tip's own signals, so they hide any misalignment of its sensors.
"""

from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.procedures.validation.truth import rotations
from tiprig.procedures.validation.truth.signals import averaged, known, rms, second_derivative
from tiprig.procedures.validation.truth.track import Track

FEWEST = 20
RATE_WEIGHT = 3.0
"""Metres per second: a residual of 1 rad/s counts as one of this many m/s²."""
LEAST_SPREAD = np.radians(2.0)
"""RMS rate about the second-busiest axis, in rad/s, for rates alone to fix a rotation."""


@dataclass(frozen=True)
class Alignment:
    sensor_to_marker: Floats
    lab_to_global: Floats

    @property
    def sensor_angle(self) -> float:
        return float(np.linalg.norm(rotations.to_vectors(self.sensor_to_marker[None])))

    @property
    def lab_tilt(self) -> float:
        return float(rotations.angle_between(self.lab_to_global[2], np.array([0.0, 0.0, 1.0])))

    def applied(self, track: Track) -> Track:
        """Thesis 3.3."""
        foot = None if track.foot is None else track.foot @ self.lab_to_global.T
        rotation = self.lab_to_global @ track.rotation @ self.sensor_to_marker
        return replace(track, rotation=rotation, foot=foot)


def find_alignment(tip: Recording, track: Track) -> Alignment:
    """For a track on the tip's own samples."""
    time, acc = track.time, tip.vector("acc", "acceleration")
    gyr, rate = averaged(time, tip.vector("gyr", "angular rate")), averaged(time, track.rate)
    both = known(gyr, rate)
    if both.sum() < FEWEST:
        raise BadCapture(f"{tip.source} overlaps its truth too little to align them.")
    gyr, rate = gyr[both] - gyr[both].mean(axis=0), rate[both] - rate[both].mean(axis=0)
    if track.foot is None:
        _check_spread(rate)
        sensor = rotations.horn(gyr, rate)
        up = np.nanmean(rotations.to_global(track.rotation @ sensor, acc), axis=0)
    else:
        sensor, up = _with_accelerations(track, track.foot, acc, gyr, rate)
    return Alignment(sensor, rotations.frame(up, _north(tip, track.rotation @ sensor, up)).T)


def _check_spread(rate: Floats) -> None:
    if np.linalg.svd(rate, compute_uv=False)[1] / np.sqrt(len(rate)) < LEAST_SPREAD:
        raise BadCapture(
            "The crutch turns about one axis only, which cannot fix how the sensor is aligned. "
            "Record turns about two axes, or leave out --align."
        )


def _with_accelerations(
    track: Track, foot: Floats, acc: Floats, gyr: Floats, rate: Floats
) -> tuple[Floats, Floats]:
    """Thesis 3.8 with what it leaves out: gravity, and the arm from the marker to the sensor.

    sensor @ acc = Rᵀ (p'' + gravity) + Rᵀ R'' arm. Horn gives the start, Gauss-Newton the rest.
    """
    time, to_markers = track.time, track.rotation.transpose(0, 2, 1)
    terms = (
        acc,
        rotations.to_body(track.rotation, second_derivative(time, foot)),
        np.concatenate([to_markers, to_markers @ second_derivative(time, track.rotation)], axis=2),
    )
    smooth = [averaged(time, term) for term in terms]
    if known(*smooth).sum() < FEWEST:
        raise BadCapture("The truth has too few positions to align it. Give --no-align.")
    felt, moved, design = (term[known(*smooth)] for term in smooth)
    source = np.concatenate([felt, RATE_WEIGHT * gyr])
    moved = np.concatenate([moved, RATE_WEIGHT * rate])
    design = np.concatenate([design, np.zeros((len(gyr), 3, 6))])

    size = np.linalg.norm(felt, axis=1).mean()
    guesses = [moved + size * design[:, :, axis] for axis in (1, 2)]  # labs have y or z up
    starts = [(rotations.horn(source, target), target) for target in guesses]
    sensor = min(starts, key=lambda start: rms(source @ start[0].T - start[1]))[0]
    for _ in range(6):
        turned = source @ sensor.T
        by_rotation = np.cross(turned[:, None, :], np.eye(3)).transpose(0, 2, 1)
        jacobian = np.concatenate([by_rotation, design], axis=2).reshape(-1, 9)
        solution = np.linalg.lstsq(jacobian, (turned - moved).ravel(), rcond=1e-6)[0]
        sensor = rotations.from_vectors(solution[None, :3])[0] @ sensor
    return sensor, solution[3:6]


def _north(tip: Recording, to_lab: Floats, up: Floats) -> Floats:
    """The magnetic field in the lab (Thesis 3.11), or the lab's most level axis without one."""
    if tip.has(*axes("mag")):
        field = rotations.to_global(to_lab, tip.vector("mag"))
        if known(field).any() and np.nanmax(np.abs(field)) > 0:
            return np.nanmedian(field, axis=0)
    return np.eye(3)[int(abs(up[0]) > np.abs(up[1:]).max())]
