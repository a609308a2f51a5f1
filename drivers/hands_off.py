"""Hands never meet a live rotor: what is done to the motor before a prompt, and what is said."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BenchFault, StopNotConfirmed
from tiprig.drivers.interfaces import Releasable, Servo
from tiprig.drivers.operator import HANDLES_THE_TIP, Prompt
from tiprig.drivers.recorder import Recorder

PARKING_SPEED = math.radians(180)
NEAR = math.radians(0.5)
"""A rotor within this of a place is there, and one that moves less in `GLANCES` is at rest."""
GLANCES, GLANCE, SETTLING = 4, 0.2, 15.0
SWITCHED_OFF = "The drive is off and the rotor is at rest."
STILL_POWERED = (
    "The rotor is at rest, but its drive is STILL POWERED: this driver cannot switch it off. "
    "Cut the drive's power before you touch the rotor."
)
STARTS = "Close the guard and stand clear: the rotor starts when you confirm."
RESTORE = "Then restore the drive's power."
KEEP_AWAY = "Keep your hands away from the rotor: its drive was not confirmed to be off."


class RotorGuard:
    """Stands between the desk and the operator for as long as a motor is open.

    A mounting is confirmed with the drive off and the hands away, so the rotor then hangs where
    it does not swing. Parking is going back there, less any whole turns that the cable has taken.
    """

    def __init__(self, bench: Bench, servo: Servo) -> None:
        self._bench, self._servo = bench, servo
        self._release = servo.release if isinstance(servo, Releasable) else None
        self._hung_at, self._parked = 0.0, False
        self._told = False
        """Whether the operator has read that the rotor is safe, and left it for other work."""

    def before(self, prompt: Prompt) -> Prompt:
        """Make the rotor safe to touch, and give the prompt that says so. Raises if it is not."""
        if self._told and prompt.action != "mount":
            if self._release and prompt.kind != "cue":  # a driver without it may have no power
                self._switch_off()
            return prompt
        # A procedure's own question may be about where the rotor stands.
        self.park(unwind=prompt.action in HANDLES_THE_TIP or prompt.kind == "confirm")
        words = [SWITCHED_OFF if self._release else STILL_POWERED, prompt.text]
        if prompt.action == "mount":
            words += [STARTS] if self._release else [RESTORE, STARTS]
        return replace(prompt, text=" ".join(words))

    def after(self, prompt: Prompt) -> None:
        self._told = prompt.action != "mount" and (self._told or prompt.kind != "yes_no")
        if prompt.action == "mount":
            self._parked = False
            self._hung_at = math.remainder(self._servo.state().angle, math.tau)

    def park(self, unwind: bool = True) -> None:
        """Unwind, if the operator stands clear; then switch the drive off and see it at rest."""
        desk, servo = self._bench.desk, self._servo
        if self._parked and not self._release:
            return  # its power may be cut by now
        if desk.hands_clear and servo.state().moving:
            servo.stop()
        if desk.hands_clear and unwind:
            cap = servo.max_turns * math.tau
            self._go_to(min(max(self._hung_at, -cap), cap))
        desk.hands_clear, desk.standing = False, None
        self._switch_off()
        _see_at_rest(self._bench, servo, desk.idle)
        self._parked = True

    def _switch_off(self) -> None:
        try:
            (self._release or self._servo.stop)()
        except StopNotConfirmed:
            raise
        except BenchFault as fault:
            raise BenchFault(f"{KEEP_AWAY} {fault}") from fault

    def _go_to(self, angle: float) -> None:
        servo = self._servo
        if not abs(travel := angle - servo.state().angle) > NEAR:
            return
        with Recorder(self._bench, ["servo"]) as recorder:
            recorder.turn(travel, min(PARKING_SPEED, servo.max_speed))


def _see_at_rest(bench: Bench, servo: Servo, idle: Callable[[], None]) -> None:
    """For several glances, since a swinging rotor is still for a moment at each end."""
    deadline, angles = bench.clock.now() + SETTLING, [servo.state().angle]
    while bench.clock.now() < deadline:
        bench.clock.sleep(GLANCE)
        idle()
        angles = [*angles[-GLANCES:], servo.state().angle]
        if len(angles) > GLANCES and not max(angles) - min(angles) > NEAR:
            return
    raise StopNotConfirmed(
        f"The rotor still moves {SETTLING:g} s after its drive was told to stop. Keep clear of it."
    )


def let_hang(bench: Bench) -> None:
    """Switch off a drive that stopped where it was not parked, and wait out the rotor's swing.

    Raises `BenchFault` where that cannot be seen.
    """
    servo = bench.servo
    if servo is None or servo.manual or not isinstance(servo, Releasable):
        return
    servo.release()
    if servo.identity().get("feedback") == "steps":
        raise BenchFault("It has no encoder to show that.")
    _see_at_rest(bench, servo, lambda: None)


@contextmanager
def guarded(bench: Bench) -> Iterator[None]:
    """Guard the desk of a bench whose servo is open. A rotor turned by hand needs no guard."""
    desk, servo = bench.desk, bench.servo
    if servo is None:
        yield
        return
    desk.hands_clear, desk.standing = False, None
    desk.guard = None if servo.manual else RotorGuard(bench, servo)
    try:
        yield
    finally:
        desk.guard, desk.standing = None, None
