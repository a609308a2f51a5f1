"""The person at the bench: typed prompts, and the desk through which everything asks them."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from tiprig.drivers.clock import Clock, RealClock
from tiprig.drivers.errors import Stopped

Answer = bool | float | None
LEAVES_IT_MOUNTED = ("turn", "free_space")
"""Actions that bring no hands to a driven rotor."""
HANDLES_THE_TIP = frozenset(
    {"mount", "pose", "incline", "tumble", "stairs", "wave", "walk", "repeat", "same_tip"}
    | {"clear_plate", "check_mass", "load", "weight", "redo", "end_run", "same_face"}
)
"""A procedure's own action is taken to do so too, unless it is only a cue."""


@dataclass(frozen=True)
class Prompt:
    """One request to the operator, apart from how it is drawn.

    `kind`: a `confirm` is answered with None once the thing is done; a `cue` is not waited for;
    `yes_no` gives a bool; `number` gives a float in `unit`.

    `action` and `params` say the same as `text`, for drawings and for simulated hands.
    Directions are in the crutch frame (z up the shaft, x along the handle), values in SI:

    | action      | params                  | The operator                                     |
    |-------------|-------------------------|--------------------------------------------------|
    | pose        | up: [x, y, z]           | rests the tip with that direction pointing up    |
    | mount       | axis: "x", "y" or "z"   | fixes the tip to the rotor, that axis along it   |
    | turn        | angle, speed            | turns the rotor by hand                          |
    | clear_plate |                         | takes everything off the force plate             |
    | check_mass  | mass                    | leaves the check mass alone on the force plate   |
    | load        | seconds, peak           | taps the plate, then presses and releases        |
    | weight      | force                   | leaves dead weights of this total on the tip     |
    | incline     | axis: "x" or "y", angle | tilts the tripod, and types the protractor value |
    | tumble      | seconds, toward         | turns the tip slowly all ways; `toward` is None, |
    |             |                         | or a direction along which the field is wanted   |
    | stairs      | height                  | rests the tip this far above the first landing   |
    | wave        | seconds                 | rests, taps, then swings the crutch in the air   |
    | walk        | scenario, seconds       | rests, taps, then walks                          |
    | repeat      | capture, attempt        | says whether to repeat a bad capture             |
    | same_tip    | serial                  | says whether the same tip is still mounted       |
    | same_face   | axis, way               | says whether that side faces out from the rotor  |
    | free_space  |                         | says whether room was made on a full disk        |

    A `mount` may also give `axes`, of which the operator is free to mount any, either way round;
    `way`, -1 for the axis pointing into the rotor; or `clamp` and `turned`: when the number
    `clamp` changes, the tip is clamped afresh, half a turn round in its holder if `turned`.
    """

    action: str
    text: str
    kind: Literal["confirm", "cue", "yes_no", "number"] = "confirm"
    params: dict[str, Any] = field(default_factory=dict)
    unit: str = ""


@dataclass(frozen=True)
class Status:
    """Where a run stands. An empty `text` only names the step. `facts` may hold:

    `poses_done` and `poses_missing` (lists of `up` directions), `turns` and `turns_wanted`,
    `load_range` ([low, high] in N) and `load_wanted`, `coverage` (0 to 1), and `warning` for a
    text that should stay in view.
    """

    step: str
    text: str
    fraction: float | None = None
    seconds_left: float | None = None
    facts: dict[str, Any] = field(default_factory=dict)


class Operator(Protocol):
    """A terminal, the station page, or the simulator's hands."""

    def ask(self, prompt: Prompt, idle: Callable[[], None]) -> Answer:
        """Wait for the answer, calling `idle` several times a second. `idle` may raise."""

    def show(self, status: Status) -> None: ...


class Guard(Protocol):
    """Makes the bench safe for the hands that a prompt brings to it."""

    def before(self, prompt: Prompt) -> Prompt:
        """The prompt as it is to be shown. Raises if it must not be asked."""

    def after(self, prompt: Prompt) -> None: ...

    def park(self, unwind: bool = True) -> None:
        """Leave the rotor safe to touch, with no prompt."""


class Desk:
    """Joins the operator to a bench. Running streams are still read while a prompt waits."""

    def __init__(self, operator: Operator | None = None) -> None:
        self.operator = operator
        self.pollers: list[Callable[[], None]] = []
        self.guard: Guard | None = None
        self.standing: Prompt | None = None
        """What the operator last confirmed, for as long as it still holds."""
        self.hands_clear = False
        """Whether their last word was that the tip is mounted. Only then may the rotor move."""
        self.clock: Clock = RealClock()
        """The bench's, once the desk is part of one."""
        self.prompts = 0
        """How many were put to the operator, cues included."""
        self.typed = 0
        """How many of those asked for a number."""
        self.waited = 0.0
        """Seconds on the clock spent waiting for the operator."""
        self._cancelled = threading.Event()
        self._reason = ""

    def cancel(self, reason: str) -> None:
        """End the run at its next check. Safe from a signal handler or another thread."""
        self._reason = self._reason or reason
        self._cancelled.set()

    def check(self) -> None:
        """Raise `Stopped` once the run is cancelled."""
        if self._cancelled.is_set():
            raise Stopped(self._reason)

    def idle(self) -> None:
        self.check()
        for poll in tuple(self.pollers):
            poll()

    def ask(self, prompt: Prompt) -> Answer:
        self.check()
        if self.operator is None:
            raise Stopped(f"Nobody is there to answer: {prompt.text}")
        only_words = prompt.kind == "cue" and prompt.action not in HANDLES_THE_TIP
        if only_words or prompt.action in LEAVES_IT_MOUNTED:
            return self._wait_for(self.operator, prompt)
        shown = self.guard.before(prompt) if self.guard else prompt
        self.hands_clear, self.standing = False, None
        answer = self._wait_for(self.operator, shown)
        if self.guard:
            self.guard.after(prompt)
        if prompt.kind == "confirm":
            self.hands_clear, self.standing = prompt.action == "mount", prompt
        return answer

    def park(self) -> None:
        """Unwind a driven rotor and switch its drive off now, as before a prompt."""
        if self.guard and self.hands_clear:
            self.guard.park()

    def _wait_for(self, operator: Operator, prompt: Prompt) -> Answer:
        self.prompts += 1
        self.typed += prompt.kind == "number"
        asked = self.clock.now()
        try:
            answer = operator.ask(prompt, self.idle)
        finally:
            self.waited += self.clock.now() - asked
        self.check()
        return answer

    def show(self, status: Status) -> None:
        if self.operator is not None:
            self.operator.show(status)
