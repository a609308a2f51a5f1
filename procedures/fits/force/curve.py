"""Fits a continuous rising curve to paired readings and forces, with and without friction.

Knots and friction elements are added one at a time from a fixed menu. How many to keep is decided
on stretches of the run that the fit has not seen.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.polynomial import fit_polynomial

GRID = np.r_[0.85 * np.linspace(0, 1, 33) ** 1.3, 1]
"""Where knots may lie, as shares of the range. They are closer at low loads, where the curve bends.
The last piece is long, because its slope carries on above the range."""
WIDTHS = np.array([0.001, 0.003, 0.009, 0.027, 0.08])
"""The friction elements on offer, as shares of the range."""
MOST_TERMS = 18
BLOCKS = 12
"""Stretches of the run, each left out in turn."""
TOLERANCE = 1.005
"""The simplest model whose held-out RMS error is within this factor of the best is taken."""
LEAST_SUPPORT = 8
"""Samples between two knots."""
FLATTEST = 0.1
"""The least slope of a piece, as a share of the whole curve's."""
GRIP_PRICE = 0.02
"""A friction element's grip counts against a fit as an RMS error of this share of it."""
PUBLISHED_SPLITS = (90.0, 190.0)


def hats(reading: Floats, knots: Floats) -> Floats:
    """The weight of each knot in a piecewise-linear curve, as (samples, knots)."""
    i = np.clip(np.searchsorted(knots, reading, side="right") - 1, 0, len(knots) - 2)
    share = (reading - knots[i]) / np.diff(knots)[i]
    weights = np.zeros((len(reading), len(knots)))
    weights[np.arange(len(reading)), i] = 1 - share
    weights[np.arange(len(reading)), i + 1] = share
    return weights


def friction_terms(reading: Floats, states: Floats, low: float, high: float) -> Floats:
    """Two columns for each element: its force at the low and at the high end of the range."""
    ends = hats(np.clip(reading, low, high), np.array([low, high]))
    return (states[:, :, None] * ends[:, None, :]).reshape(len(reading), -1)


@dataclass(frozen=True)
class CurveFit:
    knots: Floats
    widths: Floats
    """Of the friction elements; empty for a static fit."""
    parameters: Floats
    """The force at each knot, then each element's `low` and `high`."""
    covariance: Floats
    """From leaving out each block, so that correlated samples count for what they are worth."""
    held_out_rms: float
    per_second: Floats
    """How the parameters would move if the reference were read one second later."""
    shape_error: Floats
    """How far each knot's force moves when the curve may bend more often."""

    def coefficients(self) -> dict[str, Any]:
        return {"knots": self.knots, **self.split(self.parameters, widths=self.widths)}

    def split(self, vector: Floats, **more: Any) -> dict[str, Any]:
        """A vector over the parameters, under the keys that they are stored by."""
        forces, friction = np.split(vector, [len(self.knots)])
        if not len(friction):
            return {"forces": forces}
        return {
            "forces": forces,
            "friction": {**more, "low": friction[::2], "high": friction[1::2]},
        }


@dataclass(frozen=True)
class _Model:
    knots: tuple[int, ...]
    elements: tuple[int, ...] = ()


