"""Functions of time with exact derivatives: each gives value, rate and acceleration."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from tiprig.drivers.recording import Floats

Curve = Callable[[Floats], Floats]
"""From n times to an array of (3, n)."""


def spline(knots: ArrayLike, values: ArrayLike, rates: ArrayLike = 0.0) -> Curve:
    """Quintic pieces with these values and rates, and no acceleration, at the knots.

    It holds its first and last value outside them, so the rates there must be zero.
    """
    times, value, rate = np.broadcast_arrays(
        *(np.asarray(a, float) for a in (knots, values, rates))
    )
    span, rise = np.diff(times), np.diff(value)
    first, last = rate[:-1] * span, rate[1:] * span
    terms = np.array(
        [
            value[:-1],
            first,
            10 * rise - 6 * first - 4 * last,
            -15 * rise + 8 * first + 7 * last,
            6 * rise - 3 * first - 3 * last,
        ]
    )

    def curve(time: Floats) -> Floats:
        piece = np.clip(np.searchsorted(times, time, "right") - 1, 0, len(span) - 1)
        width = span[piece]
        u = np.clip((time - times[piece]) / width, 0, 1)
        c0, c1, c3, c4, c5 = terms[:, piece]
        return np.array(
            [
                c0 + u * (c1 + u * u * (c3 + u * (c4 + u * c5))),
                (c1 + u * u * (3 * c3 + u * (4 * c4 + u * 5 * c5))) / width,
                u * (6 * c3 + u * (12 * c4 + u * 20 * c5)) / width**2,
            ]
        )

    return curve


def wander(rng: np.random.Generator, start: float, end: float, beat: float, size: float) -> Curve:
    """A smooth random path with a new value about every `beat` seconds; zero outside its span."""
    count = max(3, round((end - start) / beat) + 1)
    knots = np.linspace(start, end, count)
    knots[1:-1] += rng.uniform(-0.2, 0.2, count - 2) * (knots[1] - knots[0])
    values = np.pad(rng.normal(0, size, count - 2), 1)
    return spline(knots, values, np.pad(np.gradient(values, knots)[1:-1], 1))


def _ringing(starts: Floats, speeds: Floats, hertz: float) -> Curve:
    """Rubber that stops a body which arrives at each of `speeds`: a damped bounce about zero."""
    turn = 2 * np.pi * hertz
    decay = 0.55 * turn
    poles = np.array([-decay + 1j * turn, -decay])
    weights = np.array([-1j / turn - 2 * decay / turn**2, 2 * decay / turn**2])
    derivatives = weights * poles ** np.arange(3)[:, None]

    def curve(time: Floats) -> Floats:
        last = np.searchsorted(starts, time, "right") - 1
        age = time - starts[last]
        live = (last >= 0) & (age < 16 / decay)
        result = np.zeros((3, len(time)))
        result[:, live] = (
            speeds[last[live]] * (derivatives @ np.exp(np.outer(poles, age[live]))).real
        )
        return result

    return curve


def landings(knots: Floats, values: Floats, hits: Floats, speeds: Floats, hertz: float) -> Curve:
    """A spline that arrives at each knot in `hits` with a speed, and rings to a stop there."""
    arrived = np.interp(hits, knots, np.arange(len(knots))).round().astype(int)
    before = knots[arrived - 1]
    rest, ring = spline(knots, values), _ringing(hits, speeds, hertz)

    def approach(time: Floats) -> Floats:
        coming = np.minimum(np.searchsorted(hits, time, "right"), len(hits) - 1)
        width = (hits - before)[coming]
        u = (time - before[coming]) / width
        u = np.where((u > 0) & (time < hits[coming]), u, 0.0)
        return speeds[coming] * np.array(
            [
                width * u**3 * (-4 + u * (7 - 3 * u)),
                u**2 * (-12 + u * (28 - 15 * u)),
                u * (-24 + u * (84 - 60 * u)) / width,
            ]
        )

    return total(rest, approach, ring)


def total(*curves: Curve) -> Curve:
    return lambda time: sum((curve(time) for curve in curves[1:]), curves[0](time))
