"""The irregular timing of a walk's swings and stances."""

from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.gait.crutch import FINAL_REST, SETTLED
from tiprig.drivers.sim.gait.curves import Curve, spline
from tiprig.drivers.sim.gait.scenarios import Scenario

STRAIGHTEN = 0.8
"""Seconds in which the unloaded crutch comes to rest after the last stance."""


@dataclass(frozen=True)
class Beat:
    """When each swing starts, and when the stance after it starts, peaks and ends."""

    lift: Floats
    initial: Floats
    peak: Floats
    terminal: Floats

    def curve(self, first: float, *values: Floats, rates: Floats | None = None) -> Curve:
        """From `first` at rest, through values at the three events of each stance, to rest."""
        knots = woven(self.initial, self.peak, self.terminal)
        through = woven(*values)
        return spline(
            np.r_[self.lift[0], knots, knots[-1] + STRAIGHTEN],
            np.r_[first, through, through[-1]],
            np.pad(np.zeros_like(knots) if rates is None else rates, 1),
        )

    def flowing(self, first: float, *values: Floats) -> Curve:
        """As `curve`, passing each event at the pace of the stance around it."""
        early = (values[1] - values[0]) / (self.peak - self.initial)
        late = (values[2] - values[1]) / (self.terminal - self.peak)
        return self.curve(first, *values, rates=woven(0.8 * early, (early + late) / 2, 0.8 * late))


def woven(*columns: Floats) -> Floats:
    return np.column_stack(columns).ravel()


def varied(rng: np.random.Generator, count: int, spread: float) -> Floats:
    return 1 + spread * np.clip(rng.standard_normal(count), -2.5, 2.5)


def draw_beat(scenario: Scenario, seed: int, seconds: float | None) -> Beat:
    gait = scenario.gait
    cycle = 120 / gait.cadence
    count = len(scenario.path) if seconds is None else int(2 * seconds / cycle) + 2
    periods = cycle * varied(np.random.default_rng([seed, 1]), count + 1, gait.irregularity)
    edges = SETTLED + np.r_[0, np.cumsum(periods)]
    edges = np.interp(np.arange(count + 1) + gait.phase % 1, np.arange(count + 2), edges)
    if seconds is not None:
        edges = edges[: max(2, int(np.searchsorted(edges, seconds - STRAIGHTEN - FINAL_REST)))]
    shares = gait.stance * varied(np.random.default_rng([seed, 2]), len(edges) - 1, 0.02)
    stance = shares * np.diff(edges)
    initial = edges[1:] - stance
    return Beat(edges[:-1], initial, initial + gait.peak_at * stance, edges[1:])
