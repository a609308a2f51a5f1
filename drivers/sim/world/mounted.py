"""The crutch on the rotor."""

import math
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.world.kinematics import Kinematics
from tiprig.drivers.sim.world.motions import Body
from tiprig.drivers.sim.world.rotor import Rotor
from tiprig.drivers.sim.world.turning import about, cross_matrix

FLOP = 3.0
"""How sharply a loose tip falls over as its heavy side passes the top."""


@dataclass
class Mounted:
    """Off the rotor's axis. The encoder, which the drive believes, is a little eccentric."""

    body: Body
    rotor: Rotor
    began: float
    shaft: Floats
    home: Floats
    """The crutch's rotation at a rotor angle of zero."""
    hub: Floats
    arm: Floats
    """From the hub to the sensor, square to the shaft, at a rotor angle of zero."""
    eccentricity: tuple[float, float]
    tone: tuple[float, Floats]
    """The running motor's vibration: in hertz, and its peak acceleration in the global frame."""
    slip: tuple[float, float]
    """The share of the rotor's travel that the crutch loses, and the angle at which it began."""
    play: float
    """Radians by which it flops either way."""
    duration: float = math.inf

    def sample(self, time: Floats) -> Kinematics:
        time = time + self.began
        angle, speed, acceleration = self.rotor.states(time)
        (size, phase), (slip, start) = self.eccentricity, self.slip
        ahead = size * np.sin(angle + phase) - slip * (angle - start)
        pace = 1 + size * np.cos(angle + phase) - slip
        if self.play:
            side = np.tanh(FLOP * np.sin(angle))
            ahead += self.play * side
            pace += self.play * FLOP * np.cos(angle) * (1 - side**2)
        turn, speed = about(self.shaft, angle + ahead), speed * pace
        arm, along = turn @ self.arm, turn @ (cross_matrix(self.shaft) @ self.arm)
        push = acceleration[:, None] * along - speed[:, None] ** 2 * arm
        hertz, peak = self.tone
        push += (self.rotor.running(time) * np.sin(math.tau * hertz * time))[:, None] * peak
        rate = speed[:, None] * (self.shaft @ self.home)
        return self.body.moving(turn @ self.home, rate, self.hub + arm, push, np.zeros(len(time)))
