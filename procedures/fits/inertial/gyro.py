"""A gyroscope's response from whole turns about three axes, and its bias from the rests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.inertial.alignment import SpinAxes
from tiprig.procedures.fits.inertial.drift import BiasEstimate, BiasTrack
from tiprig.procedures.fits.inertial.spin import Arc
from tiprig.procedures.fits.triad import Triad, scale_covariance, summed

BEND = 0.0015
"""Standard uncertainty of the gain's change at full scale, for each shape that it may take: with
the speed, and with its square. Together they make a data sheet's nonlinearity of 0.2%."""
FINEST = 1e-9
"""No arc shows a response better than this, even from a channel that never changes."""


@dataclass(frozen=True)
class Gyroscope:
    """What is known of the sensor before its response is, in raw units."""

    track: BiasTrack
    bias: BiasEstimate
    density: Floats
    """The variance that noise adds to each axis' integral in one second."""
    full_scale: float
    """In rad/s."""


def _bends(arcs: Sequence[Arc], full_scale: float) -> Floats:
    """(n, 3): what each shape of nonlinearity adds to the gain that each arc shows."""
    linear, square = (np.array([arc.pace for arc in arcs]) / [full_scale, full_scale**2]).T
    return BEND * np.column_stack([linear, square, linear * np.sign([a.angle for a in arcs])])


def _shares(arcs: Sequence[Arc], sensor: Gyroscope, axis: int, channel: int) -> Floats:
    """The weights that best give a channel's response near zero speed, from arcs about one axis.

    Opposite spins cancel the bias. Spins at two speeds cancel the nonlinearity, as far as their
    noise allows. A channel across the axis reads too little to bend, so noise alone weighs there.
    """
    angles, seconds, errors = np.array([[a.angle, a.seconds, a.error] for a in arcs]).T
    gains = np.median([(a.integral - sensor.bias.value * a.seconds) / a.angle for a in arcs], 0)
    gain, part = gains[axis], gains[channel] / gains[axis]
    own = (sensor.density[channel] * seconds / gain**2 + (part * errors) ** 2) / angles**2
    offset = np.sqrt(sensor.bias.noise[channel] + sensor.bias.drift) * seconds / angles / gain
    habit = part * np.array([arc.overshoot for arc in arcs]) / np.abs(angles)
    shared = np.column_stack([part * _bends(arcs, sensor.full_scale), offset, habit])
    # A real response is no pure curve, so speeds that hardly differ must not be extrapolated.
    own += (0.05 * shared[:, 0]) ** 2 + (0.5 * habit) ** 2 + FINEST**2
    weights = np.linalg.solve(np.diag(own) + shared @ shared.T, np.ones(len(arcs)))
    return weights / weights.sum()


def fit_spins(
    arcs: Sequence[Arc],
    axes: SpinAxes,
    sensor: Gyroscope,
    clock_error: float,
    published: bool = False,
) -> Triad:
    """Solve Y = S·T·M·A, a channel at a time, where A holds the angles along each spin's axis.

    What opposite spins leave of the bias comes from its track; or, as published, from its mean.
    """
    members = np.equal.outer(range(3), np.abs(axes.directions).argmax(axis=1))
    shares, columns = np.zeros((3, *members.shape)), np.zeros((3, 3))
    added = {source: np.zeros((3, 3)) for source in ("noise", "drift", "acceleration")}
    scaled = {source: np.zeros((3, 3)) for source in ("timing", "nonlinearity")}
    for at in np.ndindex(3, 3):
        channel, axis = at
        own = [arc for arc, member in zip(arcs, members[axis], strict=True) if member]
        angles, seconds, errors, habits = np.array(
            [[arc.angle, arc.seconds, arc.error, arc.overshoot] for arc in own]
        ).T
        by_angle = np.abs(angles) / np.abs(angles).sum()
        weights = by_angle if published else _shares(own, sensor, axis, channel)
        shares[at][members[axis]], factors = weights, weights / angles
        spans, forces = np.array([arc.span for arc in own]), np.array([arc.force for arc in own])
        offset = sensor.track.integral(spans, factors, forces)
        removed = sensor.bias.value * (factors @ seconds) if published else offset.value
        columns[at] = (factors @ [arc.integral for arc in own] - removed)[channel]
        added["noise"][at] = (sensor.density * (factors**2 @ seconds) + offset.noise)[channel]
        added["drift"][at] = (offset.drift + (removed - offset.value) ** 2)[channel]
        added["acceleration"][at] = offset.felt
        scaled["timing"][at] = np.linalg.norm([*factors * errors, np.abs(factors) @ habits])
        scaled["nonlinearity"][at] = np.linalg.norm(weights @ _bends(own, sensor.full_scale))

    solvers = np.linalg.inv(shares @ axes.directions)
    response = np.einsum("cja,ca->cj", solvers, columns)
    by_column = np.einsum("cja,cd->cjda", solvers, np.eye(3)).reshape(9, 9)
    by_axis = -np.einsum("cjn,ck->cjnk", solvers @ shares, response).reshape(9, -1)
    by_column, by_axis = (np.pad(effects, ((0, 3), (0, 0))) for effects in (by_column, by_axis))
    parts = {source: by_column * part.ravel() @ by_column.T for source, part in added.items()}
    for source, errors in scaled.items():
        by_scale = by_column @ ((columns * errors)[:, :, None] * np.eye(3)).reshape(9, 3)
        parts[source] = by_scale @ by_scale.T
    parts["clock"] = scale_covariance(response, clock_error)
    carried = {source: by_axis @ part @ by_axis.T for source, part in axes.covariances.items()}
    carried.pop("gravity", None)
    return Triad(response, sensor.bias.value, summed(parts, carried, bias_covariances(sensor.bias)))


def bend_covariance(response: Floats, pace: tuple[float, float], full_scale: float) -> Floats:
    """For turns both ways at one pace, which cannot show the nonlinearity."""
    size = BEND * np.hypot(pace[0] / full_scale, pace[1] / full_scale**2)
    return np.sum([scale_covariance(row[:, None] * response, size) for row in np.eye(3)], axis=0)


def bias_covariances(bias: BiasEstimate) -> dict[str, Floats]:
    return {
        "noise": np.diag(np.r_[np.zeros(9), bias.noise]),
        "drift": np.diag(np.r_[np.zeros(9), np.full(3, bias.drift)]),
        "acceleration": np.diag(np.r_[np.zeros(9), np.full(3, bias.felt)]),
    }


def arc_errors(matrix: Floats, bias: Floats, arcs: Sequence[Arc], directions: Floats) -> Floats:
    """(n, 3): the corrected rotation over each arc less the true one, relative to its size."""
    read = np.array([(arc.integral - bias * arc.seconds) / arc.angle for arc in arcs])
    return read @ matrix.T - directions
