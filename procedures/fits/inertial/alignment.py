"""The frame that the spin axes define, and where each spin's axis lies in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.inertial.circle import Circle
from tiprig.procedures.fits.triad import (
    Triad,
    cross_matrix,
    nearest_rotation,
    summed,
    turn_effects,
    unit,
)
from tiprig.procedures.uncertainty import jacobian

SHARED = 0.25
"""The share of a mounting's variance that all three seats have in common, since the tip is clamped
only once. It is assumed."""


def frame_error(fixture_error: float, witnesses: int = 2) -> float:
    """Of the frame's turn about one axis, which the mountings about the other two both fix."""
    return fixture_error * (SHARED + (1 - SHARED) / witnesses) ** 0.5


@dataclass(frozen=True)
class SpinAxes:
    directions: Floats
    """(n, 3): a unit vector for each spin, along the positive sensor axis."""
    covariances: dict[str, Floats]
    """Of `directions` row by row, by source."""

    def picked(self, which: Sequence[int]) -> "SpinAxes":
        rows = (3 * np.array(which)[:, None] + np.arange(3)).ravel()
        parts = {source: part[np.ix_(rows, rows)] for source, part in self.covariances.items()}
        return SpinAxes(self.directions[list(which)], parts)


def fixture_axes(axes: Sequence[int], fixture_error: float) -> SpinAxes:
    """Takes the fixture at its word. Spins about one axis share a mounting, and so its error."""
    directions = np.eye(3)[list(axes)]
    effects = np.zeros((len(axes), 3, 3, 3))
    effects[np.arange(len(axes)), :, list(axes)] = fixture_error * cross_matrix(directions)
    rows = effects.reshape(-1, 9)
    return SpinAxes(directions, {"fixture": rows @ rows.T})


def measured_axes(
    accelerometer: Triad, circles: Sequence[Circle], fixture_error: float, aligned: bool = True
) -> SpinAxes:
    """The axes as the accelerometer saw them, in its aligned frame or else in its own."""

    def directions(response: Floats, seen: Floats) -> Floats:
        return (seen @ _rotation(seen, circles) if aligned else seen).ravel()

    best, covariances = _propagate(directions, accelerometer, circles)
    if aligned:
        effects = cross_matrix(best.reshape(-1, 3)).reshape(-1, 3)
        covariances["fixture"] = effects * _frame_variances(circles, fixture_error) @ effects.T
    return SpinAxes(best.reshape(-1, 3), covariances)


def align(
    accelerometer: Triad, circles: Sequence[Circle], fixture_error: float, published: bool = False
) -> Triad:
    """Turn an accelerometer's own frame into that of spins about two or three axes."""

    def parameters(response: Floats, seen: Floats) -> Floats:
        return (response @ _rotation(seen, circles, published)).ravel()

    best, covariances = _propagate(parameters, accelerometer, circles, with_bias=True)
    response = best[:9].reshape(3, 3)
    effects = turn_effects(response)
    variances = _frame_variances(circles, fixture_error, published)
    covariances["fixture"] = effects * variances @ effects.T
    return replace(accelerometer, response=response, covariances=covariances)


def _propagate(
    function: Callable[[Floats, Floats], Floats],
    accelerometer: Triad,
    circles: Sequence[Circle],
    with_bias: bool = False,
) -> tuple[Floats, dict[str, Floats]]:
    """A function of the response and the axes seen, with the errors of both carried through."""
    normals = np.array([circle.normal for circle in circles])
    planes = np.array([circle.plane for circle in circles])

    def evaluate(point: Floats) -> Floats:
        response, tilts = point[:9].reshape(3, 3), point[12:].reshape(-1, 2, 1)
        seen = unit((normals + (tilts * planes).sum(axis=1)) @ response)
        return np.r_[function(response, seen), point[9:12] if with_bias else []]

    tilt_errors = np.concatenate([circle.tilt_errors for circle in circles])
    point = np.r_[accelerometer.parameters, np.zeros(len(tilt_errors))]
    steps = np.full(len(point), 1e-6)
    steps[:12] *= np.abs(accelerometer.response).max()
    own, tilts = np.hsplit(jacobian(evaluate, point, steps), [12])
    carried = {source: own @ part @ own.T for source, part in accelerometer.covariances.items()}
    return evaluate(point), summed(carried, {"noise": tilts * tilt_errors**2 @ tilts.T})


def _rotation(seen: Floats, circles: Sequence[Circle], published: bool = False) -> Floats:
    """M. The published method takes the x spin as exact, and the z spin for the roll about it."""
    members = np.equal.outer(range(3), [circle.axis for circle in circles])
    counts = members.sum(axis=1)
    means = members @ seen / np.maximum(counts, 1)[:, None]
    if published and counts[0] and counts[2]:
        first, side = unit(means[0]), unit(np.cross(means[2], means[0]))
        return np.column_stack([first, side, np.cross(first, side)])
    return nearest_rotation(means.T)


def _frame_variances(circles: Sequence[Circle], error: float, published: bool = False) -> Floats:
    spun = {circle.axis for circle in circles}
    witnesses = [1 if published else len(spun - {axis}) for axis in range(3)]
    return np.square([frame_error(error, count) for count in witnesses])
