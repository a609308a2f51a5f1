"""What the pattern of a sweep's errors points at."""

import numpy as np

from tiprig.drivers.recording import Floats

STANDS_OUT = 4.0
"""Times the other poses' RMS error."""


def advice(axis: str, angles: Floats, errors: Floats, model: str) -> list[str]:
    """`errors` are in degrees, in the order in which the poses were taken."""
    worst = int(np.abs(errors).argmax())
    if abs(errors[worst]) > STANDS_OUT * np.sqrt(np.mean(np.delete(errors, worst) ** 2)):
        return [
            f"Only the pose at {angles[worst]:.0f}° about {axis} is off, by "
            f"{abs(errors[worst]):.1f}°. Check its reference angle, and that the clamp holds there."
        ]
    way = np.sign(np.diff(angles, prepend=2 * angles[0] - angles[1]))
    if np.ptp(way) and _explained(errors, [way]) > 0.6:
        return [
            f"About {axis}, the error changes with the way that the tip was tilted, so something "
            "has play. Fix the inclinometer firmly in the tip, and tighten the clamp."
        ]
    order = np.argsort(angles)
    if np.corrcoef(errors[order][1:], errors[order][:-1])[0, 1] < 0.2:
        return [
            f"The errors about {axis} scatter from pose to pose. Read the angle reference square "
            "on, and check the inclinometer's 5 V supply."
        ]
    if model == "line":
        return [f"About {axis}, the reading bends away from a straight line. Use --method best."]
    return [
        f"About {axis}, the reading bends smoothly away from a sine, which no misreading does. "
        "Check the inclinometer's 5 V supply; else replace it."
    ]


def _explained(errors: Floats, terms: list[Floats]) -> float:
    design = np.column_stack([np.ones(len(errors)), *terms])
    left = errors - design @ np.linalg.lstsq(design, errors)[0]
    return float(1 - left.var() / (errors.var() or 1.0))
