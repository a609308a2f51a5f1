"""A returning tip that no longer met its limits with the coefficients that it came with."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tiprig.procedures.run import Run
from tiprig.procedures.verdict import FAIL, Check
from tiprig.reports.standing import JUDGED
from tiprig.reports.wording import SENSORS, unit_text

TITLE = "arrived out of tolerance"

_MOST_TIMES_THE_LIMIT = 3
_MOST_SENSORS = 2
_ACCEL_AS_FOUND, _RESTART = ("accel.held_out", "m/s^2"), 0.15
_MOST_CHANGE = {
    ("accel", "m/s^2"): {"bias": 2 * _RESTART, "gains": 0.008},
    ("gyro", "rad/s"): {"bias": math.radians(1.5)},
}
"""What ageing can explain. For the accelerometer, twice what a real one moved between
calibrations (mgiurato/IMU-Calibration). For the gyroscope, twice 20 K at the worst slope of 27
real ones (ArduPilot/MethodicConfigurator)."""


@dataclass(frozen=True)
class Excess:
    """One sensor's worst result as found."""

    step: str
    title: str
    value: float
    limit: float
    unit: str
    certain: bool
    """Whether it is beyond the limit by more than its uncertainty."""
    since: str
    """The day of the calibration that it came with, or empty."""
    earlier_run: str
    beyond_drift: bool
    """Whether the tip as a whole has changed by more than ageing explains."""
    usual: bool = False
    """Whether switching off and on can explain it, which the limit of its day did not allow for."""

    @property
    def sensor(self) -> str:
        return SENSORS.get(self.step, self.step)

    def amount(self) -> str:
        unit = f" {unit_text(self.unit)}".rstrip()
        what = re.sub(f"(?i)^{re.escape(self.sensor.split()[0])} ", "", self.title)
        return (
            f"its {what} was {self.value:.3g}{unit}, against a limit of {self.limit:.3g}{unit}"
            + ("" if self.certain else " (over it by less than the uncertainty)")
            + (" (switching off and on can explain this much)" if self.usual else "")
        )

    def sentence(self) -> str:
        return (
            f"The {self.sensor} {TITLE}: {self.amount()}. "
            f"Its data since {self.since or f'run {self.earlier_run}'} are suspect."
        )


def excesses(run: Run) -> list[Excess]:
    """None where the run ended early, or where its bench was in doubt."""
    worst: dict[str, tuple[float, Check]] = {}
    for check in run.as_found if run.verdict in JUDGED else ():
        limit, found = check.limit, check.measurement
        if found is not None and limit.side == "max" and limit.value > 0 and not limit.waived:
            times = abs(found.value) / limit.value
            if times > worst.get(check.step, (1.0,))[0]:
                worst[check.step] = times, check
    return [
        Excess(
            step,
            check.limit.title,
            times * check.limit.value,
            check.limit.value,
            check.limit.unit,
            check.outcome == FAIL,
            day_of(run.previous.get(step, {})),
            str(run.previous.get(step, {}).get("run", "unknown")),
            _beyond_drift(run, {name: times for name, (times, _) in worst.items()}),
            _is_usual(run, check, times * check.limit.value),
        )
        for step, (times, check) in worst.items()
    ]


def arrival_lines(run: Run) -> list[str]:
    """A sentence for each sensor, then any question about the serial. Empty if all was well."""
    found = excesses(run)
    return [*(excess.sentence() for excess in found), *filter(None, [question(found, run.serial)])]


def question(found: Sequence[Excess], serial: str) -> str:
    """Empty where drift could explain what was found."""
    if not any(excess.beyond_drift for excess in found):
        return ""
    return (
        "The change is too large for drift. Is the serial right: "
        f"is this tip really {serial}? If it is, it may have been damaged or repaired."
    )


def day_of(earlier: Mapping[str, Any]) -> str:
    """An artefact may hold only the earlier run's id, which starts with its day."""
    day = re.match(r"(\d{4})-?(\d\d)-?(\d\d)", str(earlier.get("measured") or earlier.get("run")))
    return "-".join(day.groups()) if day else ""


def _is_usual(run: Run, check: Check, value: float) -> bool:
    result = run.results.get(check.step)
    older = result is not None and "in_use" not in result.values
    return older and (check.key, check.limit.unit) == _ACCEL_AS_FOUND and value < _RESTART


def _beyond_drift(run: Run, times_the_limit: Mapping[str, float]) -> bool:
    """Sensors age apart, so several that move at once tell of another tip as one leap does."""
    from tiprig.reports.good_to import good_to, shift

    moved = set(times_the_limit)
    for step in run.previous.keys() & run.results.keys():
        old, new = run.previous[step], run.results[step].values
        if (change := shift(step, old, new)) is None:
            continue
        if change > (old.get("in_use") or good_to(run, step) or {}).get("bound", math.inf):
            moved.add(step)
        for key, most in _MOST_CHANGE.get((step, new["input_unit"]), {}).items():
            if key in old and key in new and np.abs(np.subtract(new[key], old[key])).max() > most:
                return True
    # The accelerometer's limit may be far below what its bias can drift.
    leaps = [times for step, times in times_the_limit.items() if step != "accel"]
    return len(moved) > _MOST_SENSORS or max(leaps, default=0) > _MOST_TIMES_THE_LIMIT
