"""Dead weights, which the operator stacks on the tip."""

from typing import Annotated

from pydantic import Field

from tiprig.drivers.errors import InputError
from tiprig.drivers.operator import Prompt
from tiprig.drivers.references.passive import Passive
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.settings import Settings, quantity

AIR_DENSITY = 1.2
WEIGHT_DENSITY = 8000.0
"""A weight's certificate states its conventional mass, which assumes these two, in kg/m^3."""


class WeightSettings(Settings):
    masses: tuple[Annotated[float, quantity("mass"), Field(gt=0, le=500)], ...] = Field(
        min_length=1, description='the weights in stacking order, such as ["5 kg", "10 kg"]'
    )
    hanger: Annotated[float, quantity("mass"), Field(ge=0, le=500)] | None = Field(
        None, description='the mass of what carries the weights, such as "2 kg"; "0 kg" for none'
    )


class DeadWeights(Passive):
    def __init__(self, settings: WeightSettings, wiring: Wiring) -> None:
        super().__init__("dead-weights", f"Dead weights, {_listed(settings.masses)}")
        self.masses, self.hanger, self._desk = settings.masses, settings.hanger, wiring.bench.desk

    def stack(self, count: int, gravity: float) -> float:
        if not 0 <= count <= len(self.masses):
            raise InputError(
                f"{count} weights were asked for, and weights.masses lists {len(self.masses)}."
            )
        stacked = self.masses[:count]
        mass = sum(stacked) + (self.hanger or 0.0) * bool(count)
        force = mass * gravity * (1 - AIR_DENSITY / WEIGHT_DENSITY)
        text = "Stand the tip upright with no weight on it, not even the hanger."
        if count:
            parts = f" ({_listed(stacked)})" if count > 1 else ""
            hanger = "the hanger and " if self.hanger else ""
            text = f"Leave {hanger}{sum(stacked):g} kg on the upright tip{parts}, at rest."
        self._desk.ask(Prompt("weight", text, params={"force": force, "count": count}))
        return force


def _listed(masses: tuple[float, ...]) -> str:
    return " + ".join(f"{mass:g}" for mass in masses) + " kg"


DEAD_WEIGHTS = Driver("weights", WeightSettings, DeadWeights)
