"""Accelerometer, gyroscope and magnetometer against the simulator's hidden truth.

python benchmarks/imu.py [auto|standard|quick|by_hand|no_motor|mag|published|methods|real]
   ... [--tips N]
"""

import argparse
import math
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.procedures import imu_bench, imu_files
from tiprig.drivers.errors import BadCapture
from tiprig.procedures.calibration.accel import steps as accel
from tiprig.procedures.calibration.gyro import steps as gyro
from tiprig.procedures.calibration.mag import steps as magnetometer
from tiprig.procedures.verdict import PASS, Limit, decide
from tiprig.run.sequence import run_steps

DIAGONAL = np.eye(3, dtype=bool)
BOTH = ["accel", "gyro"]
FIRST_SEED = 1000
"""Of the tips that intervals are judged on. Develop on lower seeds."""


def kinds(values, truth):
    """Errors and expanded uncertainties for each kind of coefficient."""
    error = {key: imu_bench.errors(values, truth, key) for key in ("gains", "bias", "matrix")}
    stated = values["uncertainty"]
    return {
        "gains": (error["gains"], stated["gains"]),
        "bias": (error["bias"], stated["bias"]),
        "matrix diagonal": (error["matrix"][DIAGONAL], stated["matrix"][DIAGONAL]),
        "matrix off-diagonal": (error["matrix"][~DIAGONAL], stated["matrix"][~DIAGONAL]),
    }


class Tally:
    def __init__(self):
        self.found = defaultdict(list)

    def add(self, results, truth, skip=()):
        for step, result in results.items():
            for kind, pair in kinds(result.values, truth[step]).items():
                if not kind.startswith(skip):
                    self.found[f"{step} {kind}"].append(pair)

    def show(self, title):
        print(f"\n{title}\n{'':28}{'RMS error':>11}{'worst':>11}{'median U':>11}{'held':>8}")
        for name, pairs in self.found.items():
            error, stated = np.abs(np.array(pairs)).transpose(1, 0, 2)
            figures = np.sqrt(np.mean(error**2)), error.max(), np.median(stated)
            cells = "".join(f"{figure:11.2e}" for figure in figures)
            held = f"{np.mean(error <= stated):8.1%}" if np.isfinite(stated).all() else ""
            print(f"{name:28}{cells}{held}".replace("nan", "   "))
        held = [
            np.abs(e) <= u
            for k, v in self.found.items()
            if "diagonal" not in k or "off" in k
            for e, u in v
            if np.isfinite(u).all()
        ]
        print(
            f"All but the diagonals, which repeat the gains: {np.concatenate(held).mean():.1%} held"
        )


def one_tip(only, seed, **options):
    """Gives the run, the hidden truth, and a later day's errors against the bounds in use."""
    with imu_bench.open_bench(seed, **options) as (sim, setup):
        run = run_steps(sim.bench, setup, only)
    return run, sim.world.truth(run.captures), imu_bench.in_use_ratios(run, sim.world)


def bench_runs(title, only, tips, skip=(), **options):
    """Every effect of a real bench is on. One tip in four is a v2."""
    tally, runs, later = Tally(), [], defaultdict(list)
    for seed in range(FIRST_SEED, FIRST_SEED + tips):
        run, truth, ratios = one_tip(only, seed, tip="v1" if seed % 4 else "v2", **options)
        tally.add(run.results, truth, skip)
        at_once = run.verdict == "pass" and not any(capture.rejected for capture in run.captures)
        runs.append((at_once, sum(run.capture_seconds().values()), run.results, truth))
        for step, own in ratios.items():
            later[step].append((np.mean(own <= 1), own.max()))
    tally.show(f"{title}, {tips} tips")
    print(f"{sum(run[0] for run in runs)} passed at the first try", end="; ")
    print(f"longest capture {max(run[1] for run in runs):.1f} s")
    for step, found in later.items():
        held, worst = np.transpose(found)
        print(f"{step} in use: {held.mean():.1%} held; worst {worst.max():.2f} of the bound")
    return runs


