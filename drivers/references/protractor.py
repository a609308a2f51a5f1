"""A tripod with a protractor, set and read by the operator."""

import math

from pydantic import Field

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.operator import Prompt
from tiprig.drivers.references.passive import Passive
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.settings import Settings

NEAR = 7.0
"""Degrees from the angle asked for, past which a reading is taken for a slip of the finger."""
TRIES = 3
TOWARD = {
    ("y", True): "forward, the way the handle points",
    ("y", False): "backward, away from where the handle points",
    ("x", True): "to the right, with the handle pointing ahead",
    ("x", False): "to the left, with the handle pointing ahead",
}


class ProtractorSettings(Settings):
    model: str = Field("Protractor", description="its model, for the certificate")


class Protractor(Passive):
    def __init__(self, settings: ProtractorSettings, wiring: Wiring) -> None:
        super().__init__("protractor", settings.model)
        self._desk = wiring.bench.desk

    def incline(self, axis: str, angle: float) -> float:
        wanted = math.degrees(angle)
        lean = f"Lean the top of the crutch {TOWARD[axis, angle > 0]}, to about {wanted:+.0f}°"
        text = f"{lean if round(wanted) else 'Stand the crutch upright'}. Clamp the tripod, "
        text += "and type what the protractor reads, with its sign."
        remark = ""
        for _ in range(TRIES):
            params = {"axis": axis, "angle": angle}
            typed = self._desk.ask(Prompt("incline", remark + text, "number", params, "deg"))
            if typed is not None and abs(typed - wanted) <= NEAR:
                return math.radians(typed)
            remark = f"The reading {typed} is more than {NEAR:g}° from {wanted:+.0f}°. "
        raise BadCapture(f"{remark}Check its sign, and the protractor's zero.")


DRIVER = Driver("protractor", ProtractorSettings, Protractor)
