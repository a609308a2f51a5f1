"""Made-up runs, with every field in use."""

import dataclasses
import math

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.recording import Recording
from tiprig.procedures.capture import Capture
from tiprig.procedures.crosschecks.finding import CrossCheck
from tiprig.procedures.results import Measurement, Plot, Result, Series, Table
from tiprig.procedures.run import Run, Step
from tiprig.procedures.setup import Reference, Setup
from tiprig.procedures.verdict import Limit, judge

MATRIX = np.array([[1.01, 0.002, -0.003], [0.004, 0.99, 0.005], [-0.006, 0.007, 1.02]])
LIMIT = Limit("rms", "Error on poses left out", 0.05, "m/s^2")


def empty_run(**changes):
    return dataclasses.replace(Run("", "", False, "", "", Setup()), **changes)


def accel_result(bias_x=0.18412, error=0.012345):
    time = np.linspace(0, 10, 200)
    return Result(
        values={
            "matrix": MATRIX.copy(),
            "bias": np.array([bias_x, 0.11, -0.08]),
            "input_unit": "m/s^2",
            "unit": "m/s^2",
            "poses": 15,
            "uncertainty": {"matrix": np.full((3, 3), 2e-4), "bias": np.full(3, 0.003)},
            "budget": {"noise": {"matrix": np.full((3, 3), 1e-4), "bias": np.full(3, 0.0015)}},
        },
        units={"bias": "m/s^2"},
        formula="corrected = matrix @ (raw - bias)",
        method="Scalar field from still poses.",
        covariance=np.diag([1e-6, 2e-6]),
        covariance_labels=["bias_x", "bias_y"],
        references=["fixture"],
        measurements=[Measurement("rms", error, "m/s^2", {"noise": 0.0003, "gravity": 0.0004})],
        plots=[
            Plot(
                "Residuals by pose",
                "time [s]",
                "residual [m/s^2]",
                [Series("after", time, 0.01 * np.sin(time))],
                levels={"limit": 0.05},
                spans=[(1.0, 2.0)],
                span_label="turn",
            )
        ],
        tables=[Table("Poses", ["pose", "used", "size"], [["a", True, 9.81], ["b", False, None]])],
        notes=["One pose was left out."],
        account=[Item("left out", "poses", 1, "it was clipped", "a.csv")],
        advice=["Rest the bench on a firm floor."],
    )


def full_run(bias_x=0.18412, error=0.012345, **changes):
    time = np.arange(50) / 100
    tip = Recording(time, {"acc_x": np.sin(time)}, {"acc_x": "g"}, {"lost": 0}, ["a note"])
    result = accel_result(bias_x, error)
    checks = judge("accel", [LIMIT], result.measurements)
    run = Run(
        id="run-1",
        serial="T1",
        simulated=False,
        started="2025-03-01T10:00:00+01:00",
        finished="2025-03-01T10:12:00+01:00",
        software="tiprig 0.1.0",
        setup=Setup(
            9.804,
            1e-4,
            {"fixture": Reference(0.002, "C-77", "2031-07-09")},
            "v1",
            gravity_source="from latitude 43.26° and height 19 m",
            gravity_by_place=9.8045,
            check_mass=20.0,
            force_sensitivity=250.0,
            in_use={"temperature_span": 8.0},
        ),
        operator="Operator Ñ",
        verdict="pass" if checks[0].outcome == "pass" else "fail",
        reasons=[check.sentence() for check in checks if check.outcome != "pass"],
        steps=[
            Step(
                "accel",
                "accel",
                "Accelerometer",
                "done",
                advice="Hold the tip still.",
                operator="Operator Ñ",
                taken="2025-03-01T10:01:00+01:00",
            )
        ],
        results={"accel": result},
        checks=checks,
        captures=[
            Capture({"tip": tip}, {"up": [0, 0, 1]}, "pose_01", "accel", 1, "The tip moved."),
            Capture(
                {"tip": tip.rows(slice(10, 40))},
                {},
                "pose_01",
                "accel",
                2,
                "",
                "Operator Ñ",
                "2025-03-01T10:02:00+01:00",
            ),
        ],
        bench_file='[site]\ngravity = "9.804 m/s²"\n',
        instruments={"servo": {"model": "AKD", "serial": "S-9"}},
        laboratory={"name": "Example laboratory", "address": "1 Example Street"},
        conditions={"temperature": "21.5 °C"},
        log=[("2025-03-01T10:00:00+01:00", "Started")],
        motor_at_rest=True,
        crosschecks=[
            CrossCheck("turns", "Turns by two witnesses", "accel", "agree", 0.01, 0.05, "%")
        ],
        batch="B-12",
        hands={"prompts": 18, "typed": 0, "bench_seconds": 300.5},
    )
    return dataclasses.replace(run, **changes)


def comparable(value):
    """`value` in a form whose `==` also compares types, dtypes and NaN."""
    if dataclasses.is_dataclass(value):
        return type(value), comparable(vars(value))
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, comparable(value.tolist())
    if isinstance(value, dict):
        return [(key, comparable(item)) for key, item in value.items()]
    if isinstance(value, list | tuple):
        return type(value), [comparable(item) for item in value]
    return "NaN" if isinstance(value, float) and math.isnan(value) else (type(value), value)
