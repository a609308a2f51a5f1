"""Finds the steady loads in a logger's files, and gives an account of every row."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.account import Item, enter
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats, Recording, runs_of
from tiprig.procedures.calibration.weights.holds import ALIKE, PREFIX
from tiprig.procedures.calibration.weights.loads import is_mass, listed_loads, newtons_in, sign_of
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.plateaus import level, plateaus, steady_runs
from tiprig.procedures.quality import check_channels
from tiprig.procedures.setup import Setup

Found = list[tuple[slice, float]]
"""The rows and the load of each hold."""
SMALLEST_STEPS = (0.025, 0.06, 0.01, 0.004)
"""Shares of the range that part two plateaus, tried in turn until the list of loads fits."""
HELD = 10
"""Rows that make a hold, where a file has every sample."""


def from_files(recordings: Sequence[Recording], setup: Setup) -> list[Capture]:
    """A capture for each hold. The loads are a `ref_force` column, or `info["loads"]`."""
    if any(recording.info.get("role") == "reference" for recording in recordings):
        raise InputError(
            "Steady loads take no --reference. Give them as a 'ref_force' column, or with --loads."
        )
    accounts: list[list[Item]] = [[] for _ in recordings]
    found = [
        _holds_in(recording, number if _one_each(recordings) else None, setup, said)
        for number, (recording, said) in enumerate(zip(recordings, accounts, strict=True))
    ]
    sign = sign_of(np.array([load for holds in found for _, load in holds]), accounts[0])
    captures: list[Capture] = []
    for recording, holds, said in zip(recordings, found, accounts, strict=True):
        assumed = any(item.what == "standard gravity" for item in said)
        said += _left_out(recording, holds)
        for rows, load in holds:
            stream, facts = recording.rows(rows), {"load": sign * float(load) + 0.0}
            while said:
                enter(stream, said.pop(0))
            facts |= {"gravity_assumed": True} if assumed else {}
            name = f"{PREFIX}{len(captures) + 1:04d}"
            captures.append(Capture({"tip": stream}, facts, name, "force"))
    return captures


def _one_each(recordings: Sequence[Recording]) -> bool:
    """Whether each of the listed loads has a file to itself."""
    if len(recordings) < 3 or len(recordings) != len(recordings[0].info.get("loads", ())):
        return False
    middles = [np.nanquantile(recording["force"], [0.25, 0.75]) for recording in recordings]
    return bool(np.ptp(middles, axis=1).max() < 0.2 * np.ptp(middles))


def _holds_in(recording: Recording, only: int | None, setup: Setup, said: list[Item]) -> Found:
    recording.unit("force")
    if only is None or np.ptp(recording["force"]) != 0:  # one load may sit on one count
        check_channels(recording, ["force"], max_missing=0.5, rests_low=True)
    if (listed := recording.info.get("loads")) is not None:
        loads = listed_loads(listed, setup, said)
        if recording.has("ref_force"):
            said.append(Item("left out", "the ref_force column", None, "the loads were listed"))
        if only is not None:
            return [(slice(0, len(recording)), loads[only])]
        return _listed(recording, loads, said)
    if not recording.has("ref_force"):
        raise InputError(
            f"{recording.source} has no 'ref_force' channel. List the loads in the order in which "
            'they were applied, such as --loads "0,100,200,300,400 N".'
        )
    unit = recording.unit("ref_force")
    if is_mass(unit):
        force = recording["ref_force"] * newtons_in(unit, setup, said)
    else:
        force = recording.si("ref_force", "force")
    whole = np.isfinite(force) & np.isfinite(recording["force"])
    if not whole.any():
        check_channels(recording, ["ref_force"])
        raise BadCapture(f"{recording.source} has no row with both a load and a reading.")
    runs = _runs(np.where(whole, force, np.nan))
    return [(run, level(force[run])) for run in runs]


def _runs(force: Floats) -> list[slice]:
    """The holds of a column of loads: every sample, or a row or a few for each."""
    known = np.flatnonzero(np.isfinite(force))
    values = force[known]
    steady = steady_runs(values, ALIKE * float(np.ptp(values)))
    typed = np.mean(np.diff(values) == 0) > 0.5 if len(values) > 1 else True
    if not typed and len(values) >= 3 * HELD and len(held := plateaus(values)) >= 3:
        long = sum(run.stop - run.start for run in held if run.stop - run.start >= HELD)
        steady = held if long > len(values) / 3 else steady
    elif sum(run.stop - run.start >= HELD for run in steady) >= 3:
        least = np.median([run.stop - run.start for run in steady for _ in values[run]]) / 10
        steady = [run for run in steady if run.stop - run.start >= min(least, HELD)]
    # A row with no load may have had any, so it never stands inside a hold.
    pieces = (np.split(known[run], np.flatnonzero(np.diff(known[run]) > 1) + 1) for run in steady)
    whole = (max(parts, key=len) for parts in pieces)
    return [slice(int(rows[0]), int(rows[-1]) + 1) for rows in whole]


def _listed(recording: Recording, loads: Floats, said: list[Item]) -> Found:
    reading = recording["force"]
    tries = [[slice(i, i + 1) for i in range(len(reading))]]
    if len(reading) > 2 * len(loads):
        tries = [plateaus(reading, smallest) for smallest in SMALLEST_STEPS]
    for found in tries:
        levels = np.array([level(reading[rows]) for rows in found])
        if (matched := _matched(levels, loads, said)) is not None:
            holds = zip(found, matched, levels, strict=True)
            return [(rows, load) for rows, load, read in holds if np.isfinite(read)]
    seen = [f"{level(reading[r]):.6g} (rows {r.start + 1}-{r.stop})" for r in tries[0][:20]]
    raise BadCapture(
        f"{recording.source} shows {len(tries[0])} steady plateau(s), but {len(loads)} loads are "
        "listed. List one for each, in order, the unloaded ones too. The plateaus read: "
        f"{', '.join(seen)}{', and more' if len(tries[0]) > 20 else ''}."
    )


def _matched(levels: Floats, loads: Floats, said: list[Item]) -> Floats | None:
    """The load of each plateau. One that the list does not name must repeat one that it does."""
    count, distinct = len(loads), len(np.unique(loads)) == len(loads)
    if len(levels) == count:
        return loads
    if len(levels) < count or count < 3 or not distinct or not np.isfinite(levels).all():
        return None
    why = f"there are {len(levels)} plateaus for {count} loads"
    moves = np.sign(np.diff(levels))
    if np.array_equal(moves * moves[0], np.repeat([1, -1], count - 1)):
        said.append(Item("assumed", "that the loads came off as they went on", None, why))
        return np.r_[loads, loads[-2::-1]]
    ordered = np.sort(levels)
    gaps = np.sort(np.diff(ordered))
    if gaps[1 - count] < 5 * gaps[-count]:
        return None
    groups = np.searchsorted(ordered[1:][np.diff(ordered) >= gaps[1 - count]], levels, "right")
    order = list(dict.fromkeys(groups.tolist()))
    said.append(Item("assumed", "that plateaus which read alike had one load", None, why))
    return loads[[order.index(group) for group in groups]]


def _left_out(recording: Recording, holds: Found) -> list[Item]:
    used = np.zeros(len(recording), bool)
    for held, _ in holds:
        used[held] = True
    empty = ~np.isfinite(recording["force"])
    if recording.has("ref_force") and "loads" not in recording.info:
        empty |= ~np.isfinite(recording["ref_force"])
    items = [Item("used", "rows", int((used & ~empty).sum()), f"in {len(holds)} steady hold(s)")]
    for rows, why in ((empty, "an empty cell"), (~used & ~empty, "no steady load")):
        if rows.any():
            items.append(Item("left out", "rows", int(rows.sum()), f"{why} in {_named(rows)}"))
    return items


def _named(rows: NDArray[np.bool_]) -> str:
    edges = runs_of(rows)
    spans = [f"{a + 1}" if b == a + 1 else f"{a + 1}-{b}" for a, b in edges[:8]]
    more = " and more" if len(edges) > 8 else ""
    return f"data row{'s' if rows.sum() > 1 else ''} {', '.join(spans)}{more}"