class CurveFitter:
    """Holds each block's normal equations for the whole menu, so that any model costs little."""

    def __init__(
        self, reading: Floats, force: Floats, rate: Floats, states: Floats, widths: Floats
    ) -> None:
        low, high = float(reading.min()), float(reading.max())
        self._grid, self._widths = low + (high - low) * GRID, widths
        self._below = np.searchsorted(np.sort(reading), self._grid)
        design = np.hstack([hats(reading, self._grid), friction_terms(reading, states, low, high)])
        table = np.column_stack([design, force, rate])
        self._blocks = np.array([part.T @ part for part in np.array_split(table, BLOCKS)])
        self._whole, self._count = self._blocks.sum(axis=0), len(reading)

    def fit(self, friction: bool) -> CurveFit:
        path = [_Model((0, len(GRID) - 1))]
        while len(path) < MOST_TERMS and (step := self._best_step(path[-1], friction)):
            path.append(step)
        errors = np.array([self._held_out(model) for model in path])
        model = path[int(np.argmax(errors <= TOLERANCE * errors.min()))]
        parameters, per_second = self._solve(model, self._reduced(model, self._whole)).T
        if not np.all(np.diff(parameters[: len(model.knots)]) > 0):
            raise BadCapture("The reading does not rise with the load. Check the load cell.")
        left_out = self._left_out(model)[0]
        return CurveFit(
            self._grid[list(model.knots)],
            self._widths[list(model.elements)],
            parameters,
            _jackknife(left_out),
            float(errors[path.index(model)]),
            per_second,
            self._shape_error(model, parameters),
        )

    def _reduced(self, model: _Model, equations: Floats) -> Floats:
        """Normal equations over the model's own terms, the force and its rate."""
        size, knots = len(self._whole), len(model.knots)
        others = [len(GRID) + 2 * e + end for e in model.elements for end in (0, 1)]
        basis = np.zeros((size, knots + len(others) + 2))
        basis[: len(GRID), :knots] = hats(GRID, GRID[list(model.knots)])
        basis[[*others, size - 2, size - 1], range(knots, basis.shape[1])] = 1
        return basis.T @ equations @ basis

    def _solve(self, model: _Model, equations: Floats) -> Floats:
        """With a small price on grips, or alike presses get large ones that cancel only there."""
        prices = np.full(equations.shape[-1] - 2, GRIP_PRICE**2)
        prices[: len(model.knots)] = 1e-12
        ridge = self._count * np.diag(prices)
        return np.linalg.solve(equations[..., :-2, :-2] + ridge, equations[..., :-2, -2:])

    def _best_step(self, model: _Model, friction: bool) -> _Model | None:
        """The one more term that fits best while the curve still rises."""
        best, least = None, np.inf
        for candidate in self._steps(model, friction):
            equations = self._reduced(candidate, self._whole)
            parameters = self._solve(candidate, equations)[:, 0]
            squares = equations[-2, -2] - parameters @ equations[:-2, -2]
            if squares < least and _rises(candidate, parameters):
                best, least = candidate, squares
        return best

    def _steps(self, model: _Model, friction: bool) -> list[_Model]:
        steps = [
            _Model(tuple(sorted((*model.knots, knot))), model.elements)
            for left, right in itertools.pairwise(model.knots)
            for knot in range(left + 1, right)
            if self._supported(left, knot, right)
        ]
        unused = [e for e in range(len(self._widths)) if friction and e not in model.elements]
        return steps + [_Model(model.knots, tuple(sorted((*model.elements, e)))) for e in unused]

    def _supported(self, left: int, knot: int, right: int) -> bool:
        below = self._below
        return bool(min(below[knot] - below[left], below[right] - below[knot]) >= LEAST_SUPPORT)

    def _left_out(self, model: _Model) -> tuple[Floats, Floats]:
        """The parameters without each block, and that block's equations.

        A trace of the block stays in, for a knot that no other block reaches.
        """
        blocks = self._reduced(model, self._blocks)
        return self._solve(model, blocks.sum(axis=0) - (1 - 1e-6) * blocks)[..., 0], blocks

    def _held_out(self, model: _Model) -> float:
        parameters, blocks = self._left_out(model)
        weights = np.column_stack([parameters, np.full(BLOCKS, -1.0), np.zeros(BLOCKS)])
        squares = np.einsum("bi,bij,bj->", weights, blocks, weights)
        return float(np.sqrt(max(squares, 0.0) / self._count + 1e-6))

    def _shape_error(self, model: _Model, parameters: Floats) -> Floats:
        finer = self._halved(self._halved(model))
        forces = self._solve(finer, self._reduced(finer, self._whole))[:, 0]
        shared = [finer.knots.index(knot) for knot in model.knots]
        return np.abs(forces[shared] - parameters[: len(model.knots)])

    def _halved(self, model: _Model) -> _Model:
        middles = [
            (left + right) // 2
            for left, right in itertools.pairwise(model.knots)
            if self._supported(left, (left + right) // 2, right)
        ]
        return _Model(tuple(sorted({*model.knots, *middles})), model.elements)


def _rises(model: _Model, parameters: Floats) -> bool:
    """A piece that is nearly flat has been fitted to the noise of one steady load."""
    forces = parameters[: len(model.knots)]
    return bool(np.all(np.diff(forces) > FLATTEST * np.ptp(forces) * np.diff(GRID[[*model.knots]])))


def _jackknife(left_out: Floats) -> Floats:
    return np.cov(left_out.T) * (BLOCKS - 1) ** 2 / BLOCKS


def fit_published(reading: Floats, force: Floats, rate: Floats) -> CurveFit:
    """Three separate lines, split at 90 and 190 reference newtons (Sesar Gil 2021, 3.16-3.18).

    A tip in use knows only its reading, so each split is stored as two close knots, midway between
    the readings at which its two lines reach that force. The curve steps there.
    """
    cloud = np.searchsorted(PUBLISHED_SPLITS, force)
    if np.bincount(cloud, minlength=3).min() < LEAST_SUPPORT:
        raise BadCapture("The published method needs loads under 90 N, over 190 N and between.")
    lines = [
        fit_polynomial(reading[cloud == i], force[cloud == i], 1).coefficients for i in range(3)
    ]
    splits = [
        np.mean([(split - offset) / slope for offset, slope in lines[i : i + 2]])
        for i, split in enumerate(PUBLISHED_SPLITS)
    ]
    edges = np.array([reading.min(), *splits, reading.max()])
    if not np.all(np.diff(edges) > 0) or min(slope for _, slope in lines) <= 0:
        raise BadCapture("The published three lines do not rise in order on this tip's readings.")
    design = np.hstack([hats(reading, edges[i : i + 2]) * (cloud == i)[:, None] for i in range(3)])
    parameters, per_second = np.linalg.lstsq(design, np.column_stack([force, rate]))[0].T
    residuals = force - design @ parameters
    blocks = np.array_split(np.arange(len(reading)), BLOCKS)
    moves = [np.linalg.lstsq(np.delete(design, b, 0), np.delete(residuals, b))[0] for b in blocks]
    errors = np.concatenate(
        [residuals[b] - design[b] @ m for b, m in zip(blocks, moves, strict=True)]
    )
    knots = np.repeat(edges, 2)[1:-1] + 1e-9 * np.ptp(edges) * np.array([0, 0, 1, 0, 1, 0])
    steps = np.repeat(np.abs(np.diff(parameters)[1::2]) / 2, 2)
    rms = float(np.sqrt(np.mean(errors**2)))
    covariance = _jackknife(np.array(moves))
    return CurveFit(knots, np.empty(0), parameters, covariance, rms, per_second, np.pad(steps, 1))
