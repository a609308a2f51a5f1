"""Force: a check mass once a day, then a minute of pressing on the force plate.

The first half of the pressing is fitted, and the second half verifies.
"""

from functools import partial

from tiprig.drivers.operator import Prompt
from tiprig.procedures.calibration.force.analysis import analyse, as_found
from tiprig.procedures.calibration.force.plate import Plate, check_pressing
from tiprig.procedures.calibration.force.runs import CHECK_MASS, PREFIX, from_files
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.setup import Setup
from tiprig.procedures.verdict import Limit

PEAK = 500.0
"""Newtons to press up to."""
HALF, QUICK_HALF = 30.0, 15.0
"""Seconds for each half. In the quick plan a half ends sooner once the curve is known."""
WEIGHING = 2.0
"""Seconds for which the check mass is read."""


def capture(ctx: Context) -> None:
    check_the_plate(ctx)
    ctx.take(f"{PREFIX}01", partial(press, ctx), partial(check_pressing, ctx.setup, PEAK))


def check_the_plate(ctx: Context) -> None:
    """The run already holds the weighing, if there was one today."""
    if ctx.setup.check_mass is not None and CHECK_MASS not in ctx.captures:
        earlier = [taken for name, taken in ctx.captures.items() if name.startswith(PREFIX)]
        if earlier:
            ctx.withdraw(earlier, "The plate may have been set right since, so it is pressed anew.")
        ctx.take(CHECK_MASS, partial(weigh, ctx, ctx.setup.check_mass), lambda weighed: None)


def weigh(ctx: Context, mass: float) -> Capture:
    text = (
        f"Put the {mass:g} kg check mass on the force plate, with nothing else, and let go. You "
        "will be told when to take it off."
    )
    with Plate(ctx) as plate:
        ctx.ask(Prompt("check_mass", text, params={"mass": mass}))
        loaded = plate.read(WEIGHING)
        plate.wait_until_clear("Take the check mass off the plate.")
        return plate.weighed(mass, loaded)


def press(ctx: Context) -> Capture:
    half = _half(ctx.setup)
    text = (
        "Fit the tip to the crutch, and stand it upright on the force plate. Tap it down once, "
        f"sharply. Then press and release, up to {PEAK:.0f} N, varying force and pace, until you "
        f"are told to stop (about {2 * half:.0f} s). After every few presses, lift it clear."
    )
    with Plate(ctx, with_tip=True) as plate:
        ctx.ask(Prompt("load", text, "cue", {"seconds": 2 * half, "peak": PEAK}))
        plate.wait_for_touch()
        plate.follow_pressing(half, PEAK)
        plate.wait_until_clear("Stop, and lift the crutch off the plate.")
        return plate.pressed()


def _half(setup: Setup) -> float:
    return QUICK_HALF if setup.plan == "quick" else HALF


PROCEDURE = Procedure(
    name="force",
    title="Force",
    order=30,
    capture=capture,
    analyse=analyse,
    limits=(
        Limit("rms_error", "Force RMS error", 12.0, "N"),
        Limit("worst_error", "Force worst error", 55.0, "N"),
        Limit("static_rms_error", "Force RMS error without the friction model", 21.0, "N"),
        Limit("lowest_force", "Force dead zone", 60.0, "N"),
    ),
    needs=("tip", "daq", "force_plate"),
    channels=("force",),
    standard=True,
    from_files=from_files,
    as_found=as_found,
    seconds=lambda setup: 2 * _half(setup) + 4,
    asks=lambda setup: {"load": 1},
    advice="Press again, smoothly and with the crutch upright. If it fails again, check the load "
    "cell's seat and cable.",
)
