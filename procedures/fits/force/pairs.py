"""Pairs a load cell's readings with a reference force, sample by sample, on the tip's clock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.force.curve import WIDTHS
from tiprig.procedures.fits.force.model import friction_states
from tiprig.procedures.fits.force.timing import AVERAGING, Timing, TimingFit, check_repeated
from tiprig.procedures.smoothing import running_median
from tiprig.procedures.sync import find_delay, find_tap, noise_level, resample, sample_step

DEAD_FORCE = 25.0
"""Newtons under which the published tip does not answer."""
FASTEST = 2500.0
"""N/s. Faster changes are left out."""
TAP_SPAN = 0.5
"""Seconds left out on each side of the tap."""
LEAST_TAP = 0.15
"""Of the reference's range, so that the top of a quick press is not taken for a tap."""
PAIR_STEP = 0.01
ROUGH_DELAY = 0.03
"""Seconds. The standard uncertainty of a delay from correlation alone, which friction biases."""
LEAST_CORRELATION = 0.9
LEAST_PAIRS = 60
MOST_SPIKES = 0.01
CLOCKS_PART = 7e-5
"""Standard uncertainty of the ratio of two crystal clocks. A clock that is worse shows as skew."""
STEADY, ELSEWHERE, SPIKE, TAP, THINNED, UNMATCHED, FAST = range(7)
LEFT_OUT = {
    SPIKE: "they are missing, or spikes",
    TAP: f"within {TAP_SPAN:g} s of the tap",
    THINNED: "100 in each second are enough",
    UNMATCHED: "the reference has none at that time",
    FAST: f"the load changed faster than {FASTEST:g} N/s",
}


@dataclass(frozen=True)
class Signal:
    time: Floats
    values: Floats


@dataclass(frozen=True)
class Pairs:
    """One row for each sample of the tip."""

    time: Floats
    reading: Floats
    """Rising with load; NaN at a spike."""
    force: Floats
    rate: Floats
    """Of the force, in N/s."""
    why: NDArray[np.int_]
    """`STEADY`; `ELSEWHERE` for a row of the other half; or a key of `LEFT_OUT`."""
    timing: Timing
    polarity: int
    tapped: bool
    spikes: int

    @cached_property
    def steady(self) -> NDArray[np.bool_]:
        return self.why == STEADY

    @property
    def pulled(self) -> bool:
        return both_signs(self.force[self.steady])

    @property
    def dead_force(self) -> float:
        """A cell that answers to a pull as well has no dead zone."""
        return -np.inf if self.pulled else min(DEAD_FORCE, 0.1 * self.force[self.steady].max())

    def dead_edge(self) -> float:
        """The reading above which the tip is surely loaded."""
        reading, force = self.reading[self.steady], self.force[self.steady]
        idle = reading[force < self.dead_force]
        if not len(idle):
            return float(reading.min())
        floor = np.quantile(idle, 0.25) + max(5 * self.noise, 0.005 * float(np.ptp(reading)))
        return float(max(np.quantile(idle, 0.98), floor))

    @cached_property
    def noise(self) -> float:
        return noise_level(self.reading)

    def friction_widths(self) -> Floats:
        widths = WIDTHS * np.ptp(self.reading[self.steady])
        return widths[widths >= min(self.noise, widths[-1])]


def both_signs(force: Floats) -> bool:
    """Whether it goes further to each side of zero than a poor zeroing could explain."""
    low, high = np.nanquantile(force, [0.02, 0.98])
    return bool(min(-low, high) > 0.15 * (high - low))


def pair(
    tip: Signal, reference: Signal, one_clock: bool, tap_only: bool = False, cut: float = np.inf
) -> list[Pairs]:
    """One run; or two, before and after the time `cut` on the tip's clock.

    `reference` is positive under load. `tap_only` synchronises as the published method does.
    """
    tip_tap, reference_tap = _tap(tip, 0.02), _tap(reference, LEAST_TAP)
    tip, tip_spikes = _despiked(tip, "tip's force")
    reference, reference_spikes = _despiked(reference, "reference force")
    by_tap = reference_tap - tip_tap
    polarity, delay = _rough_delay(tip, reference, 0.0 if one_clock else by_tap)
    tapped = bool(abs(by_tap - delay) < 0.15)
    tip = Signal(tip.time, polarity * tip.values)
    step = max(sample_step(tip.time), sample_step(reference.time))
    timing = Timing(by_tap, step / 3) if tapped else Timing(delay, ROUGH_DELAY)
    leaps = np.r_[tip_spikes, reference_spikes - delay]
    leaps = leaps[~(np.abs(leaps + delay - reference_tap) < 0.15)]
    runs: list[Pairs] = []
    for start, end in ((-np.inf, cut), (cut, np.inf))[: 1 + bool(np.isfinite(cut))]:
        own = (tip.time >= start) & (tip.time < end)
        if not own.any():
            raise BadCapture("The tip stopped sending during the run. Check its cable.")
        aligner = _Aligner(tip, reference, tip_tap if tapped and not runs else np.nan, own)
        if runs and not (one_clock or tap_only):  # the tap is long past
            since = float(tip.time[own].mean() - tip.time[0])
            doubt = float(np.hypot(timing.uncertainty, CLOCKS_PART * since))
            timing = Timing(timing.delay + runs[0].timing.skew * since, doubt)
        found = aligner.pairs(_synchronised(aligner, timing, tapped, one_clock, tap_only))
        spikes = int(np.count_nonzero((leaps >= start) & (leaps < end)))
        runs.append(replace(found, polarity=polarity, tapped=tapped, spikes=spikes))
    return runs


