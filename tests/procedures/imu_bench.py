"""The inertial steps on the simulated bench, for tests and benchmarks."""

import math
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.recording import axes
from tiprig.drivers.sim.later import later_day
from tiprig.procedures import holder
from tiprig.procedures.calibration.accel import poses
from tiprig.procedures.calibration.accel import steps as accel
from tiprig.procedures.calibration.gyro import spins
from tiprig.procedures.calibration.gyro import steps as gyro
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.correct import VECTORS, correct
from tiprig.procedures.procedure import Job
from tiprig.run.safety import opened
from tiprig.run.sequence import run_steps


@contextmanager
def open_bench(seed=0, plan="standard", **options):
    """Gives the simulated bench, open, and its setup."""
    with simulated_bench(seed, **options) as sim, opened(sim.bench):
        yield sim, replace(sim.bench_file.setup(), plan=plan)


def run_on_bench(only, seed=0, plan="standard", **options):
    """Gives the judged run and the hidden truth."""
    with open_bench(seed, plan, **options) as (sim, setup):
        run = run_steps(sim.bench, setup, only)
        return run, sim.world.truth(run.captures)


def in_use_ratios(run, world):
    """By step: the errors of a later day's corrected readings, as multiples of the bound."""
    day, ratios = later_day(world), {}
    read = correct(day.raw, {step: result.values for step, result in run.results.items()})
    frame = np.eye(3)
    if not run.results["accel"].values["aligned"]:  # the bound is then for its own frame
        response = np.linalg.inv(world.truth()["accel"]["matrix"])
        frame = np.linalg.solve(np.linalg.cholesky(response @ response.T), response)
    for step, result in run.results.items():
        prefix = VECTORS[step][0]
        missed = (
            read.vector(prefix) - np.column_stack([day.true[n] for n in axes(prefix)]) @ frame.T
        )
        ratios[step] = np.abs(missed[np.isfinite(missed)]) / result.values["in_use"]["bound"]
    return ratios


def job_of(run, **changes):
    captures = {capture.name: capture for capture in run.captures if not capture.rejected}
    calibration = {name: result.values for name, result in run.results.items()}
    return Job(captures, replace(run.setup, **changes), calibration)


def analyse_both(captures, setup):
    first = accel.analyse(Job(captures, setup))
    return {"accel": first, "gyro": gyro.analyse(Job(captures, setup, {"accel": first.values}))}


def published_protocol(seed, **options):
    """Fifteen random poses of 10 s, then ten turns about each axis at 100°/s, one way."""
    with open_bench(seed, **options) as (sim, setup):
        ctx = Context(sim.bench, setup)
        for number, up in enumerate(np.random.default_rng(seed).normal(size=(15, 3)), 1):
            hold = partial(_hold, ctx, up / np.linalg.norm(up))
            ctx.take(f"{poses.PREFIX}{number:02}", hold, lambda made: None, step="accel")
        for axis in "xyz":
            plan = spins.SpinPlan(10, math.radians(100), 0.6, 1.2)
            spin = partial(spins.record_spin, ctx, axis, 1, plan)
            ctx.take(f"spin-{axis}", spin, lambda made: None, step="gyro")
        return ctx.captures, setup, sim.world.truth()


def _hold(ctx, up):
    ctx.ask(holder.pose_prompt(up, "Pose"))
    with ctx.recording("tip") as recorder:
        recorder.wait(10.0)
        return Capture(recorder.streams(), {"up": up.tolist(), "verifies": False})


def errors(values, truth, key):
    return np.asarray(values[key]) - np.asarray(truth[key])
