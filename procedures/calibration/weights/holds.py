"""The steady loads of a run, each with what the tip read under it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.capture import Capture
from tiprig.procedures.correct import in_unit
from tiprig.procedures.fits.plateaus import level
from tiprig.procedures.hum import wander
from tiprig.procedures.procedure import Job
from tiprig.procedures.quality import check_channels, check_timing
from tiprig.procedures.sync import noise_level

PREFIX = "weights-"
LEAST_LOADS = 4
"""That a quadratic needs, with one to spare."""
ALIKE = 0.005
"""Loads within this share of the range are one load, and so small a load is none."""
SWAY = 0.12
"""The share of the reading's rise by which it may wander while the weights hang still."""


@dataclass(frozen=True)
class Holds:
    """One row for each, in the order in which they were taken."""

    captures: list[Capture]
    loads: Floats
    samples: list[Floats]
    """Times `polarity`, so that they rise with the load."""
    unit: str
    polarity: int = 1

    @cached_property
    def readings(self) -> Floats:
        return np.array([level(samples) for samples in self.samples])

    @property
    def span(self) -> float:
        return float(np.ptp(np.r_[self.loads, 0.0]))

    @property
    def idle(self) -> NDArray[np.bool_]:
        return np.abs(self.loads) <= ALIKE * self.span

    @property
    def pulled(self) -> bool:
        """Whether there are loads of both signs."""
        return bool(np.any(~self.idle & (self.loads < 0)))

    @cached_property
    def levels(self) -> NDArray[np.int_]:
        """A number for each hold, which rises with the load, and which like loads share."""
        starts: list[float] = []
        for load in np.sort(self.loads):
            if not starts or load - starts[-1] > ALIKE * self.span:
                starts.append(load)
        return np.searchsorted(starts, self.loads, "right") - 1

    @cached_property
    def falling(self) -> NDArray[np.bool_]:
        """Whether each was reached from a greater load."""
        moves = np.diff(self.levels, prepend=self.levels[0])
        return moves[np.maximum.accumulate(np.where(moves, np.arange(len(moves)), 0))] < 0

    @property
    def one_way(self) -> bool:
        moves = np.diff(self.levels)
        return bool(np.all(moves >= 0) or np.all(moves <= 0))

    def by_level(self, values: Floats, rows: NDArray[np.bool_] | None = None) -> Floats:
        """The mean for each level, over these rows; NaN where it has none."""
        weights = np.ones(len(values)) if rows is None else rows * 1.0
        counts = np.bincount(self.levels, weights)
        return np.bincount(self.levels, weights * values) / np.where(counts, counts, np.nan)


def holds_of(job: Job, unit: str = "") -> Holds:
    """`unit` is that of the first capture, unless another is given."""
    captures = job.named(PREFIX)
    if not captures:
        raise BadCapture("There are no steady loads to fit. Record some.")
    unit = unit or captures[0].holding("force").unit("force")
    read = [(c, in_unit(c.holding("force"), "force", unit)) for c in captures]
    read = [(capture, samples) for capture, samples in read if np.isfinite(samples).any()]
    if not read:
        raise BadCapture("'force' is all NaN (it has no values). Check the load cell's wiring.")
    loads = np.array([capture.info["load"] for capture, _ in read], float)
    holds = Holds([capture for capture, _ in read], loads, [s for _, s in read], unit)
    if holds.readings[loads.argmax()] >= holds.readings[loads.argmin()]:
        return holds
    return replace(holds, samples=[-samples for samples in holds.samples], polarity=-1)


def check_hold(unloaded: Capture | None, held: Capture) -> None:
    stream = held.holding("force")
    raw = stream["force"]
    check_timing(stream, max_lost=0.1)
    rise = np.inf
    if unloaded and held.info["load"]:
        rise = abs(level(raw) - level(unloaded.holding("force")["force"]))
    # A steady load may sit on one step of the converter, but not on the same step as none.
    if np.ptp(raw) != 0 or (rise == 0 and held.info["load"] > 60):
        check_channels(stream, ["force"], max_missing=0.1, rests_low=True)
    if wander(stream.seconds, raw) > SWAY * rise + 10 * noise_level(raw):
        raise BadCapture("The load was not steady. Let the weights come to rest, and let go.")
