"""Practice on the simulated bench: a person answers, and simulated hands do what is confirmed."""

from collections.abc import Callable
from dataclasses import replace

from tiprig.drivers.bench import Bench
from tiprig.drivers.operator import Answer, Operator, Prompt, Status

GLANCE = 0.05
"""Simulated seconds that pass each time that the person is waited for."""


class Practice:
    """Takes the desk of a simulated bench, whose own operator becomes the `hands`."""

    def __init__(self, bench: Bench, person: Operator) -> None:
        assert bench.desk.operator is not None
        self.hands, self._person, self._clock = bench.desk.operator, person, bench.clock
        bench.desk.operator = self

    def show(self, status: Status) -> None:
        self.hands.show(status)
        self._person.show(status)

    def ask(self, prompt: Prompt, idle: Callable[[], None]) -> Answer:
        def waiting() -> None:
            self._clock.sleep(GLANCE)
            idle()

        if prompt.kind == "number":
            reading = self.hands.ask(prompt, idle)
            text = f"{prompt.text} (Simulated: it reads {reading:g}.)"
            prompt = replace(prompt, text=text, params=prompt.params | {"reading": reading})
        answer = self._person.ask(prompt, waiting)
        if prompt.kind in ("confirm", "cue"):
            self.hands.ask(prompt, idle)
        return answer
