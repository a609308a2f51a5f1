"""What a force result says in words: its notes, the account of its samples, and its advice."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.units import is_kind, si_factor
from tiprig.procedures.calibration.force.runs import CHECK_MASS, PREFIX, streams_of, turned_over
from tiprig.procedures.calibration.force.scores import Part
from tiprig.procedures.calibration.triads import counted
from tiprig.procedures.fits.force.model import newtons_per_reading
from tiprig.procedures.fits.force.pairs import LEFT_OUT, Pairs
from tiprig.procedures.hum import hum
from tiprig.procedures.procedure import Job
from tiprig.procedures.results import Measurement

ONE_WAY = (
    "The load went one way only, so friction was neither fitted nor verified, and the errors the "
    "other way may be far larger. Press and release several times."
)
PUBLISHED_SENSITIVITY = 275.0
"""N/V of the published tips, from 100 to 400 N."""
NOTABLE_HUM = 1.0
"""Newtons."""


def hum_in(runs: Sequence[Pairs], values: Mapping[str, Any]) -> float:
    """The amplitude of mains hum, in newtons."""
    return max(hum(run.time, run.reading) for run in runs) * newtons_per_reading(values)


def notes(runs: Sequence[Pairs], values: Mapping[str, Any]) -> list[str]:
    forces = values["forces"]
    outside = "Below that lies the dead zone; above it"
    said = [
        f"Force is calibrated from {forces[0]:.0f} to {forces[-1]:.0f} N. "
        f"{'Outside that' if values['dead_zone'] is None else outside} the curve is extrapolated, "
        "and flagged."
    ]
    if len(runs) == 1:
        said.append("There was one run, so a third of it was kept out of the fit to verify it.")
    if values["polarity"] < 0:
        said.append("The reading falls under load, so the curve is stored against its negative.")
    if (humming := hum_in(runs, values)) > NOTABLE_HUM:
        said.append(f"The force channel carries mains hum, worth ±{humming:.1f} N in each sample.")
    for number, run in enumerate(runs, 1):
        lowest = np.quantile(run.force[run.steady], 0.02)
        if lowest < -5 and not run.pulled:
            said.append(f"Run {number}: the reference falls to {lowest:.0f} N. Was it zeroed?")
        if run.spikes:
            said.append(f"Run {number}: {run.spikes} spike(s) were rejected.")
        if run.timing.delay and not run.tapped:
            said.append(f"Run {number}: no tap was found in both; synchronised by correlation.")
        if run.timing.averaging:
            said.append(
                f"The tip averages its force over about {run.timing.averaging:g} s, so the "
                "reference was averaged alike. The calibration does not undo that lag."
            )
    return list(dict.fromkeys(said))


def account(
    job: Job, runs: Sequence[Pairs], fitted: Sequence[Part], scored: Part, values: Mapping[str, Any]
) -> list[Item]:
    """Every sample of the tip stands in just one count."""
    used = [sum(int(part.rows.sum()) for part in parts) for parts in (fitted, [scored])]
    dead = sum(int(run.steady.sum()) for run in runs) - sum(used)
    items = counted(
        Item("used", "samples", used[0], "to fit the curve"),
        Item("used", "samples", used[1], "kept out of the fit, to verify it"),
        Item("left out", "samples", dead, "in the dead zone, where the tip does not answer"),
        *(
            Item("left out", "samples", sum(int((run.why == code).sum()) for run in runs), why)
            for code, why in LEFT_OUT.items()
        ),
    )
    for capture in job.named(PREFIX):
        if turned_over(reference := streams_of(capture)[1]):
            why = "it is negative under load, as on a plate whose z axis points down"
            items.append(Item("changed", "the sign of ref_force", None, why, reference.source))
    if values["polarity"] < 0:
        items.append(Item("changed", "the sign of the reading", None, "it falls under load"))
    for number, run in enumerate(runs, 1):
        if run.timing.delay:
            what = f"the reference's time in run {number}, by {-run.timing.delay:+.3f} s"
            why = "to match the tap" if run.tapped else "to match the tip's reading"
            items.append(Item("changed", what, None, why))
    return items


def scale_advice(job: Job, values: Mapping[str, Any], check: str) -> list[str]:
    """A reference that reads too high makes every error look too large."""
    unit, nominal = values["input_unit"], job.setup.force_sensitivity
    if job.setup.tip_model in ("v1", "v2"):
        nominal = nominal or PUBLISHED_SENSITIVITY
    if CHECK_MASS in job.captures or not nominal or not is_kind(unit, "voltage"):
        return []
    found = newtons_per_reading(values) / si_factor(unit, "voltage")
    if found < 1.3 * nominal:
        return []
    return [
        f"The tip comes out at {found:.0f} N/V, {found / nominal:.1f} times the usual, so its "
        f"errors look that much too large. Check {check} before you touch the tip."
    ]


def advice(
    job: Job, runs: Sequence[Pairs], values: Mapping[str, Any], found: Sequence[Measurement]
) -> list[str]:
    """Each cause that the evidence shows, by how many newtons of RMS error it explains."""
    check = "the amplifier's gain and the plate's scale against the bench file"
    if wrong_scale := scale_advice(job, values, check):
        return wrong_scale
    size = {measurement.name: measurement.value for measurement in found}
    rms, static, shift = size["rms_error"], size["static_rms_error"], abs(size["mean_error"])
    loop, humming = np.sqrt(max(static**2 - rms**2, 0.0)), hum_in(runs, values)
    noise = max(run.noise for run in runs) * newtons_per_reading(values)
    causes = {
        f"The tip reads about {2 * loop:.0f} N more on release than on pressing, which is "
        "friction. Clean the slider, and check that it runs straight.": loop,
        f"The tip's reading moved by {shift:.0f} N between the run that was fitted and the one "
        "that verified. Let its amplifier warm up, and check the load cell's seat.": shift,
        f"Mains hum adds ±{humming:.0f} N to each sample. Earth the cable's screen at one end, "
        "and keep it away from the servo's.": humming / np.sqrt(2),
        f"The force channel is noisy ({noise:.0f} N RMS). Check its cable, and the amplifier's "
        "supply.": 0.0 if humming > noise / 3 else noise,
    }
    said = [text for text in sorted(causes, key=lambda t: -causes[t]) if causes[text] > rms / 2]
    if size["lowest_force"] - 5 * noise > 45:
        dead = (
            f"The tip does not answer below {size['lowest_force']:.0f} N. Check the 10 N preload "
            "and the amplifier's zero."
        )
        said.insert(len(said) if static > 21 or rms > 12 else 0, dead)
    return said
