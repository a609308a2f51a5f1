"""A simulated person who walks with the crutch, or waves it in the air."""

from tiprig.drivers.sim.gait.scenarios import SCENARIOS, Gait, Scenario
from tiprig.drivers.sim.gait.walking import Cycles, Walk, walk
from tiprig.drivers.sim.gait.waving import wave

__all__ = ["SCENARIOS", "Cycles", "Gait", "Scenario", "Walk", "walk", "wave"]
