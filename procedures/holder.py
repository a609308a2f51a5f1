"""The holder's faces, and the prompts that name them. Directions are in the crutch frame."""

import itertools
import math

import numpy as np

from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.triad import unit

GOLDEN = (1 + math.sqrt(5)) / 2


def vertices(*corner: float) -> Floats:
    """Directions to a corner, and to those with its signs changed and its axes rolled."""
    signed = sorted(set(itertools.product(*((size, -size + 0.0) for size in corner))), reverse=True)
    return unit(np.array([np.roll(point, shift) for shift in range(3) for point in signed]))


NUMBERED = vertices(0, 1, GOLDEN)
"""The twelve bevels, marked 1 to 12. They face the corners of an icosahedron."""
SQUARE = np.vstack([np.eye(3), 0.0 - np.eye(3)])
MARKS = ("+X HANDLE", "+Y LEFT", "+Z TOP END", "-X BACK", "-Y RIGHT", "-Z FOOT")
"""Of the six square faces."""
_SIDES = "handle handle-left left back-left back back-right right handle-right"


def square_face(name: str) -> Floats:
    """The direction of `+x`, `-z` and so on."""
    return SQUARE[[mark[:2] for mark in MARKS].index(name.upper())]


def mark_of(axis: str) -> str:
    """The mark on the face that is outward when the tip spins about this axis."""
    return MARKS["xyz".index(axis)]


def describe_side(direction: Floats) -> str:
    """The part of the tip that faces a direction."""
    if abs(direction[2]) > 0.8:
        return "top end" if direction[2] > 0 else "foot"
    return f"{_side(direction)} side"


def _side(direction: Floats) -> str:
    return _SIDES.split()[round(math.atan2(direction[1], direction[0]) / (math.pi / 4)) % 8]


def pose_prompt(up: Floats, label: str) -> Prompt:
    """It gives the angle too, for a bench with a holder of its own."""
    tilt = round(math.degrees(math.acos(np.clip(up[2], -1, 1))))
    how = {
        0: "upright",
        90: f"with the shaft level and its {_side(up)} side on top",
        180: "upside down",
    }.get(tilt, f"with the shaft {tilt}° from upright and its {_side(up)} side on top")
    nearness = np.vstack([NUMBERED, SQUARE]) @ up
    mark = [*range(1, len(NUMBERED) + 1), *MARKS][int(nearness.argmax())]
    what = f"holder with face {mark} on top (the tip {how})"
    text = f"{label}: rest the {what if nearness.max() > 0.999 else f'tip {how}'}, then let go."
    return Prompt("pose", text, params={"up": [round(float(part), 6) for part in up]})


def mount_prompt(axis: str, remark: str = "", **more: object) -> Prompt:
    text = (
        f"Key the holder onto the rotor with its {mark_of(axis)} face outward, so that the tip's "
        f"+{axis} axis lies along the rotor's. {remark}"
    )
    return Prompt("mount", text.strip(), params={"axis": axis, **more})
