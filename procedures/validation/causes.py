"""Why a walk or a swing missed its limits: the likeliest cause first, from how it missed."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tiprig.procedures.results import Measurement
from tiprig.procedures.validation.scoring import sensors
from tiprig.procedures.validation.truth import rotations
from tiprig.procedures.validation.truth.signals import known
from tiprig.procedures.validation.truth.trial import Trial
from tiprig.procedures.verdict import Limit

NEAR = 0.8
"""The share of its limit from which a figure needs explaining."""
OFF = 0.4
"""Degrees from which a sensor counts as disagreeing with the truth."""
OTHER_AXES = 20.0


def advice_from(
    trial: Trial, measurements: Sequence[Measurement], limits: Sequence[Limit]
) -> list[str]:
    """A sensor's own error comes before an estimator's, which it would explain."""
    bounds = {limit.name: limit.value for limit in limits}
    judged = [m for m in measurements if m.name in bounds]
    shares = {m.name: (abs(m.value) + m.uncertainty) / bounds[m.name] for m in judged}
    if not shares or not trial.truth.complete:
        return []
    high = {m.name: m.value for m in judged if shares[m.name] >= NEAR}
    found = list(_of_the_sensors(trial, high)) if high else []
    return found or list(_of_the_estimators(trial, high))


def _of_the_sensors(trial: Trial, high: dict[str, float]) -> Iterator[str]:
    filmed = trial.truth.kind != "encoder"
    askew = _askew(trial) if filmed else 0.0
    if askew > OTHER_AXES:
        yield (
            f"The tip's axes are {askew:.0f}° from the markers'. Check tip.mounting in the bench "
            "file, and which way round the tip sits on the crutch."
        )
        return
    if "gyro_bias" in high:
        yield (
            f"The gyroscope's bias is off by {high['gyro_bias']:.2f} deg/s, and taking it again "
            "at rest did not mend that. Check the serial; let the tip warm up, and hold it still "
            "at the start."
        )
    if "gyro_gain" in high and askew < 4:
        yield (
            f"The gyroscope reads {high['gyro_gain']:+.1f}% in motion. The tip may have slipped "
            "in its clamp during the spins, or be another tip. Check both, and take the gyro "
            "step again."
        )
    if "rest_gravity" in high:
        yield (
            f"The size of gravity reads {high['rest_gravity']:+.3f} m/s² off, so the "
            "accelerometer has changed since its poses: the tip was still warming, was restarted, "
            "or is another. Let it warm up, and take the accel step again."
        )
    if high.keys() & {"rest_tilt", "tilt_rms", "gyro_error", "pitch_rms"}:
        yield from _of_the_tilt(trial, askew, filmed)


def _of_the_tilt(trial: Trial, askew: float, filmed: bool) -> Iterator[str]:
    """Of accelerometer, inclinometer, gyroscope and truth, the odd one out is to blame."""
    worst = {name: max(m.value for m in each) for name, each in sensors.rest_tilts(trial).items()}
    acc = worst.pop("acc", 0.0)
    incl = max(worst.values(), default=math.nan)
    if not filmed:  # then the truth's vertical is the accelerometer's, and its axis the gyro's
        if incl > max(OFF, 2 * acc):
            yield (
                f"The inclinometer and the accelerometer differ by {incl:.1f}° at rest. Check the "
                "zero of the protractor or table, then that the clamp is square; take both steps "
                "again."
            )
        elif acc > OFF:
            yield (
                f"The accelerometer and the gyroscope differ by {acc:.1f}° on how the tip turned. "
                "Check that the clamp is square and tight, and take both steps again."
            )
    elif incl > max(OFF, 2 * acc):
        yield (
            f"The inclinometer alone is {incl:.1f}° off at rest. Check the zero of the protractor "
            "or table that it was calibrated on, and take the inclinometer step again."
        )
    elif acc > OFF and incl < acc / 2:
        yield (
            f"The accelerometer is {acc:.1f}° off at rest. Its bias has moved, or the clamp was "
            "crooked. Let the tip warm up, and take the accel step again."
        )
    elif askew > OFF and acc > OFF:
        yield (
            f"All of the tip's sensors are turned by {askew:.1f}° against the markers. Check that "
            "the tip and the markers sit tight and square on the crutch."
        )
    elif acc > OFF:
        yield (
            f"The tip and the cameras differ by {acc:.1f}° on which way is up, but turn alike. "
            "Level the cameras' ground plane again; if it is level, take the accel step again."
        )
    elif askew > OFF:
        yield (
            f"The gyroscope's axes are turned by {askew:.1f}° against the markers'. Check that "
            "the tip is not twisted on the crutch, and that the clamp's faces are square."
        )


def _askew(trial: Trial) -> float:
    """Degrees by which the gyroscope's axes are turned against the truth's."""
    measured, true = sensors.rates(trial)
    both = known(measured, true)
    if both.sum() < 50:
        return 0.0
    turn = rotations.horn(*(each[both] - each[both].mean(axis=0) for each in (measured, true)))
    return math.degrees(np.linalg.norm(rotations.to_vectors(turn[None])))


def _of_the_estimators(trial: Trial, high: dict[str, float]) -> Iterator[str]:
    if trial.truth.kind == "encoder":
        return
    if "distance" in high:
        yield (
            f"The distance is {high['distance']:+.1f}% off, though the sensors are right at rest. "
            "Check the lever and foot radius in the bench file, and that the foot does not slide; "
            "if they are right, take the accel step again."
        )
    if "pitch_rms" in high:
        yield (
            "The sensors are right, but the pitch estimator, which needs the force to find each "
            "stance, is not. Lean on the crutch at each step, and check the force calibration."
        )
    if high.keys() & {"gyro_error", "tilt_rms"}:
        yield (
            "The tip and the markers agree at rest but not in motion, so something is loose. "
            "Tighten the tip and the markers on the crutch."
        )
