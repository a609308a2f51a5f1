"""What a Standa controller was left with, and what it reports. Bits are those of ximc.h."""

from collections.abc import Callable
from typing import Any

from tiprig.drivers.errors import BenchFault

RUNNING, FAILED = 0x80, 0x40
POWER_UNKNOWN, POWER_OFF = 0, 1
MAX_SPEED, ANTIPLAY, RAMPS, LIMIT_SPEED = 0x04, 0x08, 0x10, 0x80
STEPPER, COUNTING_STEPS = 3, (0, 4, 5)
"""The engine type, and the feedback types with which positions are steps."""
ALARM, LOW_SUPPLY = 0x40, 0x10000
ALARMS = {
    0x80: "the motor slipped against its encoder",
    0x100: "its power stage is too hot",
    0x200: "it is too hot",
    0x400: "its supply voltage is too high",
    0x800: "its supply current is too high",
    0x8000: "its limit switches are swapped",
    LOW_SUPPLY: "its supply voltage is too low, as with the guard open or the emergency stop in",
    0x20000: "its power stage has failed",
    0x100000: "a winding is damaged",
    0x200000: "its encoder has failed",
    0x800000: "the motor does not respond",
    0x1000000: "its external input raised the alarm",
}


def alarms(flags: int) -> str:
    """Empty when there is none."""
    named = ", ".join(text for bit, text in ALARMS.items() if flags & bit)
    return named or "it is in its alarm state" * bool(flags & ALARM)


def refuse_left_overs(ask: Callable[[str], Any], here: float, travel: float, top: float) -> None:
    """`here`, `travel` (each way) and `top` (a second) are in full steps."""
    engine, edges = ask("get_engine_settings"), ask("get_edges_settings")
    external, borders = ask("get_extio_settings"), edges["BorderFlags"]
    left = borders & 2 and edges["LeftBorder"] > here - travel
    right = borders & 4 and edges["RightBorder"] < here + travel
    wrong = {
        "its motor is not a stepper: load the stage's profile": (
            ask("get_entype_settings")["EngineType"] != STEPPER
        ),
        "it counts an encoder, not steps: set Feedback to None": (
            ask("get_feedback_settings")["FeedbackType"] not in COUNTING_STEPS
        ),
        "a pulse on its sync input starts a move: switch that off": (
            ask("get_sync_in_settings")["SyncInFlags"] & 1
        ),
        "its external input starts a move: give that another action": (
            not external["EXTIOSetupFlags"] & 1 and external["EXTIOModeFlags"] & 15 in (3, 4)
        ),
        "a joystick or buttons can move it: switch that control off": (
            ask("get_control_settings")["Flags"] & 3
        ),
        "its borders do not leave servo.max_turns each way: widen them": (
            borders & 1 and (left or right)
        ),
        f"it holds the motor to {engine['NomSpeed']} steps/s, under the {top:.0f} of "
        "servo.max_speed: lower that key, or raise the limit": (
            engine["EngineFlags"] & LIMIT_SPEED and engine["NomSpeed"] < top - 1e-6
        ),
    }
    if found := [text for text, holds in wrong.items() if holds]:
        raise BenchFault(
            f"The Standa controller's set-up is not safe to use: {'; '.join(found)}. "
            "Its settings are changed in XILab; save them to its flash memory."
        )
