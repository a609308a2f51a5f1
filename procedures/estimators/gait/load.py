"""The force channel, in newtons or in a unit that nobody stated, and where it bears a load."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.recording import Floats, Recording
from tiprig.drivers.units import is_kind, si_factor
from tiprig.procedures.estimators.gait.floor import Humps, find_humps
from tiprig.procedures.estimators.gait.glitches import mended, noise_of, span_of
from tiprig.procedures.estimators.result import Mask
from tiprig.procedures.estimators.samples import Samples
from tiprig.procedures.estimators.timeline import Timeline

THRESHOLD = 25.2
"""Newtons above which the crutch is loaded (thesis, 3.3.2)."""
T_MIN = 0.2
"""Seconds for which it must stay so (thesis, 4.2.1)."""
NEAR_ZERO = 0.6 * THRESHOLD
"""A floor within this of zero leaves the published threshold as it is."""
_THRESHOLD_SHARE = 0.08
"""The threshold, as a share of a usual step's load."""
_FLICKER = 5
_LIGHTEST_WALK = 5.0
"""Newtons. A crutch's own weight is about as much."""
INVERTED = (
    "the force seems to fall with load, so no load is given. Turn its sign with "
    "--map 'force=-force'."
)


@dataclass(frozen=True)
class Load:
    force: Floats
    """In newtons, or else above its zero. Glitches are mended; a missing reading is NaN."""
    threshold: float
    newtons: bool
    level: Floats | None = None
    """For each sample, the force above which the crutch is loaded, if that is not `threshold`."""
    floor: Floats | None = None
    """For each sample, where any swing's is not zero."""
    shortest: float = T_MIN
    zero: float = 0.0
    """What was taken off the readings."""
    inverted: bool = False
    spikes: int = 0
    account: list[Item] = field(default_factory=list)

    @cached_property
    def pressed(self) -> Mask:
        """A missing reading takes the state of those around it."""
        return _filled(self.force) > (self.threshold if self.level is None else self.level)


def _filled(force: Floats) -> Floats:
    if not np.isnan(force.sum()):
        return force
    known = np.flatnonzero(~np.isnan(force))
    return np.interp(np.arange(len(force)), known, force[known]) if len(known) else force


def in_newtons(recording: Recording) -> tuple[Floats, bool]:
    """The force channel, and whether its unit let it be converted. NaN where it is not finite."""
    force, unit = np.asarray(recording["force"], float), recording.units.get("force", "")
    if not np.isfinite(force.sum()):
        force = np.where(np.isfinite(force), force, np.nan)
    if not is_kind(unit, "force"):
        return force, False
    return (force if (factor := si_factor(unit, "force")) == 1 else force * factor), True


