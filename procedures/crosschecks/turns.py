"""Turns by gravity against turns by photocell and encoder.

The photocell and the encoder see the rotor; gravity sees the tip. If the tip slips, they part, and
the gyroscope's gain is off by as much. The gyroscope only carries each count to the same instants.
"""

from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.procedures.calibration.accel.analysis import SPIN_FILES
from tiprig.procedures.calibration.gyro.gravity import spin_circle
from tiprig.procedures.calibration.gyro.measuring import measure_spin
from tiprig.procedures.capture import Capture
from tiprig.procedures.crosschecks.finding import UNCHECKED, CrossCheck, compared
from tiprig.procedures.fits.inertial.circle import steadied
from tiprig.procedures.procedure import Job

RANK = 10
NAME, TITLE = "turns", "Turns by gravity against turns by photocell and encoder"
SPINS = ("spin-", "rates-")
LEAST = 5e-4
"""The relative difference that is allowed however exact both counts are."""
DEVIATIONS = 4.0
TURN = 2 * np.pi


@dataclass(frozen=True)
class Count:
    witness: str
    turns: float
    by_gravity: float
    error: float
    """Relative standard uncertainty of their ratio."""

    @property
    def slip(self) -> float:
        return 1 - self.by_gravity / self.turns

    @property
    def allowed(self) -> float:
        return max(LEAST, DEVIATIONS * self.error)


def compare(job: Job) -> list[CrossCheck]:
    spins = [capture for name, capture in job.captures.items() if name.startswith(SPINS)]
    spins = [spin for spin in spins if not spin.name.startswith(SPIN_FILES)]  # only for alignment
    counts = [(capture, count) for capture in spins for count in _counts(capture)]
    if "hand_turns" in job.calibration.get("gyro", {}):
        return []
    if not counts:
        detail = "That needs a photocell or encoder beside the accelerometer, on a tilted rotor."
        caveat = "the count of turns was not checked" if "gyro" in job.calibration else ""
        unchecked = CrossCheck(NAME, TITLE, "gyro", UNCHECKED, detail=detail, caveat=caveat)
        return [unchecked] if spins else []
    capture, worst = max(counts, key=lambda pair: abs(pair[1].slip) / pair[1].allowed)
    cause, detail = _explained(capture, worst)
    repeat = dict.fromkeys(c.name for c, count in counts if abs(count.slip) > count.allowed)
    figures = 100 * worst.slip, 100 * worst.allowed, "%"
    return [compared(NAME, TITLE, "gyro", *figures, cause=cause, detail=detail, repeat=repeat)]


def _explained(capture: Capture, count: Count) -> tuple[str, str]:
    where = capture.name if "about" in capture.info else capture.streams["tip"].source
    evidence = (
        f"in {where}, gravity went round {count.by_gravity:.3f} times while the {count.witness} "
        f"counted {count.turns:.3f} turns"
    )
    flags = count.turns / count.by_gravity
    if count.witness == "photocell" and flags > 1.9 and abs(flags - round(flags)) < 0.05:
        return "two-flags", (
            f"The photocell is cut {flags:.0f} times in each turn: {evidence}. "
            "Leave one flag on the rotor, and see that nothing else cuts the beam."
        )
    return "clamp-slip", (
        f"The tip slips in its clamp by {abs(count.slip):.2%}: {evidence}. "
        "Tighten the clamp, and see that no cable drags on the tip."
    )


def _counts(capture: Capture) -> list[Count]:
    if NAME not in capture.derived:
        try:
            capture.derived[NAME] = _count(capture)
        except InputError:  # the step's own analysis says what is wrong with it
            capture.derived[NAME] = []
    return list(capture.derived[NAME])


def _count(capture: Capture) -> list[Count]:
    tip, circle = capture.streams["tip"], spin_circle(capture)
    if circle is None:
        return []
    measured = measure_spin(capture)
    trace, spin = measured.trace, measured.spin
    time, samples = tip.seconds - tip.seconds[0], tip.vector("acc")
    start, end = spin.counted.span
    finite = np.isfinite(samples).all(axis=1)
    time, samples = time[finite], steadied(samples[finite], tip.rate or 100.0)
    inside = (time >= start) & (time <= end)
    progress = trace.progress(time[inside])
    scale, error = _radians_per_reading(progress, circle.phase(samples[inside]))
    counts = []
    if spin.counted_by in ("photocell", "encoder"):
        arc = spin.counted
        read = float((arc.integral - trace.baseline * arc.seconds) @ trace.direction)
        clock = 1e-4 if "daq" in capture.streams else 0.0
        together = float(np.hypot.reduce([error, arc.error / arc.angle, clock]))
        counts.append(Count(spin.counted_by, abs(arc.angle) / TURN, scale * read / TURN, together))
    servo = capture.streams.get("servo")
    if servo is not None and np.isfinite(servo["ref_angle"]).all():
        travel = abs(servo["ref_angle"][-1] - servo["ref_angle"][0])
        read = float(np.diff(trace.progress(trace.span))[0])
        together = float(np.hypot(error, 0.005 / travel))
        counts.append(Count("encoder", travel / TURN, scale * read / TURN, together))
    return counts


def _radians_per_reading(progress: np.ndarray, phase: np.ndarray) -> tuple[float, float]:
    """Gravity's turning for a unit of the gyroscope's, and its relative standard uncertainty.

    An uncalibrated accelerometer runs ahead and behind once and twice in each turn.
    """
    rough = np.polyfit(progress, phase, 1)[0] * progress
    waves = [wave(order * rough) for order in (1, 2) for wave in (np.sin, np.cos)]
    terms = np.column_stack([progress - progress.mean(), np.ones(len(phase)), *waves])
    influence = np.linalg.pinv(terms)
    solution = influence @ phase
    residuals = phase - terms @ solution
    slow = np.array([part.mean() for part in np.array_split(residuals, 12)])
    deviation = slow.std(ddof=2) * np.sqrt(len(phase) / len(slow))
    return abs(solution[0]), float(deviation * np.linalg.norm(influence[0]) / abs(solution[0]))
