"""The load on each of two crutches, and the weight that is left for the legs (Ghidelli 2023)."""

from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.estimators.gait.load import INVERTED, find_load, in_newtons
from tiprig.procedures.estimators.gait.phases import loaded
from tiprig.procedures.estimators.result import Mask, Stances
from tiprig.procedures.estimators.samples import timeline_of
from tiprig.procedures.sync import resample


@dataclass(frozen=True)
class CrutchLoad:
    time: Floats
    force: Floats
    """Without glitches, or a raised floor in swing; nor its zero, where it is not in newtons."""
    unit: str
    """`N`, or whatever the recording had where that is not a force."""
    stances: Stances
    """The whole ones."""
    pressed: Mask
    """Wherever the crutch is loaded: in a stance that is cut short, or a brief press, too."""
    spikes: int
    source: str
    account: list[Item]

    def over_stances(self, values: Floats) -> dict[str, Floats]:
        """`peak`, `mean` and `rms` of a signal's size in each stance; NaN where it has a gap."""
        spans = zip(self.stances.initial, self.stances.terminal + 1, strict=True)
        parts = [np.abs(values[start:stop]) for start, stop in spans]
        return {
            "peak": np.array([part.max() for part in parts]),
            "mean": np.array([part.mean() for part in parts]),
            "rms": np.sqrt([np.mean(part**2) for part in parts]),
        }

    def per_stance(self) -> dict[str, Floats]:
        """Times in seconds, and loads in `unit`. The last stance has no cycle time."""
        start = self.time[self.stances.initial]
        return {
            "start": start,
            "stance_time": self.time[self.stances.terminal] - start,
            "cycle_time": np.diff(start, append=np.nan),
            **self.over_stances(self.force),
        }

    def newtons(self) -> Floats:
        if self.unit != "N":
            raise InputError(
                f"{self.source}: the unit of 'force' is {self.unit or 'not stated'}, "
                "so it cannot be set against a body's weight. Apply the tip's calibration first, "
                'or give the unit, as in --map "force=Force [kgf]".'
            )
        return self.force


def crutch_load(recording: Recording) -> CrutchLoad:
    """Stances and loads of one crutch, from its `force` in any unit."""
    force, newtons = in_newtons(recording)
    if np.isfinite(force).sum() < 10:
        raise BadCapture(f"{recording.source} has too few force samples. Record a walk.")
    if not np.all(np.diff(recording.seconds) >= 0):
        raise BadCapture(f"{recording.source}: time runs backwards. Check its time column.")
    line, account = timeline_of(recording)
    load = find_load(line, force, newtons)
    if load.inverted:
        raise BadCapture(f"{recording.source}: {INVERTED}")
    found = loaded(line, load)
    whole = found.begun & found.ended
    counts = (
        Item("used", "stances", int(whole.sum())),
        Item("left out", "stances from the means", int(np.sum(~whole)), "they are cut short"),
        Item("left out", "samples of force", int(np.isnan(force).sum()), "they are missing"),
    )
    account += [*load.account, *(item for item in counts if item.count)]
    force = load.force
    if load.floor is not None:
        force = np.where(load.pressed, force, force - load.floor)
    return CrutchLoad(
        line.time,
        force,
        "N" if newtons else recording.units.get("force", ""),
        Stances(found.initial[whole], found.terminal[whole]),
        load.pressed,
        load.spikes,
        recording.source,
        [replace(item, source=recording.source) for item in account],
    )


def on_the_legs(left: CrutchLoad, right: CrutchLoad, weight: float) -> Floats:
    """Partial weight-bearing as a share of `weight`, at the left crutch's samples.

    `weight` is that of the person with both crutches. NaN where either has no sample.
    """
    carried = left.newtons() + resample(right.time, right.newtons(), left.time)
    if not np.isfinite(carried).any():
        raise BadCapture(
            f"{left.source} and {right.source} do not overlap in time. Give both on one clock."
        )
    return (weight - carried) / weight
