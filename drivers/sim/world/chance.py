"""Random draws that depend on the seed and on their own name, never on each other."""

import zlib

import numpy as np
from numpy.typing import ArrayLike

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats


def generator(seed: int, name: str) -> np.random.Generator:
    if seed < 0:
        raise InputError(f"The seed is {seed}; expected a whole number from 0 up.")
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def scatter(rng: np.random.Generator, centre: ArrayLike, spread: float) -> Floats:
    """Parts that passed their maker's test: normal, but never beyond 2.5 deviations."""
    return np.asarray(centre) + spread * np.clip(rng.normal(size=np.shape(centre)), -2.5, 2.5)


class RandomWalk:
    """Starts at zero, and spreads by `step` in each root second. The same time, the same value."""

    def __init__(self, rng: np.random.Generator, step: float, width: int) -> None:
        self._rng, self._step = rng, step
        self._knots = np.zeros((1, width))

    def __call__(self, time: Floats) -> Floats:
        time = np.maximum(time, 0.0)
        second = time.astype(int)
        while len(time) and second.max() + 1 >= len(self._knots):
            steps = self._rng.normal(0, self._step, (1024, self._knots.shape[1]))
            self._knots = np.vstack([self._knots, self._knots[-1] + steps.cumsum(axis=0)])
        before = self._knots[second]
        return before + (self._knots[second + 1] - before) * (time - second)[:, None]


class Wander:
    """A smooth signal of unit RMS, made of tones between two frequencies."""

    def __init__(self, rng: np.random.Generator, low: float, high: float, tones: int = 5) -> None:
        self._speeds = 2 * np.pi * np.exp(rng.uniform(np.log(low), np.log(high), tones))
        self._phases = rng.uniform(0, 2 * np.pi, tones)

    def __call__(self, time: Floats) -> Floats:
        tones = np.sin(time[:, None] * self._speeds + self._phases)
        return tones.sum(axis=1) * np.sqrt(2 / len(self._speeds))
