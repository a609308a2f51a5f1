"""What steady loads show beside the curve: hysteresis, creep and scatter, and what to do."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.calibration.force.remarks import scale_advice
from tiprig.procedures.calibration.weights.holds import Holds
from tiprig.procedures.fits.force.model import force_from, static_force
from tiprig.procedures.fits.plateaus import level
from tiprig.procedures.procedure import Job
from tiprig.procedures.results import Measurement, Plot, Series
from tiprig.procedures.uncertainty import coverage_factor, mean_error

CREEP_SECONDS = 10.0
"""The shortest hold from which creep is stated."""
Values = Mapping[str, Any]


def _difference(
    name: str, first: Floats, second: Floats, values: Values, scale: Mapping[str, float]
) -> Measurement:
    """How many newtons more the second samples read than the first."""
    forces = [static_force(samples, values) for samples in (first, second)]
    change = level(forces[1]) - level(forces[0])
    noise = np.nan_to_num(math.hypot(*(mean_error(force) for force in forces)))
    budget = {source: part * abs(change) for source, part in scale.items()}
    return Measurement(name, change, "N", {"noise": float(noise), **budget})


def hysteresis(holds: Holds, values: Values, scale: Mapping[str, float]) -> list[Measurement]:
    """The widest gap between a load on the way down and the same load on the way up."""
    up: dict[int, Floats] = {}
    gaps = []
    for one, falling, samples in zip(holds.levels, holds.falling, holds.samples, strict=True):
        if not falling:
            up[one] = samples
        elif one in up:
            gaps.append(_difference("hysteresis", up[one], samples, values, scale))
    return sorted(gaps, key=lambda gap: abs(gap.value))[-1:]


def creep(holds: Holds, values: Values, scale: Mapping[str, float]) -> list[Measurement]:
    """From the first to the last tenth of the longest hold at the greatest load."""
    seconds = [capture.holding("force").duration for capture in holds.captures]
    held = max(range(len(seconds)), key=lambda i: (abs(holds.loads[i]), seconds[i]))
    samples = holds.samples[held]
    tenth = len(samples) // 10
    if seconds[held] < CREEP_SECONDS or tenth < 2:
        return []
    return [_difference("creep", samples[:tenth], samples[-tenth:], values, scale)]


def typical_creep(holds: Holds) -> float:
    """By how much the reading moves in a hold, of which the fit takes the middle."""
    long = [samples for samples in holds.samples if len(samples) >= 50]
    moves = [level(s[-len(s) // 5 :]) - level(s[: len(s) // 5]) for s in long]
    return float(np.median(np.abs(np.nan_to_num(moves)))) if moves else 0.0


def scatter(holds: Holds, values: Values, errors: Floats) -> dict[str, float]:
    """95% bounds in N on one reading: from hold to hold, and within a hold."""
    loaded = [s for s, idle in zip(holds.samples, holds.idle, strict=True) if not idle]
    return {
        "friction": coverage_factor(len(errors)) * float(np.sqrt(np.mean(errors**2))),
        "noise": 2 * float(np.median([np.nanstd(static_force(s, values)) for s in loaded])),
    }


def advice(job: Job, values: Values) -> list[str]:
    if wrong_scale := scale_advice(job, values, "the weights' masses and their unit"):
        return wrong_scale
    found = values["verification"]
    rms, gap, crept = (abs(found.get(name, 0.0)) for name in ("rms_error", "hysteresis", "creep"))
    bent = math.sqrt(max(rms**2 - (gap / 3) ** 2, 0.0))
    causes = {
        f"The tip reads up to {gap:.0f} N differently on the way down, which is friction. Clean "
        "the slider, and check that it runs straight.": gap,
        f"The reading crept by {crept:.0f} N under a steady load. Check the load cell's seat, and "
        "let its amplifier warm up.": crept,
        f"The loads lie {bent:.0f} N RMS from any quadratic, whichever way they go. Weigh each "
        "weight, and check that nothing else bears on the shaft.": bent,
    }
    said = [text for text in sorted(causes, key=lambda t: -causes[t]) if causes[text] > rms / 2]
    unseen = [name for name in ("hysteresis", "creep") if name not in found]
    if unseen:
        said = said if rms > 20 else []
        said.append(
            "Hysteresis needs loads that go up and come down, and creep a hold of "
            f"{CREEP_SECONDS:g} s at the top. Record that, or waive the limit under [weights] in "
            f'the limits file, as in: {unseen[0]} = {{ waived = "the reason" }}'
        )
    return said


def plots(holds: Holds, grid: Floats, values: Values) -> list[Plot]:
    raw, loads = holds.polarity * holds.readings, holds.loads
    curve = [
        Series("steady loads", raw, loads, "points"),
        Series("quadratic", holds.polarity * grid, static_force(grid, values)),
    ]
    errors = force_from(raw, values) - loads
    ways = [
        Series(label, loads[rows], errors[rows], "points")
        for label, rows in (("loading", ~holds.falling), ("unloading", holds.falling))
        if rows.any()
    ]
    return [
        Plot("Force curve", f"reading [{holds.unit}]", "force [N]", curve),
        Plot("Error at each steady load", "load [N]", "error [N]", ways),
    ]
