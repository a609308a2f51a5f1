"""Dead weights, which the operator stacks on the tip."""

from typing import Annotated

from pydantic import Field

from tiprig.drivers.errors import InputError
from tiprig.drivers.operator import Desk, Prompt
from tiprig.drivers.references.passive import Passive
from tiprig.drivers.registry import Driver
from tiprig.drivers.settings import Settings, quantity

AIR_DENSITY = 1.2
WEIGHT_DENSITY = 8000.0
"""A weight's certificate states its conventional mass, which assumes these two, in kg/m^3."""


class WeightSettings(Settings):
    masses: tuple[Annotated[float, quantity("mass"), Field(gt=0, le=500)], ...] = Field(
        min_length=1, description='the weights in stacking order, such as ["5 kg", "10 kg"]'
    )


class DeadWeights(Passive):
    def __init__(self, settings: WeightSettings, desk: Desk) -> None:
        super().__init__("dead-weights", f"Dead weights, {_listed(settings.masses)}")
        self.masses, self._desk = settings.masses, desk

    def stack(self, count: int, gravity: float) -> float:
        if not 0 <= count <= len(self.masses):
            raise InputError(
                f"{count} weights were asked for, and weights.masses lists {len(self.masses)}."
            )
        stacked = self.masses[:count]
        force = sum(stacked) * gravity * (1 - AIR_DENSITY / WEIGHT_DENSITY)
        text = "Stand the tip upright with no weight on it."
        if count:
            parts = f" ({_listed(stacked)})" if count > 1 else ""
            text = f"Leave {sum(stacked):g} kg on the upright tip{parts}, at rest."
        self._desk.ask(Prompt("weight", text, params={"force": force}))
        return force


def _listed(masses: tuple[float, ...]) -> str:
    return " + ".join(f"{mass:g}" for mass in masses) + " kg"


DEAD_WEIGHTS = Driver(
    "weights", WeightSettings, lambda settings, wiring: DeadWeights(settings, wiring.bench.desk)
)