def find_load(
    line: Timeline, force: Floats, newtons: bool, threshold: float | None = None, light: bool = True
) -> Load:
    """With no `threshold`, each step has its own, above the floor beside it.

    `light` lets steps count that are lighter or briefer than published, where the walk's usual
    step is. That takes the whole walk to judge.
    """
    whole = _filled(force)
    noise = noise_of(whole)
    low, high = span_of(whole)
    published = newtons and high - low > 3 * THRESHOLD
    steady, spikes, dropped = mended(
        whole, line.period, high - low, max(8 * noise, 2 * THRESHOLD * published)
    )
    if dropped:
        low, high = span_of(steady)
    bulk = np.percentile(steady[:: 1 + len(steady) // 20_000], [1, 99])
    least = _THRESHOLD_SHARE / 2 * float(np.ptp(bulk)) if light else np.inf
    least = max(least, (high - low) / 100)
    least = max(min(least, THRESHOLD / 2) if newtons else least, 6 * noise)
    unloaded = THRESHOLD + min(low, 0) if published else -np.inf
    humps = find_humps(steady, line.period, least, unloaded)
    floors = np.column_stack([humps.before, humps.after])
    heights = humps.heights
    usual = _usual(heights)
    zero = 0.0 if newtons else _zero(steady, usual)
    rise = THRESHOLD if newtons else max(_THRESHOLD_SHARE * usual, least)
    account = _glitches(spikes, dropped, whole, steady)
    if not newtons:
        why = "the force is not in a unit of force, so loads are in its own unit above that"
        account.append(Item("assumed", f"a zero of {zero:.4g}", why=why))
        steady = steady - zero
    loads = steady if whole is force else np.where(np.isnan(force), np.nan, steady)
    inverted = -low > 3 * max(high, THRESHOLD / 2) if newtons else humps.inverted
    if threshold is not None:
        return Load(
            loads, threshold - zero, newtons, None, None, T_MIN, zero, inverted, spikes, account
        )
    light = light and len(heights) >= 3 and (usual > _LIGHTEST_WALK or not newtons)
    floors -= zero
    raised = np.abs(floors) > NEAR_ZERO / THRESHOLD * rise
    if newtons:
        floors[(np.abs(floors) < NEAR_ZERO) & (heights[:, None] > 3 * THRESHOLD)] = 0
    levels = floors + np.minimum(rise, heights / 3)[:, None]
    levels[heights < (min(rise, _THRESHOLD_SHARE * usual) if light else rise)] = np.inf
    level = _spread(humps, levels, len(force)) if len(heights) else np.full(len(force), np.inf)
    if (flickers := _flickering(humps, steady > level)).any():
        levels[flickers] = np.maximum(levels, floors + rise)[flickers] + rise
        level = _spread(humps, levels, len(force))
    floor = _spread(humps, floors * raised, len(force)) if raised.any() else None
    account += _raised(floors * raised, newtons)
    shortest = _shortest(line, steady > level) if light else T_MIN
    return Load(loads, rise, newtons, level, floor, shortest, zero, inverted, spikes, account)


def _usual(heights: Floats) -> float:
    """Of a step: a median in which each hump counts by its height, so that fidgeting does not.
    The highest counts no more than the third, so that one heavy lean does not either."""
    if not len(heights):
        return 0.0
    rising = np.sort(heights)
    weights = np.cumsum(np.clip(rising, 0, rising[max(len(rising) - 3, 0)]))
    return float(rising[np.searchsorted(weights, weights[-1] / 2)])


def _zero(force: Floats, usual: float) -> float:
    """The middle of the lowest readings."""
    some = force[:: 1 + len(force) // 20_000]
    return float(np.median(some[some <= np.percentile(some, 2) + _THRESHOLD_SHARE * usual]))


def _spread(humps: Humps, pairs: Floats, count: int) -> Floats:
    """One value for the way up each hump and one for the way down, as a value for each sample."""
    edges = np.column_stack([humps.start, humps.peak]).ravel()
    return np.repeat(pairs.ravel(), np.diff(np.r_[0, edges[1:], count]))


def _flickering(humps: Humps, pressed: Mask) -> Mask:
    """The sides of humps on which the force keeps crossing its level, as a floor does that lies
    at the edge of a dead zone."""
    edges = np.column_stack([humps.start, humps.peak]).ravel()
    before = np.searchsorted(
        np.flatnonzero(pressed[1:] != pressed[:-1]), np.r_[edges, len(pressed)]
    )
    return np.asarray(np.diff(before) >= _FLICKER).reshape(-1, 2)


def _shortest(line: Timeline, pressed: Mask) -> float:
    first, last = line.runs(pressed, T_MIN / 4)
    lasting = line.time[last] - line.time[first]
    return min(T_MIN, float(np.median(lasting)) / 3) if len(lasting) >= 5 else T_MIN


def _glitches(spikes: int, dropped: int, read: Floats, steady: Floats) -> list[Item]:
    reaching = (
        f"; the highest read {read.max():.4g}" if spikes and read.max() > steady.max() else ""
    )
    causes = (
        (spikes, f"spikes of one or two samples, which count for no load{reaching}"),
        (dropped, "dropouts, bridged by a straight line"),
    )
    return [Item("changed", "samples of force", count, why) for count, why in causes if count]


def _raised(floors: Floats, newtons: bool) -> list[Item]:
    """`floors` are those before and after each hump, and zero where they are not raised."""
    sides = np.r_[0, floors.ravel(), 0].reshape(-1, 2)
    floors = np.where(sides[:, 0] != 0, sides[:, 0], sides[:, 1])
    if not len(floors := floors[floors != 0]):
        return []
    levels = " to ".join(dict.fromkeys(f"{end:.3g}" for end in (floors.min(), floors.max())))
    why = (
        f"the force stays at {levels}{' N' * newtons} there, as when "
        "a cell sticks or drifts; steps are found above that floor"
    )
    return [Item("assumed", "swings with no load", len(floors), why)]


def read_load(samples: Samples, threshold: float | None) -> Load | None:
    """None without a force channel, or with one that mostly has no readings."""
    if not samples.recording.has("force"):
        return None
    force, newtons = in_newtons(samples.recording)
    force = samples.kept(force)
    missing = int(np.count_nonzero(np.isnan(force)))
    if missing > 0.2 * len(force):
        why = f"{missing / len(force):.0%} of it is missing"
        samples.account.append(Item("left out", "the force, for finding stances", why=why))
        return None
    load = find_load(samples.line, force, newtons, threshold)
    if missing:
        samples.account.append(Item("left out", "samples of force", missing, "they are missing"))
    samples.account += load.account
    samples.notes += [f"Do not trust this result: {INVERTED}"] * load.inverted
    return load


def highest_load(samples: Samples, load: Load | None) -> tuple[float, float]:
    """Of the whole recording, unusable rows included: without spikes, and with them."""
    force = in_newtons(samples.recording)[0]
    if (load and load.inverted) or np.isnan(force).all():
        return np.nan, np.nan
    zero = load.zero if load else 0.0
    highest = float(np.fmax.reduce(force)) - zero
    if load and len(force) == len(load.force):
        return float(np.fmax.reduce(load.force)), highest
    force = force[~np.isnan(force)]
    span = float(np.ptp(span_of(force)))
    return float(mended(force, samples.line.period, span, 0.0)[0].max()) - zero, highest
