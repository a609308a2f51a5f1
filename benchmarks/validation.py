"""The figures of docs/figures/validation.md. Name sections to run only those."""

import copy
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.formats import ReadOptions
from tiprig.drivers.sim.gait.pair import PATTERNS
from tiprig.drivers.sim.world import markers
from tiprig.offline.loads import weight_bearing
from tiprig.offline.validate.api import ValidationOptions, validate
from tiprig.offline.validate.simulated_walks import simulate
from tiprig.procedures import catalogue
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Job
from tiprig.procedures.validation.truth import rotations
from tiprig.procedures.validation.truth.signals import rms
from tiprig.procedures.validation.truth.trial import match
from tiprig.procedures.verdict import PASS, judge
from tiprig.run.safety import opened
from tiprig.run.sequence import run_steps

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
RESTARTS = ([], ["power-cycle=2@estimators"], ["power-cycle=5@estimators"])


def table(title, columns, rows):
    print(f"\n{title}\n\n| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)


def calibrated(seed, tip, extra, faults=()):
    """An automatic run, then the `extra` procedures' captures, as one job."""
    with simulated_bench(seed, tip, faults) as sim, opened(sim.bench):
        setup = replace(sim.bench_file.setup(), plan="auto")
        run = run_steps(sim.bench, setup, simulated=True)
        context = Context(sim.bench, replace(setup, plan="standard"), run.captures)
        for name in extra:
            context.step = name
            catalogue.procedure(name).capture(context)
    return Job(context.captures, setup, {name: r.values for name, r in run.results.items()})


def checks(name, job):
    procedure = catalogue.procedure(name)
    result = procedure.analyse(job)
    return judge(name, procedure.limits, result.measurements), result


def good_tips():
    for tip, seeds, extra in (("v1", 18, ["swing"]), ("v2", 9, ["swing", "onboard"])):
        found, baseline = {}, []
        for seed in range(seeds):
            job = calibrated(seed, tip, extra, RESTARTS[seed % 3])
            for name in ("estimators", *extra):
                judged, result = checks(name, job)
                for check in judged:
                    found.setdefault(check.key, []).append(check)
                if name == "estimators":
                    baseline.append(result.values["methods"]["gyro"]["straight_pitch_rms"])
        rows = []
        for key, each in found.items():
            sizes = [abs(check.measurement.value) for check in each]
            reach = max(abs(c.measurement.value) + c.measurement.uncertainty for c in each)
            limit, passed = each[0].limit, sum(check.outcome == PASS for check in each)
            bound = f"{limit.value:g} {limit.unit}"
            rows.append([key, np.mean(sizes), max(sizes), reach, bound, passed])
        columns = ["result", "mean", "worst", "worst + U", "limit", "passed"]
        table(f"Tip {tip}, {seeds} seeds", columns, rows)
        print(f"\nGyro alone, straight cycles: mean {np.mean(baseline):.1f} deg")


def spoiled(job, step, change):
    calibration = copy.deepcopy(job.calibration)
    change(calibration[step])
    return replace(job, calibration=calibration)


def wrong_calibrations():
    job = calibrated(0, "v1", ["swing"])
    mounting = np.array(job.setup.mounting)

    def times(matrix):
        return lambda v: v.update(matrix=mounting.T @ matrix @ mounting @ v["matrix"])

    def shift(vector):
        return lambda v: v.update(bias=v["bias"] + mounting.T @ vector)

    def tilt(v):
        v["y"]["mounting"] += 1.0

    turned = rotations.from_vectors(np.radians([[0, 1.0, 0]]))[0]
    faults = {
        "gyro gain, y, 1%": ("gyro", times(np.diag([1, 1.01, 1]))),
        "gyro gain, z, 1%": ("gyro", times(np.diag([1, 1, 1.01]))),
        "gyro gain, x, 1%": ("gyro", times(np.diag([1.01, 1, 1]))),
        "gyro bias, 0.5 deg/s": ("gyro", shift(np.radians([0, 0, 0.5]))),
        "gyro bias, 1.5 deg/s": ("gyro", shift(np.radians([0, 0, 1.5]))),
        "gyro axes, 2° about z": (
            "gyro",
            times(rotations.from_vectors(np.radians([[0, 0, 2]]))[0]),
        ),
        "accelerometer bias, x, 0.15 m/s²": ("accel", shift(np.array([0.15, 0, 0]))),
        "accelerometer gain, z, 0.5%": ("accel", times(np.diag([1, 1, 1.005]))),
        "accelerometer gain, x, 5%": ("accel", times(np.diag([1.05, 1, 1]))),
        "accelerometer axes, 1° about y": ("accel", times(turned)),
        "inclinometer, 1°": ("inclinometer", tilt),
    }
    rows = []
    for title, fault in faults.items():
        rows.append([title])
        for name in ("estimators", "swing"):
            judged, result = checks(name, spoiled(job, *fault))
            unmet = [check.limit.name for check in judged if check.outcome != PASS]
            rows[-1].append(", ".join(unmet) or "not seen")
            rows[-1].append(result.advice[0][:40] if unmet and result.advice else "")
    table(
        "Limits that a wrong calibration misses",
        ["error put in", "walk", "advice", "swing", "advice"],
        rows,
    )


def marker_truth():
    rows = []
    for scenario in ("out-and-back", "handle-0", "circle", "patient-4"):
        errors = []
        for seed in range(5):
            walked = simulate(scenario, seed)
            filmed = markers.filmed(walked.motion, seed)
            up = walked.motion.sample(walked.tip.seconds).rotation[:, 2]
            ways = (("correlation", False), ("correlation", True))
            trials = [match(walked.tip, filmed, (), *way) for way in ways]
            errors.append(
                [np.degrees(rms(rotations.angle_between(t.truth.up, up))) for t in trials]
            )
        rows.append([scenario, *np.max(errors, axis=0)])
    columns = ["scenario", "not aligned", "aligned"]
    table("RMS tilt error of the marker truth itself, worst of 5 seeds [deg]", columns, rows)


def two_crutches():
    rows, keys = [], ["rms_error", "single_support_rms_error", "double_support_rms_error"]
    for pattern in PATTERNS:
        figures = []
        for seed in range(5):
            walked = simulate(pattern, seed)
            left, plates = walked.pair["left"], walked.pair["plates"]
            result = weight_bearing(left, walked.tip, f"{walked.weight} N", plates=plates)
            figures.append([result.values["weight_bearing"][key] for key in keys])
        rows.append([pattern, *np.mean(figures, axis=0)])
    columns = ["pattern", "all", "single support", "double support"]
    table("RMS error of weight-bearing, mean of 5 seeds [%BW]", columns, rows)


def real():
    if not DATA.is_dir():
        print("The real recordings (../shared/data) are absent.")
        return
    rows = []
    names = ("acc=imu_acc [m/s^2]", "gyr=imu_gyr [rad/s]", "mag=imu_mag [uT]", "ref_q=opt_quat")
    for file in sorted(DATA.glob("broad/*.mat")):
        options = ValidationOptions(reading=ReadOptions(map=names), methods=["vqf"])
        values = validate(file, file, options).results["estimators"].values
        unmoved = validate(file, file, replace(options, sync="none")).results["estimators"].values
        tilts = [each["methods"]["vqf"]["tilt_rms"] for each in (unmoved, values)]
        truth = values["truth"]
        rows.append([file.stem[:2], *tilts, 1e3 * truth["delay"], sum(truth["gaps"].values())])
    columns = ["trial", "tilt, --sync none [deg]", "tilt [deg]", "delay [ms]", "frames left out"]
    table("BROAD, vqf", columns, rows)

    rows = []
    for side in ("left", "right"):
        names = (f"acc={side}_sensor_acc [m/s^2]", f"gyr={side}_sensor_gyr [deg/s]")
        options = ValidationOptions(
            lever=0,
            methods=["contact"],
            markers=[f"{side[0].upper()}_{name}" for name in ("FCC", "TOE", "FM5")],
            reading=ReadOptions(map=names, rate=204.8),
            truth_reading=ReadOptions(map=("*=[mm]",), rate=100),
        )
        files = (DATA / "gaitmap" / f"{name}_sample.csv" for name in ("imu", "mocap"))
        values = validate(*files, options).results["estimators"].values
        own = values["methods"]["contact"]
        figures = [own[key] for key in ("pitch_rms", "tilt_rms", "distance_error")]
        rows.append([side, *figures, 1e3 * values["truth"]["delay"], values["truth"]["lab_tilt"]])
    columns = ["foot", "pitch [deg]", "tilt [deg]", "distance [%]", "delay [ms]", "lab tilt [deg]"]
    table("gaitmap, contact", columns, rows)

    values = weight_bearing(*sorted(DATA.glob("crutch_pair/*_003627.csv"))).values
    keys = ["cycles", "stance_time", "cycle_time", "stance_share"]
    rows = [
        [side, *(values[side][key] for key in keys), round(values[side]["peak_load"])]
        for side in ("left", "right")
    ]
    table("Two real crutches", ["crutch", *keys, "peak_load"], rows)


SECTIONS = (good_tips, wrong_calibrations, marker_truth, two_crutches, real)

if __name__ == "__main__":
    for section in SECTIONS:
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            section()
