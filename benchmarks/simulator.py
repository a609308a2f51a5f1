"""What the simulated bench costs, and how its friction compares with the published tip's."""

import itertools
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.recorder import Recorder
from tiprig.run.safety import opened
from tiprig.run.sequence import run_steps

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.drivers.sim.world.published_force import published_method

SEEDS = 50


def friction() -> None:
    for level in (0.0, 0.5, 1.0):
        errors = [published_method(seed, level)[1] for seed in range(SEEDS)]
        rms = [np.sqrt(np.mean(error**2)) for error in errors]
        worst = np.mean([np.abs(error).max() for error in errors])
        print(
            f"friction {level:g}: the published three lines leave {np.mean(rms):.2f} N RMS "
            f"({min(rms):.2f} to {max(rms):.2f}), worst {worst:.1f} N, over {SEEDS} tips"
        )


def cost() -> None:
    """CPU time in the calls that reach drivers, emulators and the world, in one whole run."""
    spent, depth = 0.0, 0

    def timed(function):
        def wrapper(*arguments, **keywords):
            nonlocal spent, depth
            began, depth = time.process_time(), depth + 1
            try:
                return function(*arguments, **keywords)
            finally:
                depth -= 1
                spent += 0.0 if depth else time.process_time() - began

        return wrapper

    for name in ("__enter__", "__exit__", "poll"):
        setattr(Recorder, name, timed(getattr(Recorder, name)))
    for plan, effects in itertools.product(("auto", "standard"), ("typical", "off")):
        spent = 0.0
        with simulated_bench(effects=effects) as simulated, opened(simulated.bench):
            bench, setup = simulated.bench, replace(simulated.bench_file.setup(), plan=plan)
            bench.desk.ask, bench.servo.move = timed(bench.desk.ask), timed(bench.servo.move)
            run = run_steps(bench, setup, simulated=True)
        print(
            f"{plan} plan, effects {effects} ({run.verdict}): "
            f"{bench.clock.now():.0f} s simulated, {spent:.2f} s CPU"
        )


if __name__ == "__main__":
    cost()
    friction()
