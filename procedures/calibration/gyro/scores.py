"""How well a gyroscope's coefficients give back the turns that were counted."""

import math
from typing import Any

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.calibration.gyro.session import Session
from tiprig.procedures.fits.inertial.alignment import SpinAxes
from tiprig.procedures.fits.inertial.gyro import arc_errors
from tiprig.procedures.fits.inertial.spin import Spin
from tiprig.procedures.fits.inertial.turn_marks import TURN
from tiprig.procedures.fits.triad import Triad
from tiprig.procedures.results import Measurement, Table
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import rms_of_readings

TWO_SPEEDS = 1.5
"""The ratio of speeds from which a nonlinearity can show."""


def turns(spin: Spin) -> float:
    count = round(spin.counted.angle / TURN, 3)
    return int(count) if count.is_integer() else count


def counted_errors(triad: Triad, session: Session, axes: SpinAxes) -> Floats:
    """In %, along each spin's axis, with the bias of its own rests."""
    errors = []
    for measured, direction in zip(session.measured, axes.directions, strict=True):
        bias = np.mean([rest.mean for rest in measured.rests], axis=0)
        errors.append(
            arc_errors(triad.matrix, bias, [measured.spin.counted], direction) @ direction
        )
    return 100 * np.concatenate(errors)


def check_agreement(triad: Triad, session: Session, axes: SpinAxes) -> None:
    errors = np.abs(counted_errors(triad, session, axes))
    doubts = [
        300 * math.hypot(s.counted.error, s.counted.overshoot) / abs(s.counted.angle)
        for s in session.spins
    ]
    if np.any(errors > np.maximum(doubts, 2)):
        raise BadCapture(
            f"Spins about the {'xyz'[session.spins[errors.argmax()].axis]} axis disagree by "
            f"{2 * errors.max():.0f}%: turns were miscounted, or the files differ in sample rate "
            "or range. Check them, and record that axis again."
        )


def spare_errors(triad: Triad, session: Session, axes: SpinAxes) -> Floats:
    spare = [spin.spare or spin.counted for spin in session.spins]
    return 100 * np.linalg.norm(
        arc_errors(triad.matrix, triad.bias, spare, axes.directions), axis=1
    )


def held_out(errors: Floats, session: Session, setup: Setup) -> Measurement:
    spare = [spin.spare or spin.counted for spin in session.spins]
    timing = np.array([100 * arc.error / abs(arc.angle) for arc in spare])
    clock = {"clock": 100 * setup.standard_uncertainty("clock")}
    return rms_of_readings("held_out", errors, timing, "%", clock)


def table(triad: Triad, session: Session, axes: SpinAxes) -> Table:
    errors = counted_errors(triad, session, axes)
    rows: list[list[Any]] = [
        [
            measured.name,
            "xyz"[spin.axis],
            turns(spin),
            spin.counted_by,
            round(math.degrees(spin.counted.angle / spin.counted.seconds), 2),
            float(error),
        ]
        for measured, spin, error in zip(session.measured, session.spins, errors, strict=True)
    ]
    columns = ["spin", "sensor axis", "turns", "counted by", "rate [deg/s]", "residual [%]"]
    return Table("Spins", columns, rows)


def nonlinearity(triad: Triad, session: Session, axes: SpinAxes) -> list[Measurement]:
    """The gain of the fast spins less that of the slow ones, in %, on the worst axis.

    Nothing, unless an axis was turned both ways at two speeds.
    """
    arcs, found = [spin.counted for spin in session.spins], []
    read = arc_errors(triad.matrix, triad.bias, arcs, axes.directions) * axes.directions
    gains, ways = 100 * read.sum(axis=1), np.sign([arc.angle for arc in arcs])
    variances = np.array(
        [
            (
                arc.error**2
                + (measured.trace.density * np.diag(triad.matrix) ** 2).max() * arc.seconds
            )
            * (100 / arc.angle) ** 2
            for arc, measured in zip(arcs, session.measured, strict=True)
        ]
    )
    speeds = np.array([arc.pace[0] for arc in arcs])
    for axis in range(3):
        own = np.array([spin.axis == axis for spin in session.spins])
        fast = speeds >= TWO_SPEEDS * speeds[own].min()
        groups = [own & (fast == f) & (ways == way) for f in (True, False) for way in (1, -1)]
        if all(group.any() for group in groups):
            weights = np.array([0.5, 0.5, -0.5, -0.5]) @ [group / group.sum() for group in groups]
            budget = {"noise": math.sqrt(weights**2 @ variances)}
            found.append(Measurement("nonlinearity", float(weights @ gains), "%", budget))
    return sorted(found, key=lambda measurement: abs(measurement.value))[-1:]


def advice(errors: Floats, session: Session) -> list[str]:
    """For a missed limit on the turns left out, from how their errors are spread."""
    by_axis = np.array([errors[[s.axis == n for s in session.spins]].max() for n in range(3)])
    if errors.max() < 0.5:
        return []
    if errors.max() > 3 * np.sort(errors)[-2]:
        name = session.measured[int(errors.argmax())].name
        return [f"Only {name} is off, so it was knocked or snagged. Free the cable, and repeat it."]
    if by_axis.max() > 3 * np.median(by_axis):
        axis = "xyz"[int(by_axis.argmax())]
        return [
            f"Only the spins about the sensor's {axis} axis are off. Mount the tip again there."
        ]
    return []
