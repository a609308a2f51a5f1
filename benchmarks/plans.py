"""The auto plan against the standard one, on the same simulated tips with all effects on.

python -m benchmarks.plans [--seeds 50] [--tip v1] [--bench full] [--jobs 2] [--log FILE]

Both plans take and fit force alike, so the standard runs leave it out. A coefficient counts as
worse when the 95% interval of the ratio of the RMS errors, by a bootstrap over the tips, lies
wholly above 1.
"""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.truth import scores
from benchmarks.whole_job import logged
from tiprig.bench.simulated import simulated_bench
from tiprig.run import safety
from tiprig.run.sequence import run_steps

PLANS = ("standard", "auto")
LEAST_HELD = 0.93
MOST = {"prompts": 7, "typed": 0, "bench_seconds": 9 * 60}
TILT_COEFFICIENTS = {"offset": ("mV", 1e3), "sensitivity": ("mV", 1e3), "mounting": ("°", 1)}


def _skews(matrix: np.ndarray) -> np.ndarray:
    axes = np.linalg.inv(matrix)
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    return np.degrees(axes @ axes.T)[np.triu_indices(3, 1)]


def errors(values: dict, truth: dict) -> dict[str, tuple[list[float], list[float]]]:
    """By coefficient: its errors against the hidden truth, and their stated U."""
    found = {name: (own.errors, own.stated) for name, own in scores(values, truth).items()}
    found.pop("inclinometer [°]", None)
    for step in ("accel", "gyro"):
        skews = _skews(values[step]["matrix"]) - _skews(truth[step]["matrix"])
        found[f"{step} squareness [°]"] = (skews.tolist(), [np.nan] * 3)
    for key, (unit, scale) in TILT_COEFFICIENTS.items() if "inclinometer" in values else ():
        ours, true = values["inclinometer"], truth["inclinometer"]
        found[f"inclinometer {key} [{unit}]"] = (
            [scale * (ours[axis][key] - true[axis][key]) for axis in "xy"],
            [scale * ours["uncertainty"][axis][key] for axis in "xy"],
        )
    return found


def trial(seed: int, plan: str, tip: str = "v1", bench: str = "full") -> dict:
    by_hand = ["accel", "gyro", *(["inclinometer"] if tip == "v1" else [])]
    with simulated_bench(seed, tip, kind=bench) as sim, safety.opened(sim.bench):
        setup = replace(sim.bench_file.setup(), plan=plan)
        run = run_steps(sim.bench, setup, [] if plan == "auto" else by_hand, simulated=True)
    values = {step: result.values for step, result in run.results.items()}
    whole = values.keys() >= set(by_hand)
    return {
        "verdict": run.verdict,
        "said": [*run.reasons, *(capture.rejected for capture in run.captures if capture.rejected)],
        "hands": run.hands,
        "errors": errors(values, sim.world.truth(run.captures)) if whole else {},
    }


def compare(runs: dict[str, list[dict]]) -> list[str]:
    """Prints the table, and gives what was missed."""
    pairs = zip(*([run["errors"] for run in runs[plan]] for plan in PLANS), strict=True)
    both, missed = [pair for pair in pairs if all(pair)], []
    draws = np.random.default_rng(0).integers(len(both), size=(2000, len(both)))
    print(f"{'RMS error':30}{'standard':>10}{'auto':>10}   {'ratio (95%)':20}within U")
    for name in sorted(both[0][0]):
        table = np.array([[own[name] for own in pair] for pair in both])
        error, stated = table.transpose(2, 1, 0, 3)
        squares = np.mean(error**2, axis=2)
        rms, resampled = np.sqrt(squares.mean(axis=1)), np.sqrt(squares[:, draws].mean(axis=2))
        low, high = np.quantile(resampled[1] / resampled[0], [0.025, 0.975])
        held = np.mean(np.abs(error) <= stated, axis=(1, 2))
        shares = "" if np.isnan(stated).all() else f"{held[0]:.0%}, {held[1]:.0%}"
        ratio = f"{rms[1] / rms[0]:.2f} ({low:.2f}-{high:.2f})"
        print(f"{name:30}{rms[0]:10.3g}{rms[1]:10.3g}   {ratio:20}{shares}")
        missed += [f"{name} is worse"] * bool(low > 1)
        missed += [f"{name}: U holds too seldom"] * bool(shares and held[1] < LEAST_HELD)
    return missed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--tip", default="v1")
    parser.add_argument("--bench", default="full")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--log", type=Path, help="keeps each run, and skips those that it holds")
    given = parser.parse_args()
    cases = [{"seed": seed, "tip": given.tip, "bench": given.bench} for seed in range(given.seeds)]
    runs = {
        plan: logged(trial, [case | {"plan": plan} for case in cases], given.jobs, given.log)
        for plan in PLANS
    }
    missed = []
    for plan, own in runs.items():
        print(f"{plan}, simulated: {dict(Counter(run['verdict'] for run in own))}")
        for seed, run in enumerate(own):
            missed += [f"{plan}, seed {seed}: {said}" for said in run["said"][:1]]
    for name, most in MOST.items():
        counts = [run["hands"][name] for run in runs["auto"]]
        print(f"auto, {name}: median {np.median(counts):.0f}, most {max(counts):.0f} of {most}")
        missed += [f"auto: too many {name}"] * (max(counts) > most)
    missed += compare(runs)
    print(*missed, sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
