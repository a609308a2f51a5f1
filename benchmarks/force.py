"""Force and inclinometer against hidden truth, beside the published methods.

All is simulated, with effects on, but for `halves`, which needs ../shared/data.

python benchmarks/force.py [accuracy|loops|coverage|halves] [number of tips]
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.conftest import DATA
from tests.procedures import real_loads
from tests.procedures.force_bench import trial
from tests.procedures.loading import LOOPS, fitted, measured, recordings, rms
from tiprig.procedures.calibration.force import steps as force
from tiprig.procedures.calibration.inclinometer import steps as inclinometer
from tiprig.procedures.correct import correct
from tiprig.procedures.verdict import PASS, Limit, decide

FIRST_SEED = 1000
"""Of the tips that intervals are judged on. Develop on lower seeds."""
JUST_OUTSIDE = 0.99
"""A limit is set at this share of each tip's true figure."""


def report(figures):
    for name, values in figures.items():
        print(f"{name:58} mean {np.mean(values):7.3f}   worst {np.max(values):7.3f}")


def accuracy(tips=20):
    """Tips with the published tip's friction. Both methods see the same captures."""
    figures = defaultdict(list)
    for seed in range(tips):
        full = trial("force,inclinometer", seed, friction=1.0)
        quick = trial("force", seed, {"plan": "quick"}, friction=1.0)
        second = trial("force", seed, tip="v2", friction=1.0)
        weights = trial("weights", seed, friction=1.0)
        published = full.job(method="published")
        lines, line = force.analyse(published).values, inclinometer.analyse(published).values
        static = full.values("force") | {"friction": None}
        row = {
            "force RMS [N], published three lines": rms(full.force_errors(lines)),
            "force RMS [N], published, as verified against the plate": (
                lines["verification"]["rms_error"]
            ),
            "force RMS [N], ours, as verified against the plate": (
                full.values("force")["verification"]["rms_error"]
            ),
            "force RMS, ours over published": rms(full.force_errors())
            / rms(full.force_errors(lines)),
            "force RMS [N], static curve": rms(full.force_errors(static)),
            "force RMS [N], with friction model": rms(full.force_errors()),
            "force RMS [N], tip v2": rms(second.force_errors()),
            "force RMS [N], quick plan": rms(quick.force_errors()),
            "force RMS [N], dead weights": rms(weights.force_errors()),
            "pressing [s], quick plan": quick.run.captures[-1].seconds,
            "tilt worst error to 60° [deg], arcsine": worst(full.tilt_errors()),
            "tilt worst error to 60° [deg], published line": worst(full.tilt_errors(line)),
            "share that did not pass": np.mean(
                [t.run.verdict != "pass" for t in (full, quick, second, weights)]
            ),
        }
        for name, value in row.items():
            figures[name].append(value)
    report(figures)


def worst(errors):
    return max(np.abs(series).max() for series in errors.values())


def typical_worst(errors):
    """The worst error to expect in one run, from four runs' worth."""
    return np.mean([np.abs(run).max() for run in np.array_split(errors, 4)])


def loops(tips=10):
    """Friction of shapes that neither the simulator nor the fitted model has."""
    for loop in LOOPS:
        errors, chosen = defaultdict(list), 0
        for seed in range(tips):
            files = [f for k in (0, 1) for f in recordings(3 * seed + k, loop, delay=2.5)[:2]]
            tip, _, load = recordings(3 * seed + 2, loop, tap=False)
            for method in ("published", "best"):
                values = fitted(*files, method=method).values
                found = correct(tip, {"force": values})["force"]
                errors[f"{loop}: RMS [N], {method}"].append(rms((found - load)[load > 40]))
            chosen += "friction" in values
        report(errors)
        print(f"{loop}: friction model chosen {chosen} times in {tips}")


def held(values, truth, key):
    return np.atleast_1d(np.abs(values[key] - truth) <= values["uncertainty"][key]).tolist()


