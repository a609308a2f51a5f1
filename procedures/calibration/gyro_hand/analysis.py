"""What turns by hand mean: each must carry gravity from one still pose to the next."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration import triads
from tiprig.procedures.calibration.accel import poses
from tiprig.procedures.calibration.gyro.clock import check_rate
from tiprig.procedures.calibration.gyro_hand.turns import CLOCK, PREFIX, gather
from tiprig.procedures.calibration.triads import GYROSCOPE
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.inertial.gyro import bend_covariance, bias_covariances
from tiprig.procedures.fits.inertial.hand_turns import HandTurn, fit_hand_turns, miss
from tiprig.procedures.fits.triad import Triad, angle_between, scale_covariance, summed
from tiprig.procedures.procedure import Job
from tiprig.procedures.results import Measurement, Plot, Result, Series
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import rms_of_readings

UNALIGNED = (
    "The gyroscope's axes agree with the accelerometer's own. Those were not aligned, so the "
    "rotation from them to the tip is unknown."
)


def from_files(recordings: Sequence[Recording], setup: Setup) -> list[Capture]:
    return [
        Capture({"tip": tip}, name=f"{PREFIX}file-{n:02}") for n, tip in enumerate(recordings, 1)
    ]


def has_turns(job: Job) -> bool:
    return bool(job.named(PREFIX))


def analyse(job: Job) -> Result:
    found = gather(job)
    fit = fit_hand_turns(found.turns)
    if np.linalg.det(fit.triad.response) < 0:
        raise BadCapture(
            "The gyroscope's axes are a mirror image of the accelerometer's. Check the order and "
            "the signs of the columns."
        )
    bias = poses.bias_track(found.rests, found.unit).mean(np.array(found.spans))
    clock = job.setup.standard_uncertainty("clock")
    own = {
        ("turns" if source == "noise" else source): part
        for source, part in fit.triad.covariances.items()
    }
    own["clock"] = scale_covariance(fit.triad.response, clock)
    full_scale, assumed = GYROSCOPE.full_scale(job.named(PREFIX)[0].streams["tip"])
    own["nonlinearity"] = bend_covariance(fit.triad.response, fit.pace, full_scale)
    triad = Triad(
        fit.triad.response,
        bias.value,
        summed(own, bias_covariances(bias), triads.frame_covariances(fit.triad, job)),
        {"turns": fit.triad.freedom["noise"]},
    )
    notes = [] if CLOCK in job.captures else check_rate(triad, found.unit)
    result = triads.triad_result(triad, found.unit, "rad/s", hand_turns=len(fit.kept))
    result.method = (
        f"{len(fit.kept)} turns by hand, each of which must carry gravity from one still pose to "
        "the next, in the accelerometer's frame. Verified by leaving out each turn in turn."
    )
    result.references = [name for name in ("clock", "fixture") if name in triad.covariances]
    result.measurements = [
        *triads.part_measurements(triad, GYROSCOPE, found.unit, aligned=True),
        *triads.noise_measurement(found.rests, triad, GYROSCOPE),
        _held_out(fit.left_out, found.turns, job.setup),
    ]
    triads.state_in_use(result, "gyro", job.setup)
    bars = Series(
        "left out", np.arange(1.0, len(found.turns) + 1), np.degrees(fit.left_out), "bars"
    )
    result.plots = [Plot("Error on turns left out", "turn", "error [deg]", [bars])]
    result.notes = notes + triads.unlisted_notes(job.setup, result.references)
    result.notes += [] if "fixture" in triad.covariances else [UNALIGNED]
    outliers = [
        (turn.name, f"an outlier, {np.degrees(size):.1f}° from the others' fit")
        for turn, size in zip(found.turns, fit.left_out, strict=True)
        if turn not in fit.kept
    ]
    scored = "it still counts in the error on turns left out"
    result.account += [
        Item("used", "turns", len(fit.kept)),
        Item("used", "rests for the bias", len(found.rests)),
        *(Item("left out", name, why=f"{why}; {scored}") for name, why in outliers),
        *found.account,
        *triads.spike_items(found.rests),
        *assumed,
    ]
    result.advice = [
        f"{name.capitalize()} is {why}: it was knocked, or too fast for the gyroscope's range. "
        "Turn more slowly, and set the tip down gently."
        for name, why in outliers[:3]
    ]
    return result


def _held_out(misses: Floats, turns: Sequence[HandTurn], setup: Setup) -> Measurement:
    """The misses, relative to the RMS angle between the poses."""
    typical = np.sqrt(np.mean([angle_between(turn.before, turn.after) ** 2 for turn in turns]))
    scatter = np.full(len(misses), 100 * np.median(misses) / typical)
    clock = {"clock": 100 * setup.standard_uncertainty("clock")}
    return rms_of_readings("held_out", 100 * misses / typical, scatter, "%", clock)


def as_found(job: Job, previous: Mapping[str, Any]) -> list[Measurement]:
    found = gather(job)
    matrix = GYROSCOPE.stored(previous, found.unit).matrix
    misses = np.array([np.linalg.norm(miss(matrix, turn)[0]) for turn in found.turns])
    return [_held_out(misses, found.turns, job.setup)]
