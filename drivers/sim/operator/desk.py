"""The simulator's hands at the bench's desk."""

from collections.abc import Callable
from dataclasses import replace

from tiprig.drivers.operator import Answer, Operator, Prompt, Status
from tiprig.drivers.sim.world.world import World


class SimulatedOperator:
    """Does and answers everything. An `audience` sees the statuses, and the prompts as cues."""

    def __init__(self, world: World, audience: Operator | None = None) -> None:
        self._world, self._audience = world, audience

    def ask(self, prompt: Prompt, idle: Callable[[], None]) -> Answer:
        if self._audience is not None:
            self._audience.ask(replace(prompt, kind="cue"), idle)
        return self._world.perform(prompt, idle)

    def show(self, status: Status) -> None:
        self._world.enter(status.step)
        if self._audience is not None:
            self._audience.show(status)
