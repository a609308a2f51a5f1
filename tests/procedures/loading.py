"""Made-up load cells and hand loading, which share nothing with the fits or the simulator."""

import numpy as np

from tiprig.drivers.recording import Recording
from tiprig.procedures.calibration.force import steps as force
from tiprig.procedures.procedure import Job
from tiprig.procedures.setup import Setup

FINE = 0.001


def hand_load(seed, seconds=30.0, tap=True, peak=500.0):
    """Time and newtons at 1 kHz: rest, a tap at 1 s, then presses of random size and pace."""
    rng = np.random.default_rng(seed)
    time = np.arange(0, seconds, FINE)
    turns = np.r_[0, 2 + np.cumsum(np.r_[0, rng.uniform(0.5, 1.3, int(2 * seconds))])]
    levels = np.where(np.arange(len(turns)) % 2, rng.uniform(-0.2, 0.3, len(turns)), 0)
    levels[2::2] = rng.uniform(0.45, 1.0, len(levels[2::2]))
    levels[1], levels[2::10] = 0, 1
    phase = np.interp(time, turns, np.arange(len(turns)))
    i = phase.astype(int)
    levels = peak * np.maximum(levels, 0)
    load = levels[i] + (levels[i + 1] - levels[i]) * (1 - np.cos(np.pi * (phase - i))) / 2
    return time, load + tap * 250 * np.exp(-(((time - 1) / 0.02) ** 2))


def curve(load):
    """Volts: smooth, and 15% short of a straight line at the top."""
    return 0.2 + load / 250 - 0.3 * (load / 500) ** 2


def dahl(load):
    """Friction that closes in exponentially on a constant 10 N."""
    rubbing, trail = 0.0, []
    for change in np.diff(load, prepend=load[0]).tolist():
        rubbing += (10 * np.sign(change) - rubbing) * -np.expm1(-abs(change) / 25)
        trail.append(rubbing)
    return np.array(trail)


def backlash(load):
    """Pure stiction: the reading stands still until the load has turned back by 20 N."""
    passed, trail = 0.0, []
    for value in load.tolist():
        passed = min(max(passed, value - 10), value + 10)
        trail.append(value - passed)
    return np.array(trail)


def lens(load):
    """A loop that is widest at half load and closes at both ends, like rubber's."""
    return dahl(load) * 1.4 * np.sin(np.pi * np.clip(load / 520, 0, 1))


def sliding(load):
    """Friction that follows the speed of loading, not its history."""
    return (4 + 0.02 * load) * np.tanh(np.gradient(load, FINE) / 60)


LOOPS = {
    "none": np.zeros_like,
    "dahl": dahl,
    "backlash": backlash,
    "lens": lens,
    "sliding": sliding,
}


def recordings(seed, loop="none", delay=0.0, skew=0.0, rate=100, noise=1.0, **loading):
    """The tip's file, the plate's at 1 kHz on a clock `delay` ahead, and the true load."""
    rng = np.random.default_rng([seed, 1])
    time, load = hand_load(seed, **loading)
    volts = curve(load - LOOPS[loop](load))
    at = np.arange(0, time[-1], 1 / rate)
    raw = np.interp(at, time, volts) + noise * rng.normal(0, 0.0015, len(at))
    tip = Recording(at * (1 + skew), {"force": raw}, {"force": "V"})
    read = load + noise * rng.normal(0, 0.5, len(time))
    plate = Recording(time + delay, {"ref_force": read}, {"ref_force": "N"}, {"role": "reference"})
    return tip, plate, np.interp(at, time, load)


def one_file(seed, loop="none", **options):
    tip, _, load = recordings(seed, loop, **options)
    tip.channels["ref_force"], tip.units["ref_force"] = load, "N"
    return tip


def job_of(procedure, *files, **setup):
    setup = Setup(**setup)
    return Job({c.name: c for c in procedure.from_files(files, setup)}, setup)


def fitted(*files, procedure=force.PROCEDURE, **setup):
    return procedure.analyse(job_of(procedure, *files, **setup))


def measured(result):
    return {measurement.name: measurement for measurement in result.measurements}


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))
