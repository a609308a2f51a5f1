"""Simulated trials that the validation tests share."""

import copy
from dataclasses import replace
from functools import cache

import numpy as np

from tiprig.bench.simulated import simulated_bench
from tiprig.offline.validate.simulated_walks import simulate, true_calibration
from tiprig.procedures import catalogue
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Job
from tiprig.procedures.verdict import PASS, judge
from tiprig.run.safety import opened

_simulated = cache(simulate)


def walked(*args):
    """A copy that a test may spoil."""
    trial = _simulated(*args)
    return replace(trial, tip=copy.deepcopy(trial.tip), truth=copy.deepcopy(trial.truth))


@cache
def _captured(name, tip, options):
    with simulated_bench(3, tip, **dict(options)) as sim, opened(sim.bench):
        context = Context(sim.bench, sim.bench_file.setup())
        catalogue.procedure(name).capture(context)
        return Job(context.captures, context.setup, true_calibration(sim.world.tip))


def captured(name, tip="v1", **options):
    """A procedure's captures from the simulated bench, with the tip's hidden coefficients."""
    return copy.deepcopy(_captured(name, tip, tuple(options.items())))


def unmet(name, job):
    procedure = catalogue.procedure(name)
    return missed(procedure, procedure.analyse(job))


def missed(procedure, result):
    checks = judge(procedure.name, procedure.limits, result.measurements)
    return {check.limit.name for check in checks if check.outcome != PASS}


def measured(name, job):
    return {found.name: found for found in catalogue.procedure(name).analyse(job).measurements}


def spoil(job, step, matrix=None, bias=(0, 0, 0)):
    """Put an error, given in the crutch frame, into a triad's coefficients."""
    mounting, values = np.array(job.setup.mounting), job.calibration[step]
    if matrix is not None:
        values["matrix"] = mounting.T @ matrix @ mounting @ values["matrix"]
    values["bias"] = values["bias"] + mounting.T @ bias
    return job
