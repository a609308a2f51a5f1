"""Refines the zero of a sweep on the rotor by the cameras, in the rest that opens the walk.

On the rotor, upright is only as true as the holder. The two are weighted by their uncertainties.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.capture import Capture
from tiprig.procedures.correct import in_unit
from tiprig.procedures.fits.tilt.fit import TiltFit
from tiprig.procedures.fits.tilt.model import tilt_from
from tiprig.procedures.procedure import Job

REST = (0.1, 1.3)
"""Seconds from the start of the walk: well before its tap."""
PARTS = 5
STILL = 0.5
"""Degrees within which the crutch must stay."""
DEVIATIONS = 4.0
KEPT = "The inclinometer's zero rests on the holder alone:"


@dataclass(frozen=True)
class Zero:
    shifts: dict[str, float]
    """Degrees to add to the sweep's angles, by axis. Empty if the cameras could not be used."""
    budget: dict[str, float]
    note: str
    apart: dict[str, float] | None = None
    """The `difference` between cameras and holder, and what is `allowed`, for the cross-check."""


def by_the_cameras(
    job: Job, fits: Mapping[str, TiltFit], unit: str, budget: dict[str, float]
) -> Zero | None:
    """`budget` holds the standard uncertainties of the sweep's own zero, in degrees."""
    walk, markers = job.captures.get("walk"), job.setup.standard_uncertainty("markers")
    if walk is None or "motion" not in walk.streams or not markers:
        return None
    try:
        pairs = {axis: _both(walk, axis, fit.coefficients, unit) for axis, fit in fits.items()}
    except InputError as error:
        return Zero({}, budget, f"{KEPT} {error}")
    if not all(np.ptp(seen) < STILL and np.isfinite(read).all() for seen, read in pairs.values()):
        return Zero({}, budget, f"{KEPT} the walk does not open with a rest that the cameras saw.")
    gaps = {axis: seen - read for axis, (seen, read) in pairs.items()}
    noise = math.sqrt(np.mean([gap.var(ddof=1) for gap in gaps.values()]) / PARTS)
    cameras, holder = math.hypot(math.degrees(markers), noise), math.hypot(*budget.values())
    worst = max(abs(gap.mean()) for gap in gaps.values())
    # A bowed inclinometer misreads upright too, which is the tip's fault and not the bench's.
    misfit = max(math.sqrt(np.mean(fit.left_out**2)) for fit in fits.values())
    apart = {"difference": worst, "allowed": DEVIATIONS * math.hypot(cameras, holder, misfit)}
    if worst > apart["allowed"]:
        text = f"{KEPT} the cameras put it {worst:.2f}° away, more than both uncertainties allow."
        return Zero({}, budget, text, apart)
    weight = holder**2 / (holder**2 + cameras**2)
    return Zero(
        {axis: weight * float(gap.mean()) for axis, gap in gaps.items()},
        {name: (1 - weight) * part for name, part in budget.items()}
        | {"markers": weight * cameras},
        f"The inclinometer's zero rests {weight:.0%} on the cameras, in the rest before the walk, "
        f"and otherwise on the holder. They differ by {worst:.2f}° at most.",
        apart,
    )


def sine_seen(motion: Recording, axis: str) -> Floats:
    """Of the tilt about this axis, by the cameras. NaN where they lost the markers."""
    w, x, y, z = (motion[f"ref_q{part}"] for part in "wxyz")
    sine = 2 * (w * y - x * z) if axis == "y" else 2 * (w * x + y * z)
    return np.where(np.abs(w * w + x * x + y * y + z * z - 1) < 0.04, sine, np.nan)


def _both(walk: Capture, axis: str, own: Mapping[str, Any], unit: str) -> tuple[Floats, Floats]:
    """Degrees of tilt in each part of the rest: by the cameras, and by the inclinometer."""
    motion, wired = walk.streams["motion"], walk.holding(f"incl_{axis}")
    sine = sine_seen(motion, axis)
    raw = _means(wired, in_unit(wired, f"incl_{axis}", unit))
    return np.degrees(np.arcsin(_means(motion, sine).clip(-1, 1))), tilt_from(raw, own)


def _means(stream: Recording, values: Floats) -> Floats:
    part = np.digitize(stream.seconds - stream.seconds[0], np.linspace(*REST, PARTS + 1))
    known = [values[(part == n + 1) & np.isfinite(values)] for n in range(PARTS)]
    return np.array([own.mean() if len(own) else np.nan for own in known])
