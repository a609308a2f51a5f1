"""Barometer: the height that it gives on each landing of a staircase, up and down again."""

from functools import partial

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Floats
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.plateaus import level
from tiprig.procedures.fits.polynomial import fit_polynomial
from tiprig.procedures.procedure import Job, Procedure
from tiprig.procedures.quality import check_channels, check_timing
from tiprig.procedures.results import Measurement, Plot, Result, Series
from tiprig.procedures.uncertainty import mean_error, rms_measurement, stated
from tiprig.procedures.verdict import Limit

PREFIX = "stairs-"
LANDINGS = (0, 1, 2, 3, 4, 3, 2, 1, 0)
DWELL = 5.0
AIR = 0.01
"""Relative standard uncertainty of a height, for air within 5 K of the standard atmosphere's."""


def altitude(pressure: Floats) -> Floats:
    """Metres in the International Standard Atmosphere, for pascals."""
    return 44330.77 * (1 - (pressure / 101325) ** 0.190263)


def capture(ctx: Context) -> None:
    names = [f"{PREFIX}{i:02d}" for i in range(1, len(LANDINGS) + 1)]
    if names[-1] not in ctx.captures:
        begun = [ctx.captures[name] for name in names if name in ctx.captures]
        ctx.withdraw(begun, "The climb was interrupted, and the weather has moved on.")
    for i, (name, landing) in enumerate(zip(names, LANDINGS, strict=True)):
        ctx.show(f"Stairs: stop {i + 1} of {len(names)}", i / len(names))
        ctx.take(name, partial(_rest, ctx, landing), _check)


def _rest(ctx: Context, landing: int) -> Capture:
    height = landing * (ctx.setup.flight_height or 0.0)
    place = f"landing {landing} ({height:.2f} m up)" if landing else "the bottom landing"
    text = f"Rest the tip on the floor of {place}. Keep doors and windows shut."
    ctx.ask(Prompt("stairs", text, params={"height": height}))
    with ctx.recording("tip") as recorder:
        recorder.wait(DWELL)
        return Capture(recorder.streams(), {"height": height})


def _check(rest: Capture) -> None:
    tip = rest.holding("pressure")
    check_timing(tip, max_lost=0.1)
    if np.ptp(tip["pressure"]) != 0:  # a coarse reading may stay put on one landing
        check_channels(tip, ["pressure"], max_missing=0.1)
    if not 50e3 < (pressure := level(tip.si("pressure", "pressure"))) < 110e3:
        raise BadCapture(f"A pressure of {pressure:.0f} Pa is not the air's. Check its unit.")


def analyse(job: Job) -> Result:
    rests = job.named(PREFIX)
    heights = np.array([rest.info["height"] for rest in rests])
    if len(set(heights)) < 3:
        raise BadCapture("The barometer needs three landings or more. Record the whole climb.")
    samples = [altitude(rest.holding("pressure").si("pressure", "pressure")) for rest in rests]
    samples = [series - level(samples[0]) for series in samples]
    measured = np.array([level(series) for series in samples])
    if np.ptp(measured) == 0:
        raise BadCapture("'pressure' is frozen: it is the same on every landing. Restart the tip.")
    errors = np.concatenate([s - height for s, height in zip(samples, heights, strict=True)])
    stairs = job.setup.standard_uncertainty("stairs") / heights[heights > 0].min()
    relative = {"stairs": stairs, "air": AIR}
    shared = {s: part * float(np.sqrt(np.mean(heights**2))) for s, part in relative.items()}
    zero = mean_error(samples[0])
    rms = rms_measurement("rms_error", errors, "m", shared | {"noise": zero})
    mean = Measurement(
        "mean_error",
        float(np.nanmean(errors)),
        "m",
        shared | {"noise": float(np.hypot(mean_error(errors), zero))},
    )
    line = fit_polynomial(heights, measured, 1)
    budget = {"noise": line.deviations[1], **relative}
    gain = stated(
        {"gain": line.coefficients[1]},
        {source: {"gain": part} for source, part in budget.items()},
        {"noise": line.freedom},
    )
    stops = np.arange(1.0, len(rests) + 1)
    series = [Series("stairs", stops, heights), Series("barometer", stops, measured, "points")]
    return Result(
        values=gain | {"rms_error": rms.value, "mean_error": mean.value},
        units={"rms_error": "m", "mean_error": "m"},
        method="Height in the standard atmosphere, counted from the bottom landing, against the "
        "measured rise of the stairs (Brull et al. 2020). No correction is derived.",
        references=["stairs"],
        measurements=[rms, mean],
        plots=[Plot("Height on each landing", "stop", "height [m]", series)],
    )


PROCEDURE = Procedure(
    name="barometer",
    title="Barometer",
    order=70,
    capture=capture,
    analyse=analyse,
    limits=(Limit("rms_error", "Barometric height RMS error", 1.0, "m"),),
    needs=("tip",),
    channels=("pressure",),
    unavailable=lambda bench, setup: (
        "" if setup.flight_height else "The bench file gives no site.flight_height."
    ),
    seconds=lambda setup: len(LANDINGS) * (DWELL + 15),
    advice="Keep the stairwell's doors shut, and check that the barometer's vent is clear.",
)
