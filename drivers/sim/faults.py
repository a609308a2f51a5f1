"""What can be made to go wrong on the simulated bench, and when it does."""

from collections.abc import Iterable

import numpy as np

from tiprig.drivers.clock import Clock
from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats
from tiprig.drivers.settings import unknown
from tiprig.drivers.sim.blunders import ALL, BLUNDERS, HABIT, ONCE, TYPED
from tiprig.drivers.sim.effects import number

MISHAPS = {
    "partial-reply": "A reply of the servo drive is cut short",
    "late-reply": "A reply of the servo drive comes after its deadline",
    "endless-reply": "The servo drive sends bytes without end",
    "garbled-reply": "Noise garbles a reply of the servo drive",
    "dropped-connection": "The servo drive's connection drops during a move",
    "daq-partial-block": "A block from the DAQ is cut short",
    "daq-late-reply": "A reply of the DAQ comes after its deadline",
    "daq-overrun": "The DAQ's buffer overruns",
    "line-noise": "A burst of noise hits the tip's line",
    "lost-samples": "0.31 s of the tip's samples never arrive",
    "wrong-axis": "The tip is mounted on the wrong axis",
    "moving-pose": "The tip slips during a still pose",
}
"""These happen once, so a retry or a repeat gets past them."""

BREAKDOWNS = {
    "drive-fault": "The servo drive trips during a move",
    "stall": "The rotor jams during a move",
    "no-stop": "The motor runs on, and ignores every stop",
    "unplugged-servo": "The servo drive's cable comes out during a move",
    "unplugged-daq": "The DAQ's cable comes out",
    "unplugged-tip": "The tip's cable comes out",
    "silent-tip": "The tip stops sending",
    "babbling-tip": "The tip sends bytes that never make a sample, as at a wrong baud rate",
    "photocell-bounce": "The photocell chatters at every edge",
    "missed-edge": "The photocell misses one turn in seven",
    "plate-drift": "The force plate's zero drifts by 0.5 N/s",
    "clipped": "A channel that the step needs is clipped",
    "frozen": "A channel that the step needs keeps one value",
    "nan": "A channel that the step needs is all NaN",
    "wrong-rate": "The tip samples at half its declared rate, with true timestamps",
    "wrong-clock": "The tip samples at 104% of its rate, and its timestamps hide that",
    "wrong-daq-rate": "The DAQ samples at 96% of its rate",
    "idle-operator": "The operator confirms every prompt, and never moves the tip",
}
"""These last for the rest of the run."""

DEFECTS = {
    "bad-gain": "An accelerometer gain and a gyroscope gain are 12% off",
    "bad-bias": "Biases of 1.5 m/s² and 20 °/s",
    "bad-noise": "Ten times the data sheet's noise",
    "bad-friction": "Six times the published tip's friction, and erratic",
    "bad-inclinometer": "The inclinometer is out of line by about 3°",
}
"""These belong to the tip, whatever the step."""

FAULTS = MISHAPS | BREAKDOWNS | DEFECTS | {name: b.text for name, b in BLUNDERS.items()}

CHANNEL_OF_STEP = {
    "accel": "acc_x",
    "gyro": "gyr_x",
    "mag": "mag_x",
    "force": "force",
    "inclinometer": "incl_y",
    "rate": "gyr_x",
    "noise": "gyr_x",
    "barometer": "pressure",
    "onboard": "acc_x",
    "estimators": "gyr_x",
}
STAND_INS = {"gyro_hand": "gyro", "weights": "force", "swing": "estimators"}
CLIPS = {
    "acc_x": (-6.0, 6.0),
    "gyr_x": (-0.5, 0.5),
    "mag_x": (-20.0, 20.0),
    "force": (0.0, 1.2),
    "incl_y": (1.8, 3.2),
    "pressure": (0.0, 99_000.0),
}
INTO_CAPTURE = 0.6
"""Seconds for which a stream runs well before a fault hits it."""


