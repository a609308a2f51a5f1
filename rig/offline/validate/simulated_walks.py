"""Simulated walks as recordings, for validation without a bench."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats import write_table
from tiprig.drivers.recording import Recording
from tiprig.drivers.sim.gait import SCENARIOS, Walk, walk
from tiprig.drivers.sim.gait.pair import PATTERNS, walk_pair
from tiprig.drivers.sim.world import markers
from tiprig.drivers.sim.world.tip import SimulatedTip
from tiprig.procedures.procedure import Calibration
from tiprig.procedures.setup import Setup
from tiprig.procedures.validation.truth.captures import prepared

GRAVITY = 9.804
RATES = (20.0, 1000.0)
_OTHER_TIP = 1_000_003
"""Added to the seed for the tip of the second crutch."""


@dataclass
class SimulatedTrial:
    setup: Setup
    motion: Walk
    tip: Recording
    """Corrected, and in the crutch frame. Of two crutches, the right one."""
    truth: Recording
    seed: int
    weight: float | None = None
    pair: dict[str, Recording] = field(default_factory=dict)
    """With two crutches: `left` and `plates`."""

    def save(self, folder: str | Path) -> None:
        """As CSV files in a folder: tip, truth and markers; with two crutches, left and plates."""
        filmed = markers.filmed(self.motion, self.seed)
        files = {"tip": self.tip, "truth": self.truth, "markers": filmed, **self.pair}
        paths = {name: Path(folder, f"{name}.csv") for name in files}
        if taken := [path for path in paths.values() if path.exists()]:
            raise InputError(f"{taken[0]} exists, and is never overwritten. Name another folder.")
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, recording in files.items():
            recording.info["simulated"] = True
            write_table(paths[name], recording)


def true_calibration(tip: SimulatedTip) -> dict[str, Any]:
    """The tip's hidden coefficients, as `correct` takes them. Friction and drift remain."""
    found = tip.truth()
    knots = found["force"]["knots"]
    found["force"] |= {"model": "piecewise", "input_unit": "V", "polarity": 1}
    found["force"] |= {"dead_zone": knots[0], "range": [knots[10], knots[-1]]}
    if "inclinometer" in found:
        found["inclinometer"]["input_unit"] = "V"
    return found


def simulate(
    scenario: str = "out-and-back",
    seed: int = 0,
    rate: float | None = None,
    model: str = "v1",
    calibration: Calibration | None = None,
) -> SimulatedTrial:
    """The tip of this seed on a walk. It is corrected with its hidden coefficients, or else with
    `calibration`, and with the hidden ones for the sensors that this leaves out."""
    if scenario not in SCENARIOS and scenario not in PATTERNS:
        known = ", ".join([*SCENARIOS, *PATTERNS])
        raise InputError(f"No scenario is named '{scenario}'. Choose from: {known}.")
    if rate is not None and not RATES[0] <= rate <= RATES[1]:
        raise InputError(f"Give the simulated tip a rate from {RATES[0]:g} to {RATES[1]:g} Hz.")
    if seed < 0:
        raise InputError("Give a seed of zero or more.")
    tip = SimulatedTip(seed, model, rate=rate, gravity=GRAVITY)
    shape = (seed, GRAVITY, tip.lever, tip.foot_radius)
    pair = walk_pair(scenario, *shape) if scenario in PATTERNS else None
    motion = pair.right if pair else walk(scenario, *shape)
    time = np.arange(0, motion.duration, 1 / tip.rate)
    setup = Setup(GRAVITY, mounting=tuple(map(tuple, tip.mounting)), foot_radius=tip.foot_radius)

    def record(own: SimulatedTip, moved: Walk, given: Calibration | None) -> Recording:
        hidden = true_calibration(own)  # before it senses, so that the drift is not known
        raw = own.sense(time, moved.sample(time))
        raw.info |= {"source": f"{scenario}, seed {seed}", "simulated": True}
        return prepared(raw, {**hidden, **(given or {})}, setup)

    truth = markers.exact(time, motion.sample(time))
    trial = SimulatedTrial(setup, motion, record(tip, motion, calibration), truth, seed)
    if pair:
        other = SimulatedTip(seed + _OTHER_TIP, model, rate=rate, gravity=GRAVITY)
        trial.pair = {"left": record(other, pair.left, None), "plates": pair.plates(time)}
        trial.weight = pair.pattern.mass * GRAVITY
    return trial