def false_passes(runs):
    """Each limit is put at the tip's true value, the worst case of a tip just outside it."""
    passes = defaultdict(list)
    for _, _, results, truth in runs:
        for step, result in results.items():
            true = imu_files.true_figures(truth[step], 1 if step == "accel" else 180 / math.pi)
            for found in result.measurements:
                if found.name in true:
                    limit = Limit(found.name, "", true[found.name] * (1 - 1e-9), found.unit)
                    passes[f"{step}.{found.name}"].append(decide(limit, found) == PASS)
    print(
        "Tips on a limit that pass:", ", ".join(f"{k} {np.mean(v):.1%}" for k, v in passes.items())
    )
    print(f"  over all limits: {np.mean(list(passes.values())):.2%}")


def auto(tips):
    false_passes(bench_runs("Auto plan", BOTH, tips, plan="auto"))


def standard(tips):
    false_passes(bench_runs("Standard plan", BOTH, tips))


def quick(tips):
    false_passes(bench_runs("Quick plan", BOTH, tips, plan="quick"))


def published(tips):
    tally, refused = Tally(), 0
    for seed in range(FIRST_SEED, FIRST_SEED + tips):
        captures, setup, truth = imu_bench.published_protocol(seed)
        try:
            tally.add(imu_bench.analyse_both(captures, replace(setup, method="published")), truth)
        except BadCapture:
            refused += 1
    tally.show(f"Published protocol and method, {tips} tips ({refused} refused)")


def methods(tips):
    """Both methods on the same captures."""
    tallies = defaultdict(Tally)
    for seed in range(tips):
        captures, setup, truth = imu_bench.published_protocol(seed, fixture=math.radians(1))
        knocked = imu_files.with_knocked_pose(captures, "accel-pose-04")
        for method in ("published", "best"):
            own = replace(setup, method=method)
            results = imu_bench.analyse_both(captures, own)
            tallies[f"Fixture 1° off, {method}"].add(results, truth, skip=("bias", "matrix d"))
            gyro_to_accel = [
                np.array(found["gyro"]["matrix"]).T @ np.linalg.inv(found["accel"]["matrix"]).T
                for found in ({step: r.values for step, r in results.items()}, truth)
            ]
            apart = (gyro_to_accel[0] - gyro_to_accel[1]).ravel()
            tallies[f"Fixture 1° off, {method}"].found["gyro against accel [rad]"].append(
                (apart, apart * np.nan)
            )
            result = accel.analyse(imu_bench.Job(knocked, own))
            tallies[f"One bad pose, {method}"].add({"accel": result}, truth, skip=("matrix",))
    for title, tally in sorted(tallies.items()):
        tally.show(f"{title}, {tips} tips")


def mag(tips):
    bench_runs("Magnetometer", ["accel", "mag"], tips, plan="quick")


def by_hand(tips):
    bench_runs("Rotor turned by hand", BOTH, tips, kind="hand-turned")


def no_motor(tips):
    bench_runs("No rotor", BOTH, tips, ("matrix",), kind="no-motor", plan="quick")


def real(tips):
    data = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not data.is_dir():
        print("The real recordings (../shared/data) are absent.")
        return
    with np.printoptions(precision=4, suppress=True):
        for name in ("imu0", "imu4"):
            recording = imu_files.mpu9150(data, name)
            print(name, "bias [m/s^2]", imu_files.fit(accel, [recording]).values["bias"])
            gains = imu_files.fit(gyro, [recording]).values["gains"]
            print(name, "gyro scale errors [%]", 100 * (gains - 1))
        result = imu_files.fit(accel, [imu_files.imu_tk(data)], gravity=9.81744)
        print("imu_tk bias [counts]", result.values["bias"])
        print(f"imu_tk error on poses left out {imu_files.measured(result, 'held_out'):.4f} m/s^2")
    recordings = {name: imu_files.mpu9150(data, name) for name in ("imu0", "imu4")}
    recordings["imu_tk"] = imu_files.imu_tk(data, gyroscope=True)
    cases = [(module, *pair) for module in (accel, gyro) for pair in recordings.items()]
    for module, name, tip in [*cases, (magnetometer, "broad 02", imu_files.broad_tumble(data))]:
        ratios = np.concatenate(list(imu_files.halves(module, tip).values()))
        print(
            f"Halves of {name}, {module.PROCEDURE.name}: {np.sum(ratios <= 1)} of {len(ratios)} "
            f"agree within U; worst {ratios.max():.2f} U"
        )


if __name__ == "__main__":
    every = (auto, standard, quick, by_hand, no_motor, mag, published, methods, real)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--tips", type=int, default=30)
    given = parser.parse_args()
    for name in given.parts or parts:
        parts[name](given.tips)
