"""What every real bench suffers though nobody errs, and how large each effect is."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from tiprig.drivers.errors import InputError
from tiprig.drivers.settings import unknown


@dataclass(frozen=True)
class Effect:
    text: str
    unit: str
    typical: float
    worst: float
    source: str


_ASSUMED = "assumed"
_SLOPES = "median and worst of 27 IMUs in ArduPilot/MethodicConfigurator"
_MPU = "MPU-6050 data sheet; the worst is assumed"

EFFECTS = {
    "warm-up": Effect("The tip warms after it is switched on", "K", 3, 5, _ASSUMED),
    "room": Effect("The room's temperature swings either way", "K", 0.5, 1, _ASSUMED),
    "accel-thermal": Effect(
        "Accelerometer bias follows the temperature", "m/s²/K", 0.0014, 0.016, _SLOPES
    ),
    "gyro-thermal": Effect(
        "Gyroscope bias follows the temperature", "°/s/K", 0.006, 0.037, _SLOPES
    ),
    "tilt-thermal": Effect(
        "The inclinometer's zero follows the temperature", "°/K", 0.003, 0.008, _ASSUMED
    ),
    "force-thermal": Effect(
        "The load cell's zero follows the temperature", "N/K", 0.05, 0.2, _ASSUMED
    ),
    "accel-restart": Effect(
        "Accelerometer bias moves at a restart, one deviation",
        "mg",
        2,
        6,
        "the worst reaches the 0.15 m/s² of mgiurato/IMU-Calibration",
    ),
    "gyro-restart": Effect(
        "Gyroscope bias moves at a restart, one deviation", "°/s", 0.2, 0.4, _ASSUMED
    ),
    "ageing": Effect(
        "Inertial gains have moved by a later day, one deviation",
        "%",
        0.1,
        0.16,
        "the worst reaches the 0.4% of mgiurato/IMU-Calibration",
    ),
    "gyro-nonlinearity": Effect("The gyroscope's response bends", "% of range", 0.2, 0.4, _MPU),
    "accel-nonlinearity": Effect("The accelerometer's response bends", "% of range", 0.5, 1, _MPU),
    "g-sensitivity": Effect("The gyroscope feels acceleration", "°/s/g", 0.1, 0.2, _MPU),
    "creep": Effect(
        "The load cell creeps under load",
        "%",
        0.4,
        2,
        "three cells in telenaco/FARE-KE moved by up to 0.44%; the worst is assumed",
    ),
    "mains-hum": Effect("50 or 60 Hz on force and inclinometer, peak", "mV", 10, 20, _ASSUMED),
    "vibration": Effect("The running motor shakes the tip, peak", "g", 0.1, 0.2, _ASSUMED),
    "cogging": Effect("The motor's speed ripples, peak", "%", 5, 10, _ASSUMED),
    "imbalance": Effect(
        "With its drive off, the rotor swings heavy side down", "rad/s²", 6, 15, _ASSUMED
    ),
    "link-delay": Effect("The tip's samples reach the computer late", "ms", 40, 200, _ASSUMED),
}
LEVELS = ("off", "typical", "worst")
NO_THERMOMETER = "no-thermometer"
BEYOND_WORST = 10
"""Times the worst size, past which a number is taken for a slip."""


class Effects:
    """From words such as `worst`, `off,mains-hum` or `warm-up=4,room=off`. A later word wins."""

    def __init__(self, wanted: str | Iterable[str] = "") -> None:
        self._sizes = {name: float(effect.typical) for name, effect in EFFECTS.items()}
        self.named: set[str] = set()
        """Those that were set singly."""
        self.thermometer = True
        self.text = (wanted if isinstance(wanted, str) else ",".join(wanted)).lower()
        for word in filter(None, map(str.strip, self.text.split(","))):
            name, equals, size = map(str.strip, word.partition("="))
            if word == NO_THERMOMETER:
                self.thermometer = False
            elif word in LEVELS:
                self._sizes = {name: _size(name, word) for name in EFFECTS}
            elif name in EFFECTS:
                self._sizes[name] = _size(name, size if equals else "typical")
                self.named.add(name)
            else:
                known = [*LEVELS, *EFFECTS, NO_THERMOMETER]
                raise InputError(f"The effect '{word}' is not known; {unknown(word, known)}")

    def __getitem__(self, name: str) -> float:
        """In the unit of `EFFECTS`."""
        return self._sizes[name]


def _size(name: str, given: str) -> float:
    effect = EFFECTS[name]
    if given in LEVELS:
        return float((0, effect.typical, effect.worst)[LEVELS.index(given)])
    if not 0 <= (size := number(given)) <= BEYOND_WORST * effect.worst:
        raise InputError(
            f"The size of '{name}' is '{given}'; expected {', '.join(LEVELS)}, or a bare number "
            f"of {effect.unit} from 0 to {BEYOND_WORST * effect.worst:g}."
        )
    return size


def number(text: str) -> float:
    """NaN if the text is none, so that any test of its range fails."""
    try:
        return float(text)
    except ValueError:
        return math.nan
