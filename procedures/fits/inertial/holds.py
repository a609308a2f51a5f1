"""Finds the poses in a free recording of an accelerometer, however they were held or logged."""

import itertools

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.ellipsoid import sphere_centre
from tiprig.procedures.fits.inertial.still import find_still

Rows = NDArray[np.int_]

JUMP = 0.08
"""Of gravity, as are the next three: a step between two rows that begins another pose."""
TREMBLE = 0.06
"""The RMS scatter of the shakiest pose that counts."""
WANDER = 0.04
"""How far a held pose may stray from its own mean."""
SAME = 0.015
"""Successive intervals that are this close are one pose."""
MOST_ROWS = 1000
"""Of a table with a row for each pose."""


def find_holds(samples: Floats, rate: float, size: float) -> list[Rows]:
    """The rows of each pose, in order. `size` is about that of gravity, in the samples' unit."""
    present = np.flatnonzero(np.isfinite(samples).all(axis=1))
    samples = samples[present]
    table = _as_a_table(samples)
    jumps = np.linalg.norm(np.diff(samples, axis=0), axis=1) > JUMP * size
    if len(samples) == 1 or jumps.mean() > 0.6:
        holds = table
    elif not (holds := _between_jumps(samples, jumps, size)):
        holds = _among_moves(samples, rate, size)
        if table and jumps.mean() > 0.1 and sum(map(len, holds)) < len(samples) / 2:
            holds = table  # with some poses logged more than once
    return [present[rows] for rows in _joined(samples, holds, size)] if holds else []


def _as_a_table(samples: Floats) -> list[Rows]:
    """Each row as a pose, if they could be."""
    radii = np.linalg.norm(samples - sphere_centre(samples), axis=1)
    on_a_sphere = len(samples) < 6 or radii.std() < 0.2 * radii.mean()
    return (
        list(np.arange(len(samples))[:, None]) if on_a_sphere and len(samples) <= MOST_ROWS else []
    )


def _scatter(samples: Floats) -> float:
    return float(np.sqrt(samples.var(axis=0).sum()))


def _between_jumps(samples: Floats, jumps: NDArray[np.bool_], size: float) -> list[Rows]:
    """For a log that holds a batch of rows for each pose, and leaves the moves out."""
    pieces = np.split(np.arange(len(samples)), np.flatnonzero(jumps) + 1)
    usual = np.median([len(piece) for piece in pieces if len(piece) > 1])
    held = [piece for piece in pieces if len(piece) > max(usual / 10, 1)]
    jitters = np.array([np.sqrt(np.mean(np.diff(samples[rows], axis=0) ** 2) * 3) for rows in held])
    limits = np.minimum(2 * np.maximum(jitters, np.median(jitters)), WANDER * size)
    if np.any([_scatter(samples[rows]) for rows in held] > limits):
        return []
    if usual < 8 and len(samples) <= MOST_ROWS:  # among batches so short, a lone row is a pose too
        return pieces
    return held if sum(map(len, held)) > 0.8 * len(samples) else []


def _among_moves(samples: Floats, rate: float, size: float) -> list[Rows]:
    """Rests and trembling holds of about a second; or briefer rests, where those are rare."""
    best: list[Rows] = []
    for share in (1.0, 0.5, 0.2):
        holds = [np.arange(part.start, part.stop) for part in find_still(samples, share * rate)]
        holds = [rows for rows in holds if _scatter(samples[rows]) < TREMBLE * size]
        holds += _trembling(samples, rate, size, holds)
        best = max(best, holds, key=lambda found: sum(map(len, found)))
        if sum(map(len, best)) > 0.25 * len(samples):
            break
    return sorted(best, key=lambda rows: rows[0])


def _trembling(samples: Floats, rate: float, size: float, rests: list[Rows]) -> list[Rows]:
    """Stretches outside the rests in which the sensor shakes, but faces one way for a second."""
    width = max(round(0.2 * rate), 4)
    count = len(samples) // width
    blocks = samples[: count * width].reshape(count, width, 3)
    means, free = blocks.mean(axis=1), np.sqrt(blocks.var(axis=1).sum(axis=1)) < TREMBLE * size
    for rows in rests:
        free[rows[0] // width : rows[-1] // width + 1] = False
    starts = np.array([rows[0] for rows in rests])
    found, first = [], 0
    for block in range(count + 1):
        usable = block < count and free[block]
        if usable and (
            block == first
            or np.linalg.norm(means[block] - means[first:block].mean(axis=0)) < WANDER * size
        ):
            continue
        if block - first >= 5:
            rows, at = np.arange(first * width, block * width), int((starts < first * width).sum())
            beside = [samples[rest].mean(axis=0) for rest in rests[max(at - 1, 0) : at + 1]]
            mean = samples[rows].mean(axis=0)
            # Next to a rest that faces the same way, it is only the hand that sets the tip down.
            if all(np.linalg.norm(mean - other) > 2 * WANDER * size for other in beside):
                found.append(rows)
        first = block + (not usable)
    return found


def _joined(samples: Floats, holds: list[Rows], size: float) -> list[Rows]:
    """A pose that a knock cut in two would otherwise vouch for itself."""
    means = np.array([samples[rows].mean(axis=0) for rows in holds])
    cuts = np.flatnonzero(np.linalg.norm(np.diff(means, axis=0), axis=1) > SAME * size) + 1
    return [np.concatenate(holds[a:b]) for a, b in itertools.pairwise([0, *cuts, len(holds)])]
