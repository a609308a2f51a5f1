"""What the poses say beside the coefficients: their account, their plot, and what went wrong."""

from typing import Any

import numpy as np

from tiprig.drivers.account import Item
from tiprig.procedures.calibration import triads
from tiprig.procedures.calibration.accel.field import ScalarField, size_errors
from tiprig.procedures.fits.inertial.scalar_field import SMALLEST_OUTLIER, USUAL_SKEW
from tiprig.procedures.fits.triad import Triad
from tiprig.procedures.results import Plot, Result, Series, Table

LABELS = {"fit": "fitted", "doubted": "doubted", "check": "left out", "rejected": "rejected"}
PAIRS = ("x-y", "x-z", "y-z")
SHAKY = 3.0
"""Times the noise of the quiet poses."""
MORE_POSES = "Record 15 or more poses, slanted ones too."


def unmeasured_skews(triad: Triad) -> list[str]:
    """The pairs of axes whose angle owes more to the data sheet than to the poses."""
    if "skew" not in triad.covariances:
        return []
    assumed = np.diag(triad.propagate(lambda t: t.skews)["skew"]) / USUAL_SKEW**2
    return [pair for pair, share in zip(PAIRS, assumed, strict=True) if share > 0.25]


def describe(result: Result, field: ScalarField, gravity: float) -> None:
    errors, roles = size_errors(field.triad, field.poses, gravity), np.array(field.roles)
    numbers = np.arange(1.0, len(errors) + 1)
    series = [
        Series(label, numbers[roles == role], errors[roles == role], "points")
        for role, label in LABELS.items()
        if role in field.roles
    ]
    result.plots = [Plot("Residual by pose", "pose", "error in size [m/s^2]", series)]
    rows: list[list[Any]] = [
        [pose.name, LABELS[role], round(pose.seconds, 1), float(error)]
        for pose, role, error in zip(field.poses, field.roles, errors, strict=True)
    ]
    result.tables = [Table("Poses", ["pose", "use", "held [s]", "error [m/s^2]"], rows)]
    result.account += _account(field)
    result.notes += _warnings(field, gravity)
    result.advice = _advice(field, gravity)


def _shaky(field: ScalarField) -> int:
    noises = np.array([pose.noise for pose in field.poses])
    quiet = np.quantile(noises, 0.1)
    return int((noises > SHAKY * quiet).sum()) if quiet else 0


def _account(field: ScalarField) -> list[Item]:
    fitted = [
        p for p, role in zip(field.poses, field.roles, strict=True) if role in ("fit", "doubted")
    ]
    scored = "it still counts in the error on poses left out"
    items = [
        Item("used", "poses", len(fitted), f"{sum(pose.count for pose in fitted)} samples"),
        Item("used", "poses with less weight", _shaky(field), "of those; the tip trembled"),
        Item("used", "poses only to verify", field.roles.count("check")),
        *(
            Item(
                "left out",
                pose.name,
                why=f"an outlier, {error:+.3g} m/s² from the others; {scored}",
            )
            for pose, role, error in zip(field.poses, field.roles, field.held_out, strict=True)
            if role == "rejected"
        ),
        *triads.spike_items(field.poses),
    ]
    if "check" not in field.roles and field.verified:
        why = "no other pose can predict them, so they are fitted but not verified"
        count = int(np.isnan(field.held_out).sum())
        items.append(Item("left out", "poses from the error on poses left out", count, why))
    if pairs := unmeasured_skews(field.triad):
        why = f"to within {np.degrees(2 * USUAL_SKEW):.1f}°, as data sheets give"
        items.append(Item("assumed", f"that the {', '.join(pairs)} axes are square", why=why))
    return triads.counted(*items)


def _disagree(field: ScalarField, gravity: float) -> bool:
    noise = np.median([pose.error / field.triad.gains for pose in field.poses])
    return bool(field.excess > max(SMALLEST_OUTLIER * gravity, 3 * noise))


def _warnings(field: ScalarField, gravity: float) -> list[str]:
    notes = []
    if pairs := unmeasured_skews(field.triad):
        notes.append(
            f"The skew (non-orthogonality) of the {', '.join(pairs)} axes was not measured, since "
            f"no pose lies between them. The uncertainty is wider for it. {MORE_POSES}"
        )
    if doubted := field.named("doubted"):
        notes.append(
            f"A pose disagrees with the rest, but there are too few to do without it or to tell "
            f"which it is: {', '.join(doubted)}. The uncertainty is wider for it. {MORE_POSES}"
        )
    elif _disagree(field, gravity):
        notes.append(
            f"The poses disagree by {field.excess:.2g} m/s², far more than their noise, and no one "
            "pose can be blamed. The uncertainty is wider for it."
        )
    return notes


def _advice(field: ScalarField, gravity: float) -> list[str]:
    """For a missed limit on the poses left out, on the noise, or on what was not measured."""
    advice = []
    if unmeasured_skews(field.triad) or not field.verified:
        advice.append(f"There are too few poses to measure and verify everything. {MORE_POSES}")
    errors = np.nan_to_num(np.abs(field.held_out))
    worst = int(errors.argmax())
    if errors[worst] ** 2 > 0.6 * errors @ errors and errors[worst] > SMALLEST_OUTLIER * gravity:
        advice.append(
            f"Most of the error is in one pose ({field.poses[worst].name}), not in the tip. Take "
            "it again on a firm rest, and add others that face nearly that way."
        )
    if _shaky(field) > len(field.poses) / 5:
        advice.append("The tip trembled in many poses. Rest it on something firm, and let go.")
    warmth = np.ptp([pose.temperature for pose in field.poses])
    if warmth > 1.5:
        advice.append(f"The tip's temperature moved by {warmth:.1f} K. Let it warm up first.")
    elif _disagree(field, gravity) and not advice:
        advice.append(
            "All the poses scatter, though each is quiet: the bias moves, or the part is not "
            "linear. Let the tip warm up, and try again. If it fails again, replace the IMU."
        )
    return advice
