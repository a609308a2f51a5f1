"""Magnetometer: an ellipsoid from a guided tumble, aligned by the constant dip angle."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration import triads
from tiprig.procedures.calibration.poses import describe_side
from tiprig.procedures.calibration.triads import ACCELEROMETER, MAGNETOMETER
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.ellipsoid import fit_ellipsoid, sphere_centre
from tiprig.procedures.fits.magnetometer import CELLS, MagFit, align_by_dip, fit_tumble, visits
from tiprig.procedures.fits.triad import Triad, summed, unit
from tiprig.procedures.procedure import Job, Procedure
from tiprig.procedures.quality import check_channels, check_timing
from tiprig.procedures.results import Measurement, Plot, Result, Series
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import rms_measurement
from tiprig.procedures.verdict import Limit

PREFIX = "mag-tumble"
SECONDS = 45.0
WANTED_COVERAGE = 0.9
HINTS, HINT_SECONDS = 10, 4.0
UNALIGNED = (
    "Not aligned: the matrix is symmetric, so its rotation against the accelerometer is unknown. "
    "That needs accelerometer columns in a known unit, from a slow tumble in a steady field."
)


def capture(ctx: Context) -> None:
    ctx.take(PREFIX, partial(_tumble, ctx), lambda made: fit_tumble(_samples([made])[0]))


def _tumble(ctx: Context) -> Capture:
    text = "Hold the tip a metre from any iron, and turn it slowly to face every way."
    ctx.ask(Prompt("pose", "Pick up the tip, and hold it upright.", params={"up": [0, 0, 1]}))
    with ctx.recording("tip") as recorder:
        ctx.ask(Prompt("tumble", text, "cue", {"seconds": SECONDS, "toward": None}))
        while recorder.elapsed < SECONDS - 1e-6:
            recorder.wait(min(3.0, SECONDS - recorder.elapsed))
            _unvisited(ctx, recorder.stream("tip"), SECONDS - recorder.elapsed)
        for _ in range(HINTS):
            missing = _unvisited(ctx, recorder.stream("tip"), HINT_SECONDS)
            if len(missing) <= (1 - WANTED_COVERAGE) * len(CELLS):
                break
            toward = ctx.setup.mounting @ missing[(missing @ missing.T > 0.8).sum(axis=1).argmax()]
            text = f"Point the tip's {describe_side(toward)} along the field, and wave it about."
            params = {"seconds": HINT_SECONDS, "toward": toward.tolist()}
            ctx.ask(
                Prompt("tumble", f"{text} (In Europe: north, and steeply down.)", "cue", params)
            )
            recorder.wait(HINT_SECONDS)
        return Capture(recorder.streams())


def _unvisited(ctx: Context, tip: Recording, seconds_left: float) -> Floats:
    """Show the coverage so far, and give the directions that the field has not taken."""
    samples, seen = tip.vector("mag"), np.zeros(len(CELLS), bool)
    samples = samples[np.isfinite(samples).all(axis=1)]
    if len(samples) > 10 and np.ptp(samples) > 30 * np.diff(samples, axis=0).std():
        seen[visits(samples - sphere_centre(samples))] = True
    share = float(seen.mean())
    ctx.show(f"{share:.0%} of directions covered", share, seconds_left, coverage=share)
    return CELLS[~seen]


def from_files(recordings: Sequence[Recording], setup: Setup) -> list[Capture]:
    return [Capture({"tip": tip}, name=f"{PREFIX}-{n:02}") for n, tip in enumerate(recordings, 1)]


def _samples(captures: Sequence[Capture]) -> tuple[Floats, np.ndarray, str]:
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
    return align_by_dip(fit.triad, samples[calm], unit(forces[rows][calm]))


def analyse(job: Job) -> Result:
    samples, rows, raw_unit = _samples(job.named(PREFIX))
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
        + "Verified on a fifth of the samples, with a fit to the rest."
    )
    result.references = ["fixture"] if "fixture" in triad.covariances else []
    result.measurements = [_held_out(samples[fit.kept])]
    sizes = np.linalg.norm(triad.correct(samples), axis=1)
    series = [Series("corrected", rows[fit.kept].astype(float), sizes[fit.kept])]
    result.plots = [
        Plot("Size of the field", "sample", f"field [{raw_unit}]", series, {"mean": fit.field})
    ]
    spikes = int((~fit.kept).sum())
    result.notes = notes + ([f"Samples left out as spikes: {spikes}."] if spikes else [])
    return result


def _held_out(samples: Floats) -> Measurement:
    """Every fifth stretch of the tumble, under a fit to the others."""
    left_out = np.arange(len(samples)) * 200 // len(samples) % 5 == 2
    trial = fit_ellipsoid(samples[~left_out])
    return _size_error(np.linalg.norm(trial.normalise(samples[left_out]), axis=1))


def _size_error(sizes: Floats) -> Measurement:
    return rms_measurement("held_out", 100 * (sizes - 1), "%")


def as_found(job: Job, previous: Mapping[str, Any]) -> list[Measurement]:
    """The field differs from place to place, so only the constancy of its size is judged."""
    samples, _, raw_unit = _samples(job.named(PREFIX))
    if raw_unit != previous["input_unit"]:
        raise BadCapture(f"It is for readings in {previous['input_unit']}, not in {raw_unit}.")
    samples = samples[fit_tumble(samples).kept]
    sizes = np.linalg.norm((samples - previous["bias"]) @ np.transpose(previous["matrix"]), axis=1)
    return [_size_error(sizes / sizes.mean())]


PROCEDURE = Procedure(
    "mag",
    "Magnetometer",
    25,
    capture,
    analyse,
    (Limit("held_out", "Error in the field's size on samples left out", 3.0, "%"),),
    needs=("tip",),
    channels=MAGNETOMETER.channels,
    from_files=from_files,
    as_found=as_found,
    seconds=lambda setup: 70.0,
    advice="Move away from the motor, steel furniture and reinforced floors, and tumble slowly.",
)
