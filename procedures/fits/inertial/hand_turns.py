"""A gyroscope's response from free turns between still poses.

Each turn, integrated, must carry the direction of gravity in one pose to that in the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.triad import Triad, cross_matrix, rotation_about, unit

FEWEST_TURNS = 8
MOST_DILUTION = 10.0
MOST_MISS = np.radians(5.0)
SMALLEST_OUTLIER = np.radians(1.0)


@dataclass(frozen=True, eq=False)
class HandTurn:
    name: str
    steps: Floats
    """(n, 3): the raw rate, less the bias, times each time step."""
    ups: Floats
    """(n, 3): the accelerometer's direction during each step; only a starting guide."""
    before: Floats
    after: Floats
    """Directions of gravity in the poses at its ends."""
    rates: Floats
    """(n, 3): raw, less the bias."""


@dataclass(frozen=True)
class HandFit:
    triad: Triad
    """With no bias, which the turns already lack."""
    kept: list[HandTurn]
    left_out: Floats
    """The angle by which a fit to the other turns misses each, kept or not."""
    pace: tuple[float, float]
    """The means of the speed and of its square over the angle, in SI."""


def miss(matrix: Floats, turn: HandTurn) -> tuple[Floats, Floats]:
    """The predicted less the measured final direction, and its slopes along `matrix`."""
    attitudes = rotation_about(turn.steps @ matrix.T)
    reach = 1
    while reach < len(attitudes):
        attitudes[reach:] = attitudes[:-reach] @ attitudes[reach:]
        reach *= 2
    predicted = turn.before @ attitudes[-1]
    turned = np.einsum("nij,nk->ijk", attitudes, turn.steps).reshape(3, 9)
    return predicted - turn.after, cross_matrix(predicted) @ attitudes[-1].T @ turned


def fit_hand_turns(turns: Sequence[HandTurn]) -> HandFit:
    """Needs no starting guess. Up to one turn in five is left out if it disagrees with the rest."""
    kept = list(turns)
    if len(kept) < FEWEST_TURNS:
        raise BadCapture(
            f"Too few turns between still poses: found {len(kept)}, and at least {FEWEST_TURNS} "
            "are needed. Record 15 or more poses, turning about every axis between them."
        )
    matrix = _start(kept)
    while True:
        matrix, errors, slopes = _solve(matrix, kept)
        inverse = np.linalg.inv(np.einsum("nij,nik->jk", slopes, slopes))
        leverage = slopes @ inverse @ slopes.transpose(0, 2, 1)
        left_out = np.linalg.solve(np.eye(3) * (1 + 1e-9) - leverage, errors[..., None])[..., 0]
        sizes = np.linalg.norm(left_out, axis=1)
        worst = int((left_out * errors).sum(axis=1).argmax())
        rest = (errors**2).sum() - left_out[worst] @ errors[worst]
        stands_out = left_out[worst] @ errors[worst] > 30 * rest / (2 * len(kept) - 11)
        spare = len(kept) > max(FEWEST_TURNS, 0.8 * len(turns))
        if not (spare and stands_out and sizes[worst] > SMALLEST_OUTLIER):
            break
        del kept[worst]
    if np.sqrt(np.mean(sizes**2)) > MOST_MISS:
        raise _disagreement()
    freedom = 2 * len(kept) - 9
    response = np.linalg.inv(matrix)
    effects = np.vstack([-np.kron(response, response.T), np.zeros((3, 9))])
    covariance = (errors**2).sum() / freedom * effects @ inverse @ effects.T
    triad = Triad(response, np.zeros(3), {"noise": covariance}, {"noise": freedom})
    own = dict(zip(kept, sizes, strict=True))
    every = [own[t] if t in own else np.linalg.norm(miss(matrix, t)[0]) for t in turns]
    speeds = np.abs(np.vstack([turn.rates for turn in kept]) @ matrix.T).ravel()
    pace = float(speeds @ speeds / speeds.sum()), float(speeds**2 @ speeds / speeds.sum())
    return HandFit(triad, kept, np.array(every), pace)


def _start(turns: Sequence[HandTurn]) -> Floats:
    """Gravity moves as d(up) = up × (matrix @ step), which is linear in the matrix."""
    slopes = np.vstack(
        [np.einsum("nij,nk->ijk", cross_matrix(t.ups), t.steps).reshape(3, 9) for t in turns]
    )
    changes = np.concatenate([turn.after - turn.before for turn in turns])
    matrix, _, _, strengths = np.linalg.lstsq(slopes, changes)
    if strengths[-1] <= strengths[0] / (3 * MOST_DILUTION):
        raise BadCapture(
            "The turns do not test every gyroscope axis. Add turns about each of the three, "
            "with that axis roughly level."
        )
    return matrix.reshape(3, 3)


def _solve(matrix: Floats, turns: Sequence[HandTurn]) -> tuple[Floats, Floats, Floats]:
    for _ in range(30):
        errors, slopes = map(np.array, zip(*(miss(matrix, turn) for turn in turns), strict=True))
        step = np.linalg.lstsq(slopes.reshape(-1, 9), -errors.ravel())[0].reshape(3, 3)
        if np.abs(step).max() < 1e-6 * np.abs(matrix).max():
            return matrix, errors, slopes
        matrix = matrix + step
    raise _disagreement()


def _disagreement() -> BadCapture:
    return BadCapture(
        "The gyroscope's turns do not lead from one pose to the next: a channel is clipped, "
        "time-shifted or wrongly named. Check the columns, and turn more slowly."
    )


def make_turn(
    name: str, time: Floats, rates: Floats, forces: Floats, before: Floats, after: Floats
) -> HandTurn:
    """From raw rates less the bias, and corrected accelerations."""
    steps = (rates[1:] + rates[:-1]) / 2 * np.diff(time)[:, None]
    return HandTurn(name, steps, unit(forces[1:] + forces[:-1]), unit(before), unit(after), rates)
