"""Settings that an AKD's last user may have left, and that would move it unasked or astray.

They are refused and not changed, since another machine may rely on them.
"""

import math

from tiprig.drivers.errors import BenchFault
from tiprig.drivers.servo.akd.session import AkdSession
from tiprig.drivers.servo.driven import Refused

MUST_BE_OFF = {
    "HOME.AUTOMOVE": "it starts a homing move when it is enabled",
    "PL.MODPEN": "its position wraps (modulo), so a move could go the wrong way or distance",
}
INPUTS = range(1, 8)
STARTING_MODES = (2, 4, 5, 6)
"""Of a digital input: start a task, start the selected task, start homing, jog."""


def _read(drive: AkdSession, name: str) -> float | None:
    """None where the firmware has no such parameter. Any other refusal is a fault."""
    try:
        return drive.number(name)
    except Refused as refusal:
        if "not found" in str(refusal).lower():
            return None
        raise


def refuse_unasked_motion(drive: AkdSession) -> list[str]:
    """Returns the names that this firmware does not know."""
    values = {name: _read(drive, name) for name in MUST_BE_OFF}
    found = [
        f"{name} is {value:g}: {MUST_BE_OFF[name]}." for name, value in values.items() if value
    ]
    for name in (f"DIN{number}.MODE" for number in INPUTS):
        if (mode := _read(drive, name)) in STARTING_MODES:
            found.append(f"{name} is {mode:g}: that input starts a move.")
    if found:
        raise BenchFault(
            f"The servo drive was left set up to move unasked. {' '.join(found)} "
            "Set each to 0 in WorkBench, and save it to the drive."
        )
    return [name for name, value in values.items() if value is None]


def refuse_limits_within(drive: AkdSession, here: float, travel: float) -> None:
    """A software limit that a move may reach would end that move short. In degrees."""
    if not (enabled := int(_read(drive, "SWLS.EN") or 0)):
        return
    low, high = (
        _read(drive, f"SWLS.LIMIT{number}") if enabled >> number & 1 else far
        for number, far in enumerate((-math.inf, math.inf))
    )
    if low is None or high is None or low > here - travel or high < here + travel:
        raise BenchFault(
            f"The servo drive's software limits are on (SWLS.EN is {enabled}), and do not leave "
            f"the {travel / 360:g} turns each way of servo.max_turns. Set SWLS.EN to 0 in "
            "WorkBench, or widen SWLS.LIMIT0 and SWLS.LIMIT1."
        )
