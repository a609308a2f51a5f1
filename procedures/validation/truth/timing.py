"""Puts the truth on the tip's clock. Only a delay and a steady drift are fitted."""

from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.procedures.estimators import estimate
from tiprig.procedures.sync import find_delay, find_tap, resample, sample_step
from tiprig.procedures.validation.truth.signals import known, second_derivative
from tiprig.procedures.validation.truth.track import MOVING, Track

WAYS = ("correlation", "tap", "none")
LEAST_CORRELATION = 0.9
AS_GOOD = 0.002
REACH = 0.3
LARGEST_DRIFT = 0.005
ANCHOR, PIECE = 60.0, 20.0
"""Seconds of movement that find the delay, and that follow it from there."""

Signal = tuple[Floats, Floats]


@dataclass(frozen=True)
class Timing:
    """What happens at t on the tip's clock happens at `truth_time(t)` on the truth's."""

    start: float = 0.0
    delay: float = 0.0
    drift: float = 0.0
    correlation: float = np.nan

    def truth_time(self, time: Floats) -> Floats:
        return time + self.delay + self.drift * (time - self.start)


def find_timing(tip: Recording, track: Track, way: str = "correlation") -> Timing:
    """By how fast the crutch turns, which no misalignment or common gain can change."""
    if way not in WAYS:
        raise InputError(f"There is no synchronisation '{way}'. Choose from: {', '.join(WAYS)}.")
    if way == "none":
        return Timing()
    own, true = (tip.seconds, _own_speed(tip, track)), (track.time, _speed(track.rate, track))
    for name, (_, speed) in ((tip.source, own), ("The truth", true)):
        if np.sum(np.abs(speed) > MOVING) < 10:
            raise BadCapture(
                f"{name} shows no movement to synchronise by. Record a walk, or give "
                "--sync none if both files are on one clock."
            )
    # A steady beat fits as well a cycle away, so a tap or a shared clock wins if it is as good.
    timing = _follow(own, true, _by_correlation(own, true))
    likely = _by_tap(tip, track) if way == "tap" else 0.0
    if abs(timing.delay - likely) > REACH:
        other = _follow(own, true, likely)
        if other.correlation > timing.correlation - AS_GOOD:
            timing = other
        elif way == "tap":
            raise BadCapture(
                f"{tip.source}: the taps do not line the movements up. A marker may be hidden at "
                "the tap; leave out --sync."
            )
    _check(timing, tip.source)
    return timing


def _own_speed(tip: Recording, track: Track) -> Floats:
    """A crutch that leans sideways feels a turn on its y axis too, which a true pitch lacks."""
    gyr = tip.vector("gyr", "angular rate")
    partial = track.kind == "angles" and not track.complete and "pitch" in track.measured
    if not (partial and tip.has(*axes("acc"))):
        return _speed(gyr, track)
    roll = estimate(tip, "vqf", magnetometer=False, withhold=False).roll
    return np.asarray(gyr[:, 1] * np.cos(roll) - gyr[:, 2] * np.sin(roll))


def _speed(rate: Floats, track: Track) -> Floats:
    if track.complete:
        return np.linalg.norm(rate, axis=1)
    return rate[:, 1 if "pitch" in track.measured else 0]


def _by_tap(tip: Recording, track: Track) -> float:
    if track.foot is None:
        raise InputError("A tap shows only in positions, and the truth has none. Leave out --sync.")
    felt = np.linalg.norm(tip.vector("acc", "acceleration"), axis=1)
    seen = np.linalg.norm(second_derivative(track.time, track.foot), axis=1)
    return find_tap(track.time, seen) - find_tap(tip.seconds, felt)


def _by_correlation(own: Signal, true: Signal) -> float:
    """Looks for the first movement of the shorter recording in the whole of the longer."""

    def opening(signal: Signal) -> Signal:
        first = signal[0][np.argmax(np.abs(signal[1]) > MOVING)]
        return _between(signal, first - 5, first + ANCHOR)

    if np.ptp(own[0]) < np.ptp(true[0]):
        return find_delay(*opening(own), *true).seconds
    return find_delay(*own, *opening(true)).seconds


def _between(signal: Signal, start: float, end: float) -> Signal:
    rows = slice(*np.searchsorted(signal[0], [start, end]))
    return signal[0][rows], signal[1][rows]


def _follow(own: Signal, true: Signal, guess: float) -> Timing:
    """A line through the delays of successive pieces of the movement."""
    seen = np.isfinite(resample(*true, own[0] + guess))
    moving = own[0][seen & (np.abs(own[1]) > MOVING)]
    seconds = len(moving) * sample_step(own[0])
    count = 1 if seconds < 8 else max(2, round(seconds / PIECE))
    middles, delays, delay = [], [], guess
    for piece in np.array_split(moving, count) if len(moving) > 10 else ():
        start, end = piece[0] - 0.3, piece[-1] + 0.3
        nearby = _between(true, start + delay - 1, end + delay + 1)
        try:
            found = find_delay(*_between(own, start, end), *nearby, delay, reach=REACH)
        except BadCapture:  # too much of this piece is in a gap; the others may do
            continue
        if found.correlation > LEAST_CORRELATION:
            delay = found.seconds
            middles.append(piece.mean())
            delays.append(delay)
    start = float(own[0][0])
    if len(delays) > 1:
        drift, delay = np.polyfit(np.array(middles) - start, delays, 1)
    else:
        drift = 0.0
    matched = resample(*true, Timing(start, delay, drift).truth_time(own[0]))
    both = known(own[1], matched)
    varies = both.sum() > 10 and np.ptp(own[1][both]) > 0 and np.ptp(matched[both]) > 0
    correlation = np.corrcoef(own[1][both], matched[both])[0, 1] if varies else 0.0
    return Timing(start, float(delay), float(drift), float(correlation))


def _check(timing: Timing, source: str) -> None:
    if abs(timing.drift) > LARGEST_DRIFT:
        raise BadCapture(
            f"{source}: wrong sample rate. Its clock and the truth's differ by "
            f"{100 * abs(timing.drift):.1f}%. Check the rate of both recordings."
        )
    if timing.correlation < LEAST_CORRELATION:
        raise BadCapture(
            f"{source} and its truth do not move alike (correlation {timing.correlation:.2f}). "
            "Check that they are of the same trial, and the sample rate and gyro of each."
        )
