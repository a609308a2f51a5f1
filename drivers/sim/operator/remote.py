"""The simulated hands of a served world, reached from another process."""

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from tiprig.drivers.clock import Clock
from tiprig.drivers.errors import BenchFault, InputError
from tiprig.drivers.operator import Answer, Prompt, Status
from tiprig.drivers.sim.clocks import pass_time
from tiprig.drivers.sim.emulators.responder import Responder
from tiprig.drivers.sim.operator.hands import Hands
from tiprig.drivers.wire.link import LinkLost, TcpLink
from tiprig.drivers.wire.replies import Replies


class HandsEmulator(Responder):
    """A line of JSON each way: a prompt or a status, then the answer and when it is due."""

    def __init__(self, hands: Hands) -> None:
        super().__init__(hands.world)
        self._hands = hands

    def answer(self, request: str) -> None:
        reply: dict[str, Any] = {}
        try:
            asked = json.loads(request)
            if "step" in asked:
                self._hands.notice(Status(text="", **asked))
            else:
                reply = dict(
                    zip(("answer", "seconds"), self._hands.begin(Prompt(**asked)), strict=True)
                )
        except (InputError, ValueError, TypeError, LookupError) as error:
            reply = {"error": str(error)}
        self.reply(json.dumps(reply).encode() + b"\n")


class RemoteHands:
    """As `Hands`, for the world that `tiprig sim serve` holds."""

    def __init__(self, port: int, clock: Clock) -> None:
        self._link, self._clock = TcpLink("127.0.0.1", port), clock
        self._stage: dict[str, Any] = {}

    def perform(self, prompt: Prompt, idle: Callable[[], None]) -> Answer:
        self._stage = {}
        reply = self._request(asdict(prompt) | {"text": ""})
        pass_time(self._clock, reply["seconds"], idle)
        answer: Answer = reply["answer"]
        return answer

    def notice(self, status: Status) -> None:
        heeded = {name: True for name in ("warming", "clear_plate") if status.facts.get(name)}
        stage = {"step": status.step, "facts": heeded}
        if stage != self._stage:
            self._request(stage)
            self._stage = stage

    def _request(self, request: dict[str, Any]) -> Any:
        replies = Replies(self._link, "The simulated operator", 5.0)
        try:
            self._link.open()
            replies.send(json.dumps(request, default=lambda array: array.tolist()).encode() + b"\n")
            reply = json.loads(replies.until(b"\n", 4096))
        except (LinkLost, ValueError) as error:
            raise BenchFault(
                f"No simulated bench answers at {self._link.name}. Start `tiprig sim serve`, "
                "and use the bench file that it writes."
            ) from error
        finally:
            self._link.close()
        if "error" in reply:
            raise InputError(f"The simulated operator refused a prompt: {reply['error']}")
        return reply
