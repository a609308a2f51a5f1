"""The crutch as a rigid body on a round foot, and the rest and tap that open every trial."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.gait.curves import Curve, landings, spline, total
from tiprig.drivers.sim.world.kinematics import Kinematics

TAP = 2.0
"""When the foot is struck on the floor."""
SETTLED = 4.0
"""When the rest after the tap ends."""
FINAL_REST = 1.5
OWN_WEIGHT = 6.0

_TAP_KNOTS = np.array([TAP - 0.5, TAP - 0.2, TAP])
_TAP_HEIGHT = landings(_TAP_KNOTS, np.array([0, 0.08, 0]), np.array([TAP]), np.array([-0.55]), 16)
_TAP_LOAD = spline([TAP, TAP + 0.03, TAP + 0.13], [0, 170, 0])
_AXES = (2, 1, 0, 2)
_UP = np.array([0.0, 0.0, 1.0])


@dataclass
class Crutch:
    duration: float
    gravity: float
    lever: float
    foot_radius: float
    """Of a ball whose centre is the end of the shaft. Heights count from that centre at rest."""
    angles: tuple[Curve, Curve, Curve, Curve]
    """Intrinsic turns about z, y, x and z: heading, anteroposterior, lean and handle."""
    carried: tuple[Curve, Curve, Curve]
    """How the hand moves the foot, on top of its rolling."""
    support: Callable[[Floats], tuple[Floats, NDArray[np.bool_]]]
    """Load and contact, apart from the tap."""
    field_at: Callable[[Floats], Floats] | None = None
    """The magnetic disturbance at (n, 3) positions."""
    held: Callable[[Floats], Floats] | None = None
    """The force below which a sticking load cell does not follow the load."""
    tap: float = field(default=TAP, init=False)

    def sample(self, time: Floats) -> Kinematics:
        time = np.clip(np.asarray(time, float), 0.0, self.duration)
        rotation, spin, spin_up = self._turning(time)
        shaft = rotation[:, :, 2]
        curves = (*self.carried[:2], total(self.carried[2], _TAP_HEIGHT))
        place, _, acceleration = np.stack([curve(time) for curve in curves], axis=-1)
        radius = self.foot_radius
        arm = self.lever * shaft
        acceleration += np.cross(spin_up, arm + radius * _UP) + np.cross(spin, np.cross(spin, arm))
        foot = place + radius * self._rolled(time) if radius else place
        load, contact = self.support(time)
        lifted = (time > _TAP_KNOTS[0]) & (time < TAP)
        return Kinematics(
            rotation,
            np.einsum("nji,nj->ni", rotation, spin),
            np.einsum("nji,nj->ni", rotation, acceleration + self.gravity * _UP),
            foot,
            np.where(lifted, 0.0, load + _TAP_LOAD(time)[0]),
            contact & ~lifted,
            self.field_at(foot + self.lever * shaft) if self.field_at else None,
            np.maximum(self.held(time) - load, 0) if self.held else None,
        )

    def _turning(self, time: Floats) -> tuple[Floats, Floats, Floats]:
        """The rotation, with angular rate and acceleration in the global frame."""
        columns = list(np.broadcast_to(np.eye(3)[:, None], (3, len(time), 3)))
        spin, spin_up = np.zeros((2, len(time), 3))
        for axis, curve in zip(_AXES, self.angles, strict=True):
            angle, rate, acceleration = curve(time)[:, :, None]
            hinge, one, other = (columns[(axis + k) % 3] for k in range(3))
            spin_up += acceleration * hinge + rate * np.cross(spin, hinge)
            spin += rate * hinge
            cosine, sine = np.cos(angle), np.sin(angle)
            columns[(axis + 1) % 3] = cosine * one + sine * other
            columns[(axis + 2) % 3] = cosine * other - sine * one
        return np.stack(columns, axis=-1), spin, spin_up

    @cached_property
    def _rolling(self) -> list[Curve]:
        """How far a ball of unit radius that turned with the crutch would have rolled."""
        grid = np.linspace(0, self.duration, int(self.duration * 200) + 2)
        speed = np.cross(self._turning(grid)[1], _UP)
        steps = (speed[1:] + speed[:-1]) * (grid[1] / 2)
        way = np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
        return [spline(grid, way[:, axis], speed[:, axis]) for axis in range(3)]

    def _rolled(self, time: Floats) -> Floats:
        return np.column_stack([curve(time)[0] for curve in self._rolling])
