"""A gyroscope's response from whole turns about three axes, and its bias from the rests."""

from collections.abc import Sequence

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.inertial.alignment import SpinAxes
from tiprig.procedures.fits.inertial.drift import BiasEstimate, BiasTrack
from tiprig.procedures.fits.inertial.spin import Arc
from tiprig.procedures.fits.triad import Triad, scale_covariance, summed


def fit_spins(
    arcs: Sequence[Arc],
    axes: SpinAxes,
    track: BiasTrack,
    bias: BiasEstimate,
    density: Floats,
    clock_error: float,
    fixed_bias: bool = False,
) -> Triad:
    """Solve Y = S·T·M·A, where A holds the angles along each spin's axis.

    Opposite spins are subtracted, which cancels the bias. What is left of it comes from `track`,
    or with `fixed_bias` from `bias`, as published. `density` is each axis' variance in one second.
    """
    angles = np.array([arc.angle for arc in arcs])
    members = np.equal.outer(range(3), np.abs(axes.directions).argmax(axis=1))
    totals = members @ np.abs(angles)
    shares = members * np.abs(angles) / totals[:, None]
    inverse = np.linalg.inv((shares @ axes.directions).T)

    columns, noise, drift, timing = np.zeros((3, 3)), np.zeros((3, 3)), np.zeros((3, 3)), []
    for axis in range(3):
        own = [arc for arc, member in zip(arcs, members[axis], strict=True) if member]
        factors = np.sign(angles[members[axis]]) / totals[axis]
        offset = track.integral(np.array([arc.span for arc in own]), factors)
        seconds = np.array([arc.seconds for arc in own])
        removed = bias.value * (factors @ seconds) if fixed_bias else offset.value
        columns[:, axis] = factors @ [arc.integral for arc in own] - removed
        noise[:, axis] = density * (factors**2 @ seconds) + offset.noise
        drift[:, axis] = offset.drift + (removed - offset.value) ** 2
        timing.append(np.linalg.norm([arc.error for arc in own]) / totals[axis])

    response = columns @ inverse
    by_column = np.vstack([np.kron(np.eye(3), inverse.T), np.zeros((3, 9))])
    by_scale = by_column @ (columns[:, :, None] * np.diag(timing)).reshape(9, 3)
    by_axis = np.hstack([-np.kron(response, share[:, None]) for share in shares.T @ inverse])
    by_axis = np.vstack([by_axis, np.zeros((3, by_axis.shape[1]))])
    own_parts = {
        "noise": by_column * noise.ravel() @ by_column.T,
        "drift": by_column * drift.ravel() @ by_column.T,
        "timing": by_scale @ by_scale.T,
        "clock": scale_covariance(response, clock_error),
    }
    carried = {source: by_axis @ part @ by_axis.T for source, part in axes.covariances.items()}
    carried.pop("gravity", None)
    return Triad(response, bias.value, summed(own_parts, carried, bias_covariances(bias)))


def bias_covariances(bias: BiasEstimate) -> dict[str, Floats]:
    return {
        "noise": np.diag(np.r_[np.zeros(9), bias.noise]),
        "drift": np.diag(np.r_[np.zeros(9), np.full(3, bias.drift)]),
    }


def arc_errors(matrix: Floats, bias: Floats, arcs: Sequence[Arc], directions: Floats) -> Floats:
    """(n, 3): the corrected rotation over each arc less the true one, relative to its size."""
    read = np.array([(arc.integral - bias * arc.seconds) / arc.angle for arc in arcs])
    return read @ matrix.T - directions
