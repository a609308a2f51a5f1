"""What counted turns mean: the gyroscope's response, tied to the accelerometer's axes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tiprig.drivers.account import Item
from tiprig.procedures.calibration import triads
from tiprig.procedures.calibration.accel import poses
from tiprig.procedures.calibration.gyro import scores, spins
from tiprig.procedures.calibration.gyro.axes import find_axes
from tiprig.procedures.calibration.gyro.clock import check_rate
from tiprig.procedures.calibration.gyro.session import Session, gather, paired
from tiprig.procedures.calibration.gyro_hand import analysis as gyro_hand
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE
from tiprig.procedures.fits.inertial.drift import BiasEstimate
from tiprig.procedures.fits.inertial.gyro import Gyroscope, fit_spins
from tiprig.procedures.fits.inertial.spin import STOP_ERROR, Arc, Spin
from tiprig.procedures.fits.triad import Triad
from tiprig.procedures.in_use import G
from tiprig.procedures.procedure import Job
from tiprig.procedures.results import Measurement, Plot, Result, Series

USUAL_BIAS = 0.02
"""Of an uncalibrated accelerometer, in g."""
FRAMES_DIFFER = (
    "The gyroscope is in the fixture's frame, but the accelerometer was not aligned, so their axes "
    "may differ by a degree or two. Record the accelerometer in the spins too."
)


def analyse(job: Job) -> Result:
    if gyro_hand.has_turns(job := paired(job)):
        return gyro_hand.analyse(job)
    session, published = gather(job), job.setup.method == "published"
    axes, axes_note = find_axes(job, session.measured)
    sensor, clock = _sensor(session, job), job.setup.standard_uncertainty("clock")

    def fit(arcs: list[Arc]) -> Triad:
        return fit_spins(arcs, axes, sensor, clock, published)

    triad = fit([spin.counted for spin in session.spins])
    scores.check_agreement(triad, session, axes)
    timed = all(spin.independently_timed for spin in session.measured)
    notes = [] if timed else check_rate(triad, session.unit)
    turns = [scores.turns(spin) for spin in session.spins]
    result = triads.triad_result(triad, session.unit, "rad/s", turns=turns)
    result.method = (
        f"Rates integrated over {sum(map(abs, turns)):.4g} turns in {len(turns)} spins, with the "
        f"bias from rest. {axes_note} " + _verification(session.spins)
    )
    result.references = ["clock", *(["fixture"] if "fixture" in triad.covariances else [])]
    bends = scores.nonlinearity(triad, session, axes)
    result.measurements = [
        *triads.part_measurements(triad, GYROSCOPE, session.unit, aligned=True),
        *triads.noise_measurement(session.rests + session.pose_rests, triad, GYROSCOPE),
        *bends,
    ]
    if all(spin.spare for spin in session.spins):
        trial = fit([spin.trial or spin.counted for spin in session.spins])
        errors = scores.spare_errors(trial, session, axes)
        result.measurements.append(scores.held_out(errors, session, job.setup))
        bars = Series("left out", np.arange(1.0, len(errors) + 1), errors, "bars")
        result.plots = [Plot("Error on turns left out", "spin", "error [%]", [bars])]
        result.advice = scores.advice(errors, session)
    else:
        notes.append(_unverified(session.spins))
        result.advice = ["Record four turns or more about each axis, with something to count them."]
    triads.state_in_use(result, "gyro", job.setup, sum(2 * abs(b.value) / 100 for b in bends))
    result.tables = [scores.table(triad, session, axes)]
    result.account += _account(session)
    result.notes = [note for spin in session.measured for note in spin.notes] + notes
    if job.setup.plan == "quick" and timed:
        result.notes += spins.target_notes(result.values)
    if not job.calibration.get("accel", {}).get("aligned", True):
        result.notes.append(
            FRAMES_DIFFER if "fixture" in triad.covariances else gyro_hand.UNALIGNED
        )
    result.notes += triads.unit_notes(triad, GYROSCOPE, session.unit)
    result.notes += triads.unlisted_notes(job.setup, result.references)
    return result


def _account(session: Session) -> list[Item]:
    rests = session.rests + session.pose_rests
    witnesses = ", ".join(dict.fromkeys(spin.counted_by for spin in session.spins))
    items = [
        Item("used", "spins", len(session.spins), f"turns counted by: {witnesses}"),
        Item("used", "rests for the bias", len(rests)),
    ]
    items += [
        Item(
            "assumed",
            f"{abs(scores.turns(spin))} whole turn{'s' * (abs(scores.turns(spin)) != 1)}",
            why=f"nothing counted them; a hand stops within {2 * math.degrees(STOP_ERROR):.0f}°",
            source=measured.rests[0].name,
        )
        for spin, measured in zip(session.spins, session.measured, strict=True)
        if spin.counted_by == "rounding"
    ]
    return items + session.account + triads.spike_items(rests)


def _unverified(measured: Sequence[Spin]) -> str:
    if any(spin.counted_by == "rounding" for spin in measured):
        return (
            "Nothing counted the turns: each spin was taken to hold the whole number nearest to "
            "what the gyroscope read, and the result could not be verified."
        )
    return "The result could not be verified, since a spin was too short to spare a turn."


def _verification(measured: Sequence[Spin]) -> str:
    if not all(spin.spare for spin in measured):
        return "Not verified."
    if all(spin.trial and spin.trial.angle == spin.counted.angle for spin in measured):
        return "Verified on further turns."
    return "Verified on the last turn of each spin, with a fit to the others."


def _sensor(session: Session, job: Job) -> Gyroscope:
    """The bias is the mean over the captures, at 0 g; or, as published, the poses' plain mean.

    The noise is that of the rests, unless the rotor shakes.
    """
    rests = session.rests + session.pose_rests
    track = poses.bias_track(rests, session.unit)
    accel = job.calibration.get("accel", {})
    if accel and (to_si := ACCELEROMETER.to_si(accel["input_unit"])):
        bias = track.mean(session.spans, np.array(accel["bias"]) * to_si / G)  # what 0 g reads
    else:
        bias = track.mean(session.spans)
        bias = replace(bias, felt=bias.felt + 3 * (USUAL_BIAS * track.per_g) ** 2)
    if job.setup.method == "published":
        plain = session.pose_rests or session.rests
        value = np.mean([rest.mean for rest in plain], axis=0)
        noise = np.sum([rest.error**2 for rest in plain], axis=0) / len(plain) ** 2
        apart = float(np.mean((value - bias.value) ** 2))
        bias = BiasEstimate(value, noise, bias.drift + apart, bias.felt)
    resting = np.median([rest.error**2 * rest.seconds for rest in rests], axis=0)
    turning = np.mean([spin.trace.density for spin in session.measured], axis=0)
    density = np.asarray(np.where(turning > 2 * resting, turning, resting), float)
    return Gyroscope(track, bias, density, session.full_scale)


def as_found(job: Job, previous: Mapping[str, Any]) -> list[Measurement]:
    if gyro_hand.has_turns(job := paired(job)):
        return gyro_hand.as_found(job, previous)
    session = gather(job)
    axes, _ = find_axes(job, session.measured)
    errors = scores.spare_errors(GYROSCOPE.stored(previous, session.unit), session, axes)
    return [scores.held_out(errors, session, job.setup)]
