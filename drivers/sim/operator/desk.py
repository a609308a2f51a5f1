"""The simulator's hands at the bench's desk."""

from collections.abc import Callable
from dataclasses import replace

from tiprig.drivers.operator import Answer, Operator, Prompt, Status
from tiprig.drivers.sim.operator.hands import Hands
from tiprig.drivers.sim.operator.remote import RemoteHands


class SimulatedOperator:
    """Does and answers everything. An `audience` sees the statuses, and the prompts as cues."""

    def __init__(self, hands: Hands | RemoteHands, audience: Operator | None = None) -> None:
        self._hands, self._audience = hands, audience

    def ask(self, prompt: Prompt, idle: Callable[[], None]) -> Answer:
        if self._audience is not None:
            self._audience.ask(replace(prompt, kind="cue"), idle)
        return self._hands.perform(prompt, idle)

    def show(self, status: Status) -> None:
        self._hands.notice(status)
        if self._audience is not None:
            self._audience.show(status)