class Faults:
    """`NAME` is armed from the start, and `NAME@STEP` from when that step is first shown.

    A blunder may have a size, as in `NAME=SIZE@STEP`.
    """

    def __init__(self, clock: Clock, wanted: Iterable[str] = ()) -> None:
        self._clock = clock
        parsed = [_parse(text) for text in ([wanted] if isinstance(wanted, str) else wanted)]
        self._steps = {name: step for name, _, step in parsed}
        self._sizes = {name: size for name, size, _ in parsed}
        self._armed = {name: 0.0 for name, step in self._steps.items() if not step}
        self._frozen: float | None = None
        self.defects = self._steps.keys() & DEFECTS.keys()
        self.fired: set[str] = set(self.defects)
        """Those that have had an effect so far."""

    def inject(self, text: str) -> None:
        """Arm a fault now. A step only says which channel it hits."""
        name, size, step = _parse(text)
        if name in DEFECTS or _kind(name) == TYPED:
            owner = "tip" if name in DEFECTS else "bench file"
            raise InputError(f"'{name}' belongs to the {owner}; give it when the bench is made.")
        self._steps[name], self._sizes[name] = step, size
        self._armed[name] = self._clock.now()
        self.fired.discard(name)

    def enter(self, step: str) -> None:
        for name, wanted in self._steps.items():
            if wanted == STAND_INS.get(step, step):
                self._armed.setdefault(name, self._clock.now())

    def active(self, name: str, since: float | None = None) -> bool:
        """Whether a lasting fault holds. A stream that began at `since` runs well at first."""
        return (name in self.fired and name in self._armed) or self.once(name, since)

    def size(self, name: str) -> float:
        """A blunder's size in its own unit if it happens now, and else zero."""
        happens = self.once if _kind(name) == ONCE else self.active
        return self._sizes[name] if name in self._armed and happens(name) else 0.0

    def mend(self) -> None:
        for name in self.fired & self._armed.keys():
            if _kind(name) == HABIT:
                del self._armed[name], self._steps[name]

    def once(self, name: str, since: float | None = None) -> bool:
        """True at the first chance after the fault is armed, and never again."""
        if name not in self._armed or name in self.fired:
            return False
        if since is not None and self._clock.now() < max(since, self._armed[name]) + INTO_CAPTURE:
            return False
        self.fired.add(name)
        return True

    def unmet(self) -> list[str]:
        """A sentence for each fault that has had no effect, so that a pass does not mislead."""
        return [
            f"The fault '{name}' was never met.{_where_met(name)}"
            for name in self._steps
            if name not in self.fired
        ]

    def spoil(self, channel: str, values: Floats) -> Floats:
        """A tip's channel after `clipped`, `frozen` and `nan`."""
        if not self._armed or not len(values):
            return values
        if self._hits("clipped", channel):
            values = np.clip(values, *CLIPS[channel])
        if self._hits("frozen", channel):
            self._frozen = float(values[0]) if self._frozen is None else self._frozen
            values = np.full(len(values), self._frozen)
        return np.full(len(values), np.nan) if self._hits("nan", channel) else values

    def _hits(self, name: str, channel: str) -> bool:
        return CHANNEL_OF_STEP[self._steps.get(name) or "accel"] == channel and self.active(name)


def _kind(name: str) -> str:
    return BLUNDERS[name].kind if name in BLUNDERS else ""


def _where_met(name: str) -> str:
    if (blunder := BLUNDERS.get(name)) is None:
        return ""
    needs = [f"--only {','.join(blunder.only)}"] * bool(blunder.only)
    needs += [f"--plan {blunder.plan}"] * bool(blunder.plan)
    needs += [f"--sim-bench {' or '.join(blunder.benches)}"] * (blunder.benches != ALL)
    return f" It needs {', and '.join(needs)}." if needs else ""


def _parse(text: str) -> tuple[str, float, str]:
    sized, _, step = (part.strip().lower() for part in text.partition("@"))
    name, equals, size = map(str.strip, sized.partition("="))
    step = STAND_INS.get(step, step)
    if name not in FAULTS:
        raise InputError(f"The fault '{name}' is not known; {unknown(name, list(FAULTS))}")
    if step and step not in CHANNEL_OF_STEP:
        raise InputError(
            f"The step in '{text}' is not known; {unknown(step, list(CHANNEL_OF_STEP))}"
        )
    if step and _kind(name) == TYPED:
        raise InputError(f"'{name}' is in the bench file from the start; leave out '@{step}'.")
    blunder = BLUNDERS.get(name)
    if blunder is None or not blunder.sizes:
        if equals:
            raise InputError(f"The fault '{name}' has no size; leave out '={size}'.")
        return name, 1.0, step
    named = dict(zip(("small", "middle", "large"), blunder.sizes, strict=True))
    value = named.get(size if equals else "middle", number(size.removesuffix(blunder.unit.lower())))
    low, high = blunder.within or (0, 10 * max(blunder.sizes))
    if not (value and low <= value <= high):
        raise InputError(
            f"The size in '{text}' is not valid; expected {', '.join(named)}, or a number from "
            f"{low:g} to {high:g} ({blunder.unit}) that is not 0."
        )
    return name, value, step or blunder.step