def passes_just_outside(result, name, true):
    measurement = measured(result)[name]
    return decide(Limit(name, "", JUST_OUTSIDE * true, measurement.unit), measurement) == PASS


def coverage(tips=100):
    """How often 95% intervals hold the truth, and how often a tip just outside a limit passes."""
    shares, bounds = defaultdict(list), defaultdict(list)
    for seed in range(FIRST_SEED, FIRST_SEED + tips):
        done = trial("force,inclinometer", seed)
        shares["good tips that passed"].append(done.run.verdict == "pass")
        if len(done.run.results) < 2:
            continue
        truth, values = done.world.truth(), done.values("force")
        knots, forces = truth["force"]["knots"], truth["force"]["forces"]
        shares["held: force at a knot"] += held(
            values, np.interp(values["knots"], knots, forces), "forces"
        )
        points = values["checkpoints"] | {"uncertainty": values["uncertainty"]["checkpoints"]}
        true = np.interp(points["loads"], forces, knots)
        shares["held: reading at a checkpoint"] += held(points, true, "readings")
        tilt = done.values("inclinometer")
        for axis, part in truth["inclinometer"].items():
            for key, true in part.items():
                own = tilt[axis] | {"uncertainty": tilt["uncertainty"][axis]}
                shares[f"held: inclinometer {key}"] += held(own, true, key)
        static = values | {"friction": None}
        for name, true in (
            ("rms_error", rms(done.force_errors())),
            ("static_rms_error", rms(done.force_errors(static))),
            ("worst_error", typical_worst(done.force_errors())),
        ):
            passed = passes_just_outside(done.run.results["force"], name, true)
            shares[f"passed just outside: force {name}"].append(passed)
        errors = done.tilt_errors()
        for name, true in (
            ("rms_error", max(map(rms, errors.values()))),
            ("worst_error", worst(errors)),
        ):
            passed = passes_just_outside(done.run.results["inclinometer"], name, true)
            shares[f"passed just outside: inclinometer {name}"].append(passed)
        for step in ("force", "inclinometer"):
            shares[f"held on a later day: in_use of {step}"].append(done.held_later(step))
            bounds[f"in_use of {step}"].append(done.values(step)["in_use"]["bound"])
        stacked = trial("weights", seed, without=["force_plate"])
        shares["good tips that passed, by dead weights"].append(stacked.run.verdict == "pass")
        if stacked.run.results:
            values = stacked.values("force")
            points = values["checkpoints"] | {"uncertainty": values["uncertainty"]["checkpoints"]}
            true = np.interp(points["loads"], forces, knots)
            shares["held: checkpoint by dead weights"] += held(points, true, "readings")
            shares["held on a later day: in_use by weights"].append(stacked.held_later("force"))
            bounds["in_use by weights"].append(values["in_use"]["bound"])
        stairs = trial("barometer", seed, tip="v2")
        gain = stairs.world.truth()["barometer"]["gain"]
        shares["held: barometer gain"] += held(stairs.values("barometer"), gain, "gain")
    for name, values in sorted(shares.items()):
        print(f"{name:58} {100 * np.mean(values):5.1f}% of {len(values)}")
    report(bounds)


def halves():
    """Whether the two halves of each real load recording agree within their uncertainty."""
    for name, pair in real_loads.halves(DATA).items():
        print(f"{name}: c0, c1 and c2 differ by {real_loads.gaps(*pair).round(2)} U")
        noise = np.hypot(*(half["budget"]["noise"]["coefficients"] for half in pair))
        gaps = np.abs(pair[0]["coefficients"] - pair[1]["coefficients"]) / noise
        print(f"{name}: and by {gaps.round(1)} standard uncertainties from scatter alone")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, loops, coverage, halves)}
    for name in sys.argv[1:2] or parts:
        parts[name](*map(int, sys.argv[2:]))
