"""The crutch frame from markers at the tip and at both ends of the handle (Thesis 4.3.2)."""

from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats, Recording, axes, runs_of
from tiprig.drivers.units import is_kind
from tiprig.procedures.sync import sample_step
from tiprig.procedures.validation.truth import rotations
from tiprig.procedures.validation.truth.gaps import find_gaps
from tiprig.procedures.validation.truth.signals import LOST_STEP, known
from tiprig.procedures.validation.truth.track import Track

USUAL_NAMES = ("tip", "handle_rear", "handle_front")
LOW_PASS = 10.0
LONGEST_FILL = 0.1
"""Seconds. A filled frame only carries the filter across; it is never scored."""
SHORTEST_RUN = 10
"""Frames that the filter needs."""
STRETCH = 0.02
"""Metres by which two markers may part before one is taken to be mislabelled."""
NARROWEST = 0.01
"""Metres from the third marker to the line of the first two."""


def labels(recording: Recording) -> list[str]:
    """The markers of a recording: as its reader listed them, or any x, y, z that are lengths."""
    if recording.info.get("markers"):
        return list(recording.info["markers"])
    stems = [name[:-2] for name in recording.channels if name.endswith("_x")]
    return [
        stem
        for stem in stems
        if recording.has(*axes(stem)) and is_kind(recording.units.get(f"{stem}_x", ""), "length")
    ]


def marker_track(recording: Recording, names: Sequence[str] = ()) -> Track:
    """`names` are the markers at the tip, the rear of the handle and its front."""
    time = recording.seconds
    chosen = _choose(recording, names)
    points = np.stack([recording.vector(name, "length") for name in chosen], axis=1)
    causes = _causes(points)
    points[np.any([*causes.values()], axis=0)] = np.nan
    _check_geometry(points, chosen, recording.source)
    causes["stray"] = _stray(points)
    points[causes["stray"]] = np.nan
    smooth = low_pass(time, points.reshape(len(time), 9)).reshape(points.shape)
    causes["isolated"] = known(points) & ~known(smooth)
    tip, rear, front = smooth.transpose(1, 0, 2)
    counts = {cause: int(mask.sum()) for cause, mask in causes.items()}
    rotation = rotations.frame(rear - tip, front - rear)
    return Track(time, rotation, tip, kind="markers", gaps=counts)


def low_pass(time: Floats, rows: Floats) -> Floats:
    """Second-order Butterworth, forwards and back. Gaps come back as gaps."""
    from scipy.signal import butter, sosfiltfilt

    step = sample_step(time)
    if 1 / step <= 2.2 * LOW_PASS:
        return rows
    sections = butter(2, LOW_PASS, fs=1 / step, output="sos")
    filled, smooth = _fill_short(time, rows), np.full(rows.shape, np.nan)
    cuts = [0, *(np.flatnonzero(np.diff(time) > LOST_STEP * step) + 1), len(time)]
    for first, last in pairwise(cuts):
        for start, stop in first + runs_of(known(filled[first:last])):
            if stop - start >= SHORTEST_RUN:
                padding = min(stop - start - 1, round(2 / LOW_PASS / step))
                smooth[start:stop] = sosfiltfilt(sections, filled[start:stop], 0, padlen=padding)
    smooth[~known(rows)] = np.nan
    return smooth


def _fill_short(time: Floats, rows: Floats) -> Floats:
    from scipy.interpolate import CubicSpline

    seen, filled = known(rows), rows.copy()
    if seen.all() or seen.sum() < SHORTEST_RUN:
        return filled
    spline = CubicSpline(time[seen], rows[seen])
    for start, stop in runs_of(~seen):
        if start > 0 and stop < len(time) and time[stop] - time[start] <= LONGEST_FILL * 1.001:
            filled[start:stop] = spline(time[start:stop])
    return filled


def _causes(points: Floats) -> dict[str, NDArray[np.bool_]]:
    """Frames in which any marker is lost, each under its first cause."""
    each = [find_gaps(points[:, marker]) for marker in range(3)]
    taken, causes = np.zeros(len(points), bool), {}
    for cause in each[0]:
        causes[cause] = np.any([gaps[cause] for gaps in each], axis=0) & ~taken
        taken = taken | causes[cause]
    return causes


def _stray(points: Floats) -> NDArray[np.bool_]:
    sides = np.column_stack(
        [np.linalg.norm(points[:, a] - points[:, b], axis=1) for a, b in combinations(range(3), 2)]
    )
    return np.any(np.abs(sides - np.nanmedian(sides, axis=0)) > STRETCH, axis=1)


def _check_geometry(points: Floats, names: Sequence[str], source: str) -> None:
    subject = f"{source}: the markers {', '.join(names)}"
    if known(points).sum() < SHORTEST_RUN:
        raise BadCapture(f"{subject} are hardly ever seen together. Choose others with --markers.")
    if _stray(points).sum() > 0.5 * known(points).sum():
        raise BadCapture(f"{subject} are not on one rigid body. Choose others with --markers.")
    tip, rear, front = points[known(points)].transpose(1, 0, 2)
    width = np.linalg.norm(np.cross(rotations.unit(rear - tip), front - rear), axis=1)
    if not np.median(width) > NARROWEST:
        raise BadCapture(f"{subject} lie on one line. Choose others with --markers.")


def _choose(recording: Recording, names: Sequence[str]) -> list[str]:
    present = labels(recording)
    if names:
        if len(names) != 3 or len({name.strip().casefold() for name in names}) != 3:
            raise InputError("--markers takes three different names: tip,handle rear,handle front.")
        return [_find(name, present, recording.source) for name in names]
    usual = [_matches(name, present) for name in USUAL_NAMES]
    if all(len(found) == 1 for found in usual):
        return [found[0] for found in usual]
    raise InputError(
        f"{recording.source} has the markers {_listed(present)}. Name those at the tip, the rear "
        "of the handle and its front, in that order, with --markers A,B,C."
    )


def _matches(name: str, present: Sequence[str]) -> list[str]:
    """In any letter case, with or without the `Subject:` that Nexus puts first."""
    wanted = name.strip().casefold()
    whole = [label for label in present if label.casefold() == wanted]
    return whole or [label for label in present if label.casefold().split(":")[-1] == wanted]


def _find(name: str, present: Sequence[str], source: str) -> str:
    found = _matches(name, present)
    if len(found) != 1:
        raise InputError(
            f"{source} has {'several markers' if found else 'no marker'} called '{name}'. "
            f"Choose from: {_listed(found or present)}."
        )
    return found[0]


def _listed(names: Sequence[str], most: int = 20) -> str:
    more = f" and {len(names) - most} more (see tiprig inspect)" if len(names) > most else ""
    return (", ".join(names[:most]) or "none") + more
