"""Rate check: the calibrated gyroscope against the photocell at 100, 200 and 300°/s."""

import math
from functools import partial
from typing import Any

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture
from tiprig.procedures.calibration.gyro import spins
from tiprig.procedures.calibration.gyro.measuring import MeasuredSpin, measure_spin
from tiprig.procedures.calibration.triads import GYROSCOPE
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Job, Procedure
from tiprig.procedures.results import Measurement, Plot, Result, Series, Table
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import NORMAL_95
from tiprig.procedures.verdict import Limit

SPEEDS = (100, 200, 300)
PREFIX = "rate-"


def _plan(speed: int) -> spins.SpinPlan:
    return spins.SpinPlan(3, math.radians(speed), 1.5, 1.0 + speed / 200)


def unavailable(bench: Bench, setup: Setup) -> str:
    if bench.servo is None or bench.servo.manual:
        return "The rate check needs a motor; a hand cannot hold a steady speed."
    if bench.servo.max_speed < math.radians(SPEEDS[-1]) * (1 - 1e-9):
        return f"The rate check needs a servo.max_speed of {SPEEDS[-1]} deg/s or more."
    return spins.cannot_spin(bench, setup, _plan(SPEEDS[-1]))


def capture(ctx: Context) -> None:
    for axis in "xyz":
        for speed in SPEEDS:
            for way, sign in spins.WAYS.items():
                make = partial(spins.record_spin, ctx, axis, sign, _plan(speed))
                ctx.take(f"{PREFIX}{speed}-{axis}-{way}", make, measure_spin)


def analyse(job: Job) -> Result:
    result = Result({}, references=["clock"])
    result.method = (
        "The size of the mean corrected rate over three photocell-timed turns, about each axis "
        "and each way, with the bias from the rests beside each spin. The worst is stated."
    )
    rows: list[list[Any]] = []
    for speed in SPEEDS:
        found = []
        for made in job.named(f"{PREFIX}{speed}-"):
            spin = measure_spin(made)
            found.append(_error(f"error_{speed}", spin, GYROSCOPE.unit(made.streams["tip"]), job))
            true = math.degrees(spin.spin.counted.angle / spin.spin.counted.seconds)
            rows.append(["xyz"[spin.spin.axis], true, found[-1].value, found[-1].uncertainty])
        if found:
            worst = max(found, key=lambda error: abs(error.value))
            result.measurements.append(worst)
            result.values[worst.name], result.units[worst.name] = worst.value, worst.unit
    columns = ["sensor axis", "rate [deg/s]", "error [deg/s]", "uncertainty [deg/s]"]
    result.tables = [Table("Rate check", columns, rows)]
    points = {a: np.array([row[1:3] for row in rows if row[0] == a]).reshape(-1, 2) for a in "xyz"}
    series = [Series(axis, own[:, 0], own[:, 1], "points") for axis, own in points.items()]
    result.plots = [Plot("Rate error", "rate [deg/s]", "error in size [deg/s]", series)]
    result.account.append(Item("used", "spins", len(rows), "their whole turns at a steady speed"))
    if "gyro" not in job.calibration:
        result.notes.append("There is no gyroscope calibration, so the raw gains were checked.")
    return result


def _error(name: str, measured: MeasuredSpin, raw_unit: str, job: Job) -> Measurement:
    if "gyro" in job.calibration:
        matrix = GYROSCOPE.stored(job.calibration["gyro"], raw_unit).matrix
    elif to_si := GYROSCOPE.to_si(raw_unit):
        matrix = to_si * np.eye(3)
    else:
        raise BadCapture("The gyroscope reads counts, so calibrate it first: --only gyro,rate.")
    arc, rests = measured.spin.counted, measured.rests
    read = matrix @ (arc.integral / arc.seconds - np.mean([rest.mean for rest in rests], axis=0))
    true = abs(arc.angle) / arc.seconds
    errors = [np.linalg.norm(matrix @ rest.error) / math.sqrt(3) for rest in rests]
    in_spin = errors[0] ** 2 * rests[0].seconds / arc.seconds
    budget = {
        "noise": math.sqrt(in_spin + np.sum(np.square(errors)) / len(rests) ** 2),
        "timing": arc.error / arc.seconds,
        "clock": true * job.setup.standard_uncertainty("clock"),
    }
    in_degrees = {source: math.degrees(part) for source, part in budget.items()}
    error = math.degrees(np.linalg.norm(read) - true)
    return Measurement(name, error, "deg/s", in_degrees, NORMAL_95)


PROCEDURE = Procedure(
    "rate",
    "Gyroscope rate check",
    50,
    capture,
    analyse,
    tuple(Limit(f"error_{n}", f"Rate error at {n} deg/s", n / 100, "deg/s") for n in SPEEDS),
    needs=("tip", "servo"),
    channels=GYROSCOPE.channels,
    unavailable=unavailable,
    seconds=lambda setup: 220.0,
    asks=lambda setup: {"mount": 3},
    advice="Calibrate the gyroscope again. An error at high rates only is the part's nonlinearity.",
)
