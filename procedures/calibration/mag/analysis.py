"""What a tumble means: an ellipsoid, aligned by the constant dip angle."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration import triads
from tiprig.procedures.calibration.triads import ACCELEROMETER, MAGNETOMETER
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.magnetometer import MagFit, align_by_dip, fit_tumble
from tiprig.procedures.fits.triad import Triad, summed, unit
from tiprig.procedures.procedure import Job
from tiprig.procedures.quality import check_channels, check_timing
from tiprig.procedures.results import Measurement, Plot, Result, Series
from tiprig.procedures.setup import Setup
from tiprig.procedures.smoothing import running_median
from tiprig.procedures.uncertainty import rms_measurement

PREFIX = "mag-tumble"
UNALIGNED = (
    "Not aligned: the matrix is symmetric, so its rotation against the accelerometer is unknown. "
    "That needs accelerometer columns in a known unit, from a slow tumble in a steady field."
)


def from_files(recordings: Sequence[Recording], setup: Setup) -> list[Capture]:
    return [Capture({"tip": tip}, name=f"{PREFIX}-{n:02}") for n, tip in enumerate(recordings, 1)]


def tumble_samples(captures: Sequence[Capture]) -> tuple[Floats, np.ndarray, str]:
    """The finite samples, which rows they are, and their unit: any will do."""
    tips = [capture.streams["tip"] for capture in captures]
    if not tips:
        raise BadCapture("No tumble was recorded. Turn the tip slowly to face every way.")
    raw_unit = tips[0].unit(*MAGNETOMETER.channels)
    for tip in tips:
        check_channels(tip, MAGNETOMETER.channels, max_missing=0.95)
        if "declared_rate" in tip.info and "host_seconds" in tip.info:
            check_timing(tip, max_lost=0.2)
    samples = np.vstack([MAGNETOMETER.read(tip, raw_unit) for tip in tips])
    rows = np.flatnonzero(np.isfinite(samples).all(axis=1))
    return samples[rows], rows, raw_unit


def _forces(job: Job) -> Floats | None:
    """The accelerometer beside each row, in m/s²; corrected where this run calibrated it."""
    tips = [capture.streams["tip"] for capture in job.named(PREFIX)]
    if not all(tip.has(*ACCELEROMETER.channels) and tip.units.get("acc_x") for tip in tips):
        return None
    raw_unit = ACCELEROMETER.unit(tips[0])
    raw = np.vstack([ACCELEROMETER.read(tip, raw_unit) for tip in tips])
    if "accel" in job.calibration:
        return ACCELEROMETER.stored(job.calibration["accel"], raw_unit).correct(raw)
    to_si = ACCELEROMETER.to_si(raw_unit)
    return raw * to_si if to_si else None


def _align(job: Job, fit: MagFit, samples: Floats, rows: np.ndarray) -> tuple[Triad, float] | None:
    forces = None if job.setup.method == "published" else _forces(job)
    if forces is None:
        return None
    calm = fit.kept & (np.abs(np.linalg.norm(forces[rows], axis=1) - 9.81) < 0.7)
    if calm.sum() < 30:
        return None
    return align_by_dip(fit.triad, samples[calm], unit(forces[rows][calm]), fit.stretches[calm])


def analyse(job: Job) -> Result:
    samples, rows, raw_unit = tumble_samples(job.named(PREFIX))
    fit = fit_tumble(samples)
    triad, facts, notes = fit.triad, {}, [UNALIGNED]
    if aligned := _align(job, fit, samples, rows):
        triad, facts = aligned[0], {"dip": math.degrees(aligned[1])}
        frame = triads.frame_covariances(triad, job)
        triad = replace(triad, covariances=summed(triad.covariances, frame))
        uncalibrated = (
            "Aligned to the uncalibrated accelerometer, whose errors are not in the uncertainty. "
            "Calibrate the accelerometer in the same run to remove them."
        )
        notes = [] if "accel" in job.calibration else [uncalibrated]
    result = triads.triad_result(
        triad, raw_unit, raw_unit, field=fit.field, coverage=fit.coverage, aligned=bool(aligned)
    )
    result.values.update(facts)
    result.units.update(field=raw_unit, dip="deg")
    result.method = (
        "Ellipsoid fit to a tumble, scaled to the geometric mean radius"
        + (", and turned to make the dip angle constant. " if aligned else ". ")
        + "Verified on each sixth of the tumble in turn, with a fit to the rest."
    )
    result.references = ["fixture"] if "fixture" in triad.covariances else []
    usable = ~_spikes(fit.kept)
    result.measurements = [_size_error(1 + fit.left_out[usable])]
    triads.state_in_use(result, "mag", job.setup)
    sizes = np.linalg.norm(triad.correct(samples), axis=1)
    series = [Series("corrected", rows[usable].astype(float), sizes[usable])]
    result.plots = [
        Plot("Size of the field", "sample", f"field [{raw_unit}]", series, {"mean": fit.field})
    ]
    recorded = sum(len(capture.streams["tip"]) for capture in job.named(PREFIX))
    far = "they lie far from the ellipsoid; they still count in the error on samples left out"
    result.account = triads.counted(
        Item("used", "samples", int(fit.kept.sum()), f"they face {fit.coverage:.0%} of all ways"),
        Item("left out", "rows", recorded - len(rows), "a value is missing"),
        Item("left out", "samples", int((~usable).sum()), "spikes"),
        Item("left out", "samples", int((usable & ~fit.kept).sum()), far),
    )
    result.notes, result.advice = notes, _advice(fit, usable)
    return result


def _spikes(kept: np.ndarray) -> np.ndarray:
    """The rejected samples that stand alone or in twos. A longer run is a disturbed field."""
    return ~kept & (running_median((~kept).astype(float), ends="mirror") == 0)


def _advice(fit: MagFit, usable: np.ndarray) -> list[str]:
    errors, stretches = fit.left_out[usable], fit.stretches[usable]
    if np.diff(errors).std() > 1.2 * errors.std():
        return [
            "The error changes from one sample to the next, so it is noise and not iron. Switch "
            "off motors nearby, and check the magnetometer's range and filter."
        ]
    sizes = np.array([np.mean(errors[stretches == n] ** 2) for n in np.unique(stretches)])
    if sizes.max() > 4 * np.median(sizes):
        first, last = np.flatnonzero(fit.stretches == np.unique(stretches)[sizes.argmax()])[[0, -1]]
        where = f"{first / len(usable):.0%} and {last / len(usable):.0%} of the way"
        return [f"The field was disturbed between {where}. Tumble in one spot, away from iron."]
    return []


def _size_error(sizes: Floats) -> Measurement:
    return rms_measurement("held_out", 100 * (sizes - 1), "%")


def as_found(job: Job, previous: Mapping[str, Any]) -> list[Measurement]:
    """The field differs from place to place, so only the constancy of its size is judged."""
    samples, _, raw_unit = tumble_samples(job.named(PREFIX))
    if raw_unit != previous["input_unit"]:
        raise BadCapture(f"It is for readings in {previous['input_unit']}, not in {raw_unit}.")
    samples = samples[~_spikes(fit_tumble(samples).kept)]
    sizes = np.linalg.norm((samples - previous["bias"]) @ np.transpose(previous["matrix"]), axis=1)
    return [_size_error(sizes / sizes.mean())]
