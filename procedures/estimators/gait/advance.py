"""The advance plane, and the shaft's angles in and across it (Brull 2020, section 4)."""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.result import Stances
from tiprig.procedures.estimators.rotations import shaft
from tiprig.procedures.estimators.timeline import span_means

_LEAST_SWEEP = np.radians(1.0) / np.sqrt(12)
"""A shaft that sweeps under a degree in a stance shows no direction."""


def advance_plane(quaternion: Floats, stances: Stances) -> tuple[Floats, Floats, Floats]:
    """The heading of each stance, and the anteroposterior and lateromedial angle of each sample.

    The heading is the principal axis of the shaft's horizontal projection, pointing the way that
    the handle moved. It holds from one initial contact to the next.
    """
    north, west, up = shaft(quaternion.T)
    lean = north + 1j * west

    def mean(values: Floats) -> Floats:
        return span_means(values, stances.initial, stances.terminal)

    centre = mean(north) + 1j * mean(west)
    moment = mean(north**2 - west**2) + 2j * mean(north * west) - centre**2
    forward = np.exp(0.5j * np.angle(moment))
    backward = ((lean[stances.terminal] - lean[stances.initial]) * forward.conj()).real < 0
    forward[backward] *= -1
    forward[np.abs(moment) < _LEAST_SWEEP**2] = np.nan
    counts = np.diff(np.r_[0, stances.initial[1:], len(lean)])
    lean *= np.repeat(forward.conj(), counts)  # eq. 5, with R_z(-θ)
    return np.angle(forward), np.arctan2(lean.real, up), np.arctan2(lean.imag, up)