def _synchronised(
    aligner: "_Aligner", timing: Timing, tapped: bool, one_clock: bool, tap_only: bool
) -> Timing:
    if not (tapped or one_clock):
        rough = aligner.pairs(timing)
        check_repeated(rough.force[rough.steady])
    if not tap_only:
        timing = aligner.refined(timing, one_clock)
    elif one_clock and not tapped:
        timing = Timing(0.0)
    if not (tapped or one_clock):  # what is left of the delay may as well be friction
        timing = replace(timing, uncertainty=max(timing.uncertainty, ROUGH_DELAY / 2))
    return timing


def _tap(signal: Signal, least: float) -> float:
    """NaN where there is none. A lone sample is a spike, not a tap."""
    try:
        known = np.isfinite(signal.values)
        return find_tap(signal.time[known], running_median(signal.values[known], 3), least)
    except BadCapture:
        return np.nan


def _despiked(signal: Signal, name: str) -> tuple[Signal, Floats]:
    """Without the samples that leap from their neighbours, as no hand can; and their times."""
    values = np.where(np.isfinite(signal.values), signal.values, np.nan)
    known = np.flatnonzero(np.isfinite(values))
    middle = running_median(values[known], 7)
    slack = np.abs(np.gradient(middle)) + 0.03 * np.ptp(middle)
    spikes = known[np.abs(values[known] - middle) > np.maximum(12 * noise_level(values), slack)]
    if len(spikes) > max(MOST_SPIKES * len(known), 10):
        raise BadCapture(f"The {name} has {len(spikes)} spikes. Check its cable and connector.")
    values[spikes] = np.nan
    return Signal(signal.time, values), signal.time[spikes]


def _rough_delay(tip: Signal, reference: Signal, guess: float) -> tuple[int, float]:
    """Polarity and delay: near the guess, unless some other delay is clearly better."""
    found = []
    for near in (guess, None) if np.isfinite(guess) else (None,):
        for polarity in (1, -1):
            try:
                delay = find_delay(
                    tip.time, polarity * tip.values, reference.time, reference.values, near, 0.2
                )
            except BadCapture:
                continue
            handicap = 0.01 * (near is None) + 0.02 * (polarity < 0)
            found.append((delay.correlation - handicap, delay.correlation, polarity, delay.seconds))
            if found[-1][0] > 0.985:
                return polarity, delay.seconds
    _, correlation, polarity, seconds = max(found, default=(0.0, 0.0, 1, 0.0))
    if correlation < LEAST_CORRELATION:
        raise BadCapture(
            f"The tip's force does not follow the reference (correlation {correlation:.2f} at "
            "best). Check that both recorded the same loading, and that each sample rate is right."
        )
    return polarity, seconds


class _Aligner:
    def __init__(self, tip: Signal, reference: Signal, tap: float, own: NDArray[np.bool_]) -> None:
        self._tip, self._reference = tip, reference
        self._step = sample_step(tip.time)
        self._elapsed = tip.time - (tap if np.isfinite(tap) else tip.time[own].mean())
        thinned = np.arange(len(tip.time)) % max(round(PAIR_STEP / self._step), 1) > 0
        self._why = np.select(
            [~own, ~np.isfinite(tip.values), np.abs(tip.time - tap) < TAP_SPAN, thinned],
            [ELSEWHERE, SPIKE, TAP, THINNED],
        )
        time, known = reference.time, np.isfinite(reference.values)
        self._filled = filled = np.interp(time, time[known], reference.values[known])
        self._integral = np.r_[0, np.cumsum(np.diff(time) * (filled[1:] + filled[:-1]) / 2)]
        self._finest = sample_step(time)

    def _mean(self, at: Floats, window: float) -> Floats:
        """The reference, averaged over a window about each time."""
        time = self._reference.time
        if window < 2 * self._finest:
            return np.interp(at, time, self._filled)
        early, late = (
            np.interp(at + end, time, self._integral) for end in (-window / 2, window / 2)
        )
        return (late - early) / window

    def pairs(self, timing: Timing) -> Pairs:
        time, values = self._reference.time, self._reference.values
        at = self._tip.time + timing.delay + timing.skew * self._elapsed
        window = max(timing.averaging, PAIR_STEP)
        reach = max(0.02, self._finest)
        force = self._mean(at, window)
        rate = (self._mean(at + reach, window) - self._mean(at - reach, window)) / (2 * reach)
        edge = reach + window / 2
        matched = (at > time[0] + edge) & (at < time[-1] - edge)
        matched &= np.isfinite(resample(time, values, at))
        why = np.select(
            [self._why != STEADY, ~matched, np.abs(rate) >= FASTEST], [self._why, UNMATCHED, FAST]
        )
        if np.count_nonzero(why == STEADY) < LEAST_PAIRS:
            raise BadCapture(
                "Too few samples are left once the tap and fast load changes are left out. "
                "Press and release more slowly, for longer."
            )
        return Pairs(self._tip.time, self._tip.values, force, rate, why, timing, 1, False, 0)

    def refined(self, start: Timing, one_clock: bool) -> Timing:
        first = self.pairs(replace(start, averaging=max(AVERAGING)))
        rows = first.steady & (first.reading >= first.dead_edge())
        if np.count_nonzero(rows) < LEAST_PAIRS:
            return start

        def reference(timing: Timing) -> tuple[Floats, Floats]:
            pairs = self.pairs(timing)
            return pairs.force[rows], pairs.rate[rows]

        states = friction_states(first.reading, first.friction_widths())[rows]
        fit = TimingFit(first.reading[rows], states, self._elapsed[rows], reference, start)
        return fit.refined(one_clock)
