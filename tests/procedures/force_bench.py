"""Runs the force and tilt steps on the simulated bench, and scores them against hidden truth."""

from dataclasses import dataclass, replace

import numpy as np

from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.recording import Recording
from tiprig.drivers.sim.later import later_day
from tiprig.drivers.sim.world.motions import Pressing
from tiprig.drivers.sim.world.world import World
from tiprig.procedures.correct import correct, range_flags
from tiprig.procedures.procedure import Job
from tiprig.procedures.run import Run
from tiprig.run.safety import opened
from tiprig.run.sequence import run_steps


@dataclass
class Trial:
    run: Run
    world: World

    def values(self, step):
        return self.run.results[step].values

    def disputes(self):
        return [found for found in self.run.crosschecks if found.outcome == "disagree"]

    def crosscheck(self, name):
        return next(found for found in self.run.crosschecks if found.name == name)

    def job(self, **setup):
        accepted = {c.name: c for c in self.run.captures if not c.rejected}
        return Job(accepted, replace(self.run.setup, **setup))

    def force_errors(self, values=None, seconds=120.0):
        """Against the true load, on new pressing, above the dead zone and before any averaging."""
        world, time = self.world, np.arange(0, seconds, 0.01)
        hand = Pressing(
            world.body, world.place(0.0), seconds, 500.0, np.random.default_rng(world.seed)
        )
        load = hand.sample(time).load
        raw = world.tip.load_cell.volts(world.clock.now() + 60 + time, load)
        values = values or self.values("force")
        force = correct(Recording(time, {"force": raw}, {"force": "V"}), {"force": values})["force"]
        return (force - load)[(time > 2) & (load >= 25) & (raw >= values["range"][0])]

    def held_later(self, step, day=1):
        """The share of a later day's readings, within the stated range, that `in_use` holds."""
        later, values = later_day(self.world, day), self.values(step)
        read, promise = correct(later.raw, {step: values}), values["in_use"]
        flags, held = range_flags(later.raw, {step: values}), []
        for name, side in flags.items():
            errors = (read[name] - later.true[name])[side == 0]
            errors = errors if step == "force" else np.degrees(errors)
            held += list(np.abs(errors[np.isfinite(errors)]) <= promise["bound"])
        return float(np.mean(held))

    def tilt_errors(self, values=None, reach=60):
        """In degrees, by axis, at every degree of the sweep."""
        angles, errors = np.arange(-reach, reach + 1.0), {}
        calibration = {"inclinometer": values or self.values("inclinometer")}
        for axis, true in self.world.truth()["inclinometer"].items():
            name, sine = f"incl_{axis}", np.sin(np.radians(angles + true["mounting"]))
            raw = Recording(None, {name: true["offset"] + true["sensitivity"] * sine}, {name: "V"})
            errors[axis] = np.degrees(correct(raw, calibration)[name]) - angles
        return errors


def trial(steps, seed=0, setup=(), prepare=lambda simulated: None, **bench):
    """On a tip that is already warm, unless `effects` says otherwise."""
    bench.setdefault("effects", "warm-up=off")
    with simulated_bench(seed, **bench) as simulated, opened(simulated.bench):
        prepare(simulated)
        chosen = replace(simulated.bench_file.setup(), **dict(setup))
        return Trial(run_steps(simulated.bench, chosen, steps.split(",")), simulated.world)
