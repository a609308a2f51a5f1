"""The whole job on many simulated tips, against their hidden truth.

python benchmarks/whole_job.py [--seeds 50] [--tip v1] [--plan standard]
"""

import argparse
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import BenchFault
from tiprig.procedures.run import Run
from tiprig.run import safety
from tiprig.run.sequence import run_steps

TARGETS = {
    "accel gain [%]": 0.05,
    "accel bias [m/s^2]": 0.003,
    "accel axes [deg]": 0.5,
    "gyro gain [%]": 0.05,
    "gyro bias [deg/s]": 0.05,
    "gyro axes [deg]": 0.5,
    "force curve RMS [N]": 8.78,
    "inclinometer [deg]": 0.2,
    "pitch RMS [deg]": 1.4,
}


def errors(results: dict, truth: dict) -> dict[str, float]:
    """The worst error of each kind, from `values` by step. Shares no code with the fits."""
    found = {}
    for step, unit, scale in (("accel", "m/s^2", 1), ("gyro", "deg/s", 180 / np.pi)):
        if step in results:
            ours, true = results[step], truth[step]
            gains = np.divide(ours["gains"], true["gains"]) - 1
            skew = np.asarray(ours["matrix"]) @ np.linalg.inv(true["matrix"])
            found[f"{step} gain [%]"] = 100 * abs(gains).max()
            found[f"{step} bias [{unit}]"] = (
                scale * abs(np.subtract(ours["bias"], true["bias"])).max()
            )
            found[f"{step} axes [deg]"] = np.degrees(abs(skew - np.diag(np.diag(skew))).max())
    if "knots" in results.get("force", {}):
        ours, true = results["force"], truth["force"]
        loads = np.linspace(50, 400, 36)
        volts = np.interp(loads, true["forces"], true["knots"])
        error = np.interp(volts, ours["knots"], ours["forces"]) - loads
        found["force curve RMS [N]"] = np.sqrt(np.mean(error**2))
    if "inclinometer" in results:
        angles, worst = np.arange(-45, 46), 0.0
        for axis in "xy":
            ours, true = results["inclinometer"][axis], truth["inclinometer"][axis]
            sines = np.sin(np.radians(angles + true["mounting"]))
            volts = true["offset"] + true["sensitivity"] * sines
            read = np.degrees(np.arcsin((volts - ours["offset"]) / ours["sensitivity"]))
            worst = max(worst, abs(read - ours["mounting"] - angles).max())
        found["inclinometer [deg]"] = worst
    return found


def misses(found: dict[str, float]) -> dict[str, float]:
    return {name: float(error) for name, error in found.items() if not error <= TARGETS[name]}


@dataclass
class Trial:
    verdict: str
    reasons: list[str]
    errors: dict[str, float]
    rotor_speed: float
    fired: set[str]


def _pitch(run: Run) -> dict[str, float]:
    found = {check.key: check.measurement for check in run.checks}.get("estimators.pitch_rms")
    return {"pitch RMS [deg]": found.value} if found else {}


def trial(
    seed: int, tip: str = "v1", plan: str = "standard", faults: Sequence[str] = (), only=()
) -> Trial:
    """One run that stores nothing."""
    with simulated_bench(seed, tip, faults) as simulated:
        world, found = simulated.world, {}
        setup = replace(simulated.bench_file.setup(), plan=plan)
        try:
            with safety.opened(simulated.bench):
                run = run_steps(simulated.bench, setup, only, simulated=True)
                values = {step: result.values for step, result in run.results.items()}
                found = errors(values, world.truth()) | _pitch(run)
            verdict, reasons = run.verdict, run.reasons
        except BenchFault as fault:
            verdict, reasons = "fault", [str(fault)]
        return Trial(verdict, reasons, found, world.rotor_speed, world.faults.fired)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--tip", default="v1")
    parser.add_argument("--plan", default="standard")
    given = parser.parse_args()
    trials = [trial(seed, given.tip, given.plan) for seed in range(given.seeds)]
    print(f"Simulated, {given.seeds} tips: {dict(Counter(t.verdict for t in trials))}")
    print(f"{'error':24}{'median':>10}{'worst':>10}{'target':>10}")
    for name, target in TARGETS.items():
        if values := [t.errors[name] for t in trials if name in t.errors]:
            print(f"{name:24}{np.median(values):10.3g}{max(values):10.3g}{target:10g}")
    bad = [(seed, t) for seed, t in enumerate(trials) if t.verdict != "pass" or misses(t.errors)]
    for seed, found in bad:
        print(f"seed {seed}: {found.verdict} {misses(found.errors)} {found.reasons}")
    return 1 if bad else 0


if __name__ == "__main__":
    raise SystemExit(main())
