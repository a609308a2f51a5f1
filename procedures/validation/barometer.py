"""Barometer: the height that it gives on each landing of a staircase, up and down again."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from tiprig.drivers.account import Item, enter
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Floats, Recording
from tiprig.drivers.units import G
from tiprig.procedures.calibration.triads import counted
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.plateaus import level, plateaus
from tiprig.procedures.fits.polynomial import fit_polynomial
from tiprig.procedures.procedure import Job, Procedure
from tiprig.procedures.quality import check_channels, check_timing
from tiprig.procedures.results import Measurement, Plot, Result, Series
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import coverage_factor, stated
from tiprig.procedures.verdict import Limit

PREFIX = "stairs-"
LANDINGS = (0, 1, 2, 3, 4, 3, 2, 1, 0)
DWELL = 5.0
SCALE_HEIGHT = 287.05 * 293.15 / G
"""Metres over which the pressure of dry air at 20 °C falls by a factor of e."""
AIR = 0.01
"""Relative standard uncertainty of a height, for air anywhere from 15 to 25 °C."""


def altitude(pressure: Floats) -> Floats:
    """Metres above the level of standard pressure, by the hypsometric equation."""
    return SCALE_HEIGHT * np.log(101325 / pressure)


WRONG_FLIGHT = (
    "The flight's height in the bench file seems wrong: the barometer rose {:.2f} times as far, "
    "which the air cannot explain. Measure the flight again, and climb one at a time."
)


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
    return Capture(ctx.record(DWELL, "tip"), {"height": height})


def from_files(recordings: Sequence[Recording], setup: Setup) -> list[Capture]:
    """One climb, in which `ref_z` gives the height of each landing while the tip rests there."""
    if len(recordings) != 1:
        raise InputError("The barometer takes one file: the whole climb, with 'ref_z' in it.")
    climb = recordings[0].rows(np.isfinite(recordings[0]["ref_z"]))
    check_channels(climb, ["pressure"], max_missing=0.1)
    heights = climb.si("ref_z", "length")
    landings = plateaus(heights)
    if between := len(recordings[0]) - sum(len(heights[rows]) for rows in landings):
        enter(climb, Item("left out", "rows", between, "'ref_z' is missing or changing there"))
    return [
        Capture(
            {"tip": climb.rows(rows)},
            {"height": level(heights[rows])},
            f"{PREFIX}{i:03d}",
            "barometer",
        )
        for i, rows in enumerate(landings, 1)
    ]


def _check(rest: Capture) -> None:
    tip = rest.holding("pressure")
    check_timing(tip, max_lost=0.1)
    if np.ptp(tip["pressure"]) != 0:  # a coarse reading may stay put on one landing
        check_channels(tip, ["pressure"], max_missing=0.1)
    if not 50e3 < (pressure := level(tip.si("pressure", "pressure"))) < 110e3:
        raise BadCapture(f"A pressure of {pressure:.0f} Pa is not the air's. Check its unit.")


def _gain(rises: Floats, read: Floats) -> tuple[float, float]:
    """And its standard error. The weather wanders, so only the flights are independent."""
    gain = float(rises @ read / (rises @ rises))
    misses = read - gain * rises
    return gain, float(np.sqrt(misses @ misses / (len(rises) - 1) / (rises @ rises)))


def analyse(job: Job) -> Result:
    rests = job.named(PREFIX)
    heights = np.array([rest.info["height"] for rest in rests])
    if len(set(heights)) < 3:
        raise BadCapture("The barometer needs three landings or more. Record the whole climb.")
    heights -= heights[0]
    samples = [altitude(rest.holding("pressure").si("pressure", "pressure")) for rest in rests]
    samples = [series - level(samples[0]) for series in samples]
    measured = np.array([level(series) for series in samples])
    if np.ptp(measured) < 0.2 * np.ptp(heights):
        raise BadCapture(
            "'pressure' hardly changes from landing to landing. Either the tip stayed on one "
            "floor, or the barometer is frozen or clipped."
        )
    errors = np.concatenate([s - height for s, height in zip(samples, heights, strict=True)])
    stairs = job.setup.standard_uncertainty("stairs") / np.abs(np.diff(heights)).max()
    relative = {"stairs": stairs, "air": AIR}
    shared = {s: part * float(np.sqrt(np.mean(heights**2))) for s, part in relative.items()}
    line = fit_polynomial(heights, measured, 1)
    # An error of gain comes back in every climb. The scatter about the line does not, and the
    # first landing's share of it shifts all the others.
    shared["noise"] = float(np.sqrt(line.residuals @ line.residuals / line.freedom))
    factor = coverage_factor(line.freedom)
    rms = Measurement("rms_error", float(np.sqrt(np.nanmean(errors**2))), "m", shared, factor)
    mean = Measurement("mean_error", float(np.nanmean(errors)), "m", shared, factor)
    slope, deviation = _gain(np.diff(heights), np.diff(measured))
    budget = {"noise": deviation, **relative}
    gain = stated(
        {"gain": slope},
        {source: {"gain": part} for source, part in budget.items()},
        {"noise": line.freedom},
    )
    stops = np.arange(1.0, len(rests) + 1)
    series = [Series("stairs", stops, heights), Series("barometer", stops, measured, "points")]
    return Result(
        values=gain | {"rms_error": rms.value, "mean_error": mean.value},
        units={"rms_error": "m", "mean_error": "m"},
        method="Height from pressure, in air at 20 °C, counted from the bottom landing, against "
        "the measured rise of the stairs (Brull et al. 2020). No correction is derived.",
        references=["stairs"],
        advice=[WRONG_FLIGHT.format(slope)] if abs(slope - 1) > 0.1 else [],
        measurements=[rms, mean],
        plots=[Plot("Height on each landing", "stop", "height [m]", series)],
        account=counted(
            Item("used", "landings", len(rests)),
            Item("assumed", "air at 20 °C", why="5 K either way is in the uncertainty"),
            Item("left out", "readings", int(np.isnan(errors).sum()), "they are missing"),
        ),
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
    from_files=from_files,
    seconds=lambda setup: len(LANDINGS) * DWELL,
    asks=lambda setup: {"stairs": len(LANDINGS)},
    advice="Keep the stairwell's doors shut, and check that the barometer's vent is clear.",
)
