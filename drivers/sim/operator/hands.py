"""A careful but inexact person, who answers or carries out each prompt."""

from collections.abc import Callable

from tiprig.drivers.errors import InputError
from tiprig.drivers.operator import Answer, Prompt, Status
from tiprig.drivers.settings import unknown
from tiprig.drivers.sim.clocks import pass_time
from tiprig.drivers.sim.operator import at_plate, at_rotor, in_hand
from tiprig.drivers.sim.operator.limbs import Limbs, Params
from tiprig.drivers.sim.world.turning import DEGREE
from tiprig.drivers.sim.world.world import World

REPEATS = ("accept", "mend", "decline")
"""At an offer to repeat: do it all the same way, mend every bad habit first, or say no."""
PATIENCE = 2
"""Repeats of one capture."""
NOTICING = 0.4
"""Seconds until a change on the display is acted on."""
ACTIONS: dict[str, Callable[[Limbs, Params], Answer]] = {
    "pose": in_hand.pose,
    "incline": in_hand.incline,
    "tumble": in_hand.tumble,
    "stairs": in_hand.stairs,
    "wave": in_hand.outing,
    "walk": in_hand.outing,
    "mount": at_rotor.mount,
    "turn": at_rotor.turn,
    "clear_plate": at_plate.clear_plate,
    "check_mass": at_plate.check_mass,
    "load": at_plate.load,
    "weight": at_plate.weight,
}


class Hands:
    def __init__(self, world: World, repeats: str = "accept") -> None:
        if repeats not in REPEATS:
            raise InputError(
                f"'{repeats}' is no answer to a repeat; {unknown(repeats, list(REPEATS))}"
            )
        self.world, self._repeats, self._limbs = world, repeats, Limbs(world)
        self.offers: list[Prompt] = []
        """Every offer to repeat, in order."""
        self._lifted = False

    def notice(self, status: Status) -> None:
        """Follow the run, and clear the plate when the display says so."""
        world, facts = self.world, status.facts
        with world.lock:
            world.enter(status.step, bool(facts.get("warming")))
            if facts.get("clear_plate") and not self._lifted:
                self._lifted, self._limbs.time = True, world.clock.now() + NOTICING
                at_plate.lift_off(self._limbs)

    def perform(self, prompt: Prompt, idle: Callable[[], None] = lambda: None) -> Answer:
        """Do what a prompt asks, while time passes. A cue returns as its action starts."""
        with self.world.lock:
            answer, seconds = self.begin(prompt)
        pass_time(self.world.clock, seconds, idle)
        return answer

    def begin(self, prompt: Prompt) -> tuple[Answer, float]:
        """Set to work. Gives the answer, and the seconds until it is due."""
        world, limbs = self.world, self._limbs
        if prompt.kind == "yes_no":
            return self._decide(prompt), 0.0
        if prompt.action not in ACTIONS:
            raise InputError(f"The simulated operator does not know how to '{prompt.action}'.")
        now = limbs.time = limbs.started = world.clock.now()
        self._lifted = False
        if world.rotor.live and (prompt.action == "mount" or limbs.on_rotor()):
            world.live_touches += 1
        if world.faults.active("idle-operator"):
            answer: Answer = prompt.params.get("angle", 0.0) / DEGREE
            limbs.time += 1.0
        else:
            answer = ACTIONS[prompt.action](limbs, prompt.params)
        due = limbs.started if prompt.kind == "cue" else limbs.time
        return answer if prompt.kind == "number" else None, due - now

    def _decide(self, prompt: Prompt) -> bool:
        if prompt.action == "same_face":
            outward = self.world.mountings[-1]["xyz".index(prompt.params["axis"])]
            return bool(prompt.params["way"] * outward > 0.5)
        if prompt.action != "repeat":
            return prompt.action == "same_tip"
        self.offers.append(prompt)
        if self._repeats == "mend":
            self.world.mend()
        return self._repeats != "decline" and prompt.params["attempt"] <= PATIENCE
