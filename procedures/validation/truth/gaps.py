"""The ways in which a motion-capture export says that it lost a marker."""

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.recording import Floats, runs_of
from tiprig.procedures.validation.truth.signals import known

JUMP = 1e-3
"""The least step that counts as one: 1 mm for a position, about 0.04° for a rotation matrix."""
LEAST_NOISE = 1e-6
NEIGHBOURS = 8


def find_gaps(rows: Floats) -> dict[str, NDArray[np.bool_]]:
    """Masks of the `missing`, `zeroed` and `frozen` rows. No row is in two."""
    blank, zeroed = ~known(rows), (rows == 0).all(axis=1)
    return {"missing": blank, "zeroed": zeroed, "frozen": frozen(rows) & ~zeroed}


def frozen(rows: Floats) -> NDArray[np.bool_]:
    """Rows that repeat the one before because the last value was held.

    A source with no noise also repeats itself at rest, but it leaves the rest without a jump.
    """
    steps = np.diff(rows, axis=0)
    sizes = np.linalg.norm(steps, axis=1)
    mask = np.zeros(len(rows), bool)
    for start, stop in runs_of(sizes == 0):
        if stop + 1 < len(sizes):
            jumps = sizes[stop] > max(JUMP, 1.5 * sizes[stop + 1])
        else:
            jumps = start > 0 and sizes[start - 1] > JUMP
        sides = steps[max(start - NEIGHBOURS, 0) : start], steps[stop : stop + NEIGHBOURS]
        if jumps or (stop - start > 1 and any(_noisy(side) for side in sides)):
            mask[start + 1 : stop + 1] = True
    return mask


def _noisy(steps: Floats) -> bool:
    """Whether every sample differs from the last, and the direction keeps reversing."""
    reversals = np.sum(np.sum(steps[:-1] * steps[1:], axis=1) < 0)
    return bool(reversals >= 2 and np.all(np.linalg.norm(steps, axis=1) > LEAST_NOISE))
