"""The whole job on many good simulated tips, with all effects on, against their hidden truth.

python -m benchmarks.whole_job [--seeds 200] [--tip v1] [--plan auto] [--bench full] [--jobs 2]
"""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, is_dataclass, replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.truth import Score, held_in_use, scores
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import TiprigError
from tiprig.procedures import catalogue
from tiprig.reports import standing
from tiprig.run import safety
from tiprig.run.sequence import run_steps

TARGETS = {
    "accel gain [%]": 0.05,
    "accel bias [m/s²]": 0.003,
    "accel axes [°]": 0.5,
    "gyro gain [%]": 0.05,
    "gyro bias [°/s]": 0.05,
    "gyro axes [°]": 0.5,
    "force curve [N]": 8.78,
    "inclinometer [°]": 0.2,
    "pitch RMS [°]": 1.4,
}


def errors(results: dict, truth: dict) -> dict[str, float]:
    """The worst error of each kind, from `values` by step."""
    return {name: max(score.errors) for name, score in scores(results, truth).items()}


def misses(found: dict[str, float]) -> dict[str, float]:
    return {name: float(error) for name, error in found.items() if not error <= TARGETS[name]}


@dataclass
class Trial:
    verdict: str = "fault"
    plan: str = ""
    reasons: list[str] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    """All that keeps a pass from being plain."""
    offers: list[str] = field(default_factory=list)
    """What was said with each repeat that was offered."""
    causes: list[str] = field(default_factory=list)
    """Of each offer, then of each disagreement that was left; empty where there is only text."""
    margins: dict[str, float] = field(default_factory=dict)
    """By cross-check, its difference over what it allows."""
    scores: dict[str, Score] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    in_use: dict[str, float] = field(default_factory=dict)
    rotor_speed: float = 0.0
    fired: list[str] = field(default_factory=list)


def trial(
    seed: int, tip: str = "v1", plan: str = "", faults: Sequence[str] = (), only=(), **bench
) -> Trial:
    """One run that stores nothing. `bench` goes to `simulated_bench`."""
    found, simulated = Trial(), None
    try:
        with simulated_bench(seed, tip, faults, **bench) as simulated:
            setup, world = simulated.bench_file.setup(), simulated.world
            setup = replace(setup, plan=plan or catalogue.default_plan(simulated.bench, setup))
            found.plan = setup.plan
            with safety.opened(simulated.bench):
                run = run_steps(simulated.bench, setup, only, simulated=True)
                run.operator, run.laboratory = "Simulated", simulated.bench_file.laboratory
                _score(found, run, world, later=not faults)
    except TiprigError as error:
        found.verdict, found.reasons = "refused" if simulated is None else "fault", [str(error)]
    if simulated is not None:
        found.rotor_speed, found.fired = (
            simulated.world.rotor_speed,
            [*simulated.world.faults.fired],
        )
        found.offers = [prompt.text for prompt in simulated.hands.offers]
        found.causes[:0] = [prompt.params.get("cause", "") for prompt in simulated.hands.offers]
    return found


def _score(found: Trial, run, world, later: bool) -> None:
    values = {step: result.values for step, result in run.results.items()}
    found.verdict, found.reasons, found.advice = run.verdict, run.reasons, run.advice
    found.caveats = [*standing.caveats(run), *(f"it lacks {part}" for part in standing.lacks(run))]
    found.causes = [check.cause for check in run.crosschecks if check.cause]
    found.margins = {c.name: abs(c.difference) / c.allowed for c in run.crosschecks if c.allowed}
    found.scores = scores(values, world.truth(run.captures))
    found.errors = {name: max(score.errors) for name, score in found.scores.items()}
    for check in run.checks:
        if check.key == "estimators.pitch_rms" and check.measurement:
            found.errors["pitch RMS [°]"] = check.measurement.value
    if later and run.verdict == "pass":
        found.in_use = held_in_use(values, world)


def _one(work: Callable, case: dict) -> tuple[dict, dict]:
    found = work(**case)
    return case, asdict(found) if is_dataclass(found) else found


def logged(work: Callable, cases: list[dict], jobs: int, log: Path | None) -> list[dict]:
    """Each case is the arguments of `work`. A `log` keeps what is done, so a rerun goes on."""
    lines = log.read_text().splitlines() if log and log.exists() else []
    done = {json.dumps(case): found for case, found in map(json.loads, lines)}
    with get_context("spawn").Pool(jobs) as pool:
        left = [case for case in cases if json.dumps(case) not in done]
        for case, found in pool.imap_unordered(partial(_one, work), left):
            done[json.dumps(case)] = found
            print(f"{len(done)} of {len(cases)}", end="\r", file=sys.stderr)
            if log:
                with log.open("a") as file:
                    print(json.dumps([case, found]), file=file)
    return [done[json.dumps(case)] for case in cases]


def trials(cases: list[dict], jobs: int = 1, log: Path | None = None) -> list[tuple[dict, Trial]]:
    runs = logged(trial, cases, jobs, log)
    return [(case, Trial(**found)) for case, found in zip(cases, runs, strict=True)]


def common_options(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--tip", default="v1")
    parser.add_argument("--plan", default="", help="by default, that of the bench")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--log", type=Path, help="keeps each run, and skips those that it holds")
    return parser


def main() -> int:
    parser = common_options(__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--bench", default="full")
    parser.add_argument("--effects", default="")
    given = parser.parse_args()
    shared = {"tip": given.tip, "plan": given.plan, "kind": given.bench, "effects": given.effects}
    cases = [{"seed": seed} | shared for seed in range(given.seeds)]
    runs = [found for _, found in trials(cases, given.jobs, given.log)]
    first = [run for run in runs if run.verdict == "pass" and not run.offers]
    print(f"Simulated, {len(runs)} tips: {dict(Counter(run.verdict for run in runs))}")
    print(f"{len(first)} passed at the first try, with no repeat.")
    print(f"{'error':22}{'median':>10}{'worst':>10}{'target':>10}{'within U':>10}")
    held = []
    for name, target in TARGETS.items():
        if worst := [run.errors[name] for run in runs if name in run.errors]:
            within = [np.less_equal(*run.scores[name]) for run in runs if name in run.scores]
            held += [np.mean(within)] if within else []
            share = f"{held[-1]:10.1%}" if within else ""
            print(f"{name:22}{np.median(worst):10.3g}{max(worst):10.3g}{target:10g}{share}")
    print(f"Within U, over all kinds alike: {np.mean(held):.1%}")
    for step in dict.fromkeys(step for run in runs for step in run.in_use):
        shares = [run.in_use[step] for run in runs if step in run.in_use]
        print(f"in_use of {step}: {np.mean(shares):.1%}; worst tip {min(shares):.1%}")
    for name in dict.fromkeys(name for run in runs for name in run.margins):
        margins = [run.margins[name] for run in runs if name in run.margins]
        print(f"cross-check {name}: at most {max(margins):.2f} of what it allows")
    for seed, run in enumerate(runs):
        if run not in first:
            print(f"seed {seed}: {run.verdict} {run.offers[:1]} {run.reasons}")
    return 0 if len(first) >= 0.98 * len(runs) and 0.93 <= np.mean(held) <= 0.98 else 1


if __name__ == "__main__":
    raise SystemExit(main())
