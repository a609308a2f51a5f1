"""What counted turns mean: the gyroscope's response, tied to the accelerometer's axes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration import triads
from tiprig.procedures.calibration.accel import analysis as accel
from tiprig.procedures.calibration.accel import poses
from tiprig.procedures.calibration.gyro import spins
from tiprig.procedures.calibration.gyro.axes import find_axes
from tiprig.procedures.calibration.gyro.measuring import MeasuredSpin, measure_spin, spin_circle
from tiprig.procedures.calibration.gyro_hand import analysis as gyro_hand
from tiprig.procedures.calibration.triads import GYROSCOPE
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.inertial.alignment import SpinAxes
from tiprig.procedures.fits.inertial.drift import FILES_APART, BiasEstimate, BiasTrack
from tiprig.procedures.fits.inertial.gyro import arc_errors, fit_spins
from tiprig.procedures.fits.inertial.spin import Arc, Spin
from tiprig.procedures.fits.inertial.still import Still
from tiprig.procedures.fits.inertial.turn_marks import TURN
from tiprig.procedures.fits.triad import Triad
from tiprig.procedures.procedure import Job
from tiprig.procedures.results import Measurement, Plot, Result, Series, Table
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import rms_of_readings

FRAMES_DIFFER = (
    "The gyroscope is in the fixture's frame, but the accelerometer was not aligned, so their axes "
    "may differ by a degree or two. Record the accelerometer in the spins too."
)
RATES = "rates-"
"""Names the spins that play no part in aligning the accelerometer."""


@dataclass(frozen=True)
class Session:
    """The spins and rests of a run, on one clock."""

    measured: list[MeasuredSpin]
    spins: list[Spin]
    rests: list[Still]
    pose_rests: list[Still]
    spans: Floats
    """Of the captures."""
    unit: str


def from_files(recordings: Sequence[Recording], setup: Setup) -> list[Capture]:
    """A file for each spin; or still poses with turns by hand between them."""
    if all(poses.count_poses(tip) > 3 for tip in recordings):
        return gyro_hand.from_files(recordings, setup)
    captures = [Capture({"tip": tip}) for tip in recordings]
    return [
        replace(capture, name=f"{'spin-' if spin_circle(capture) else RATES}file-{number:02}")
        for number, capture in enumerate(captures, 1)
    ]


def gather(job: Job) -> Session:
    own = [c for c in job.named("spin-") if not c.name.startswith(accel.SPIN_FILES)]
    own += job.named(RATES)
    if not own:
        raise BadCapture("No spins were recorded. Record one about each axis: rest, then turns.")
    raw_unit = GYROSCOPE.unit(own[0].streams["tip"])
    measured = [measure_spin(c, raw_unit, job.setup.method == "published") for c in own]
    if missing := [name for n, name in enumerate("xyz") if all(m.spin.axis != n for m in measured)]:
        raise BadCapture(
            f"There is no spin about the sensor's {' or '.join(missing)} axis. "
            "Record at least one about each of the three."
        )
    still = job.named(poses.PREFIX) if "host_start" in own[0].streams["tip"].info else []
    tips = [capture.streams["tip"] for capture in own + still]
    starts = [tip.info.get("host_start", n * FILES_APART) for n, tip in enumerate(tips)]
    spans = np.array([[at, at + tip.duration] for at, tip in zip(starts, tips, strict=True)])
    pose_rests = poses.gyro_rests(still, raw_unit)
    timed = list(zip(measured, starts, strict=False))
    rests = [replace(rest, time=rest.time + at) for m, at in timed for rest in m.rests]
    return Session(
        measured, [m.spin.later(at) for m, at in timed], rests, pose_rests, spans, raw_unit
    )


def analyse(job: Job) -> Result:
    if gyro_hand.has_turns(job):
        return gyro_hand.analyse(job)
    session, published = gather(job), job.setup.method == "published"
    axes, axes_note = find_axes(job, session.measured)
    rests = session.rests + session.pose_rests
    track = BiasTrack(rests)
    bias = _bias(session, track, published)
    density = _noise_density(rests, session.measured)
    clock = job.setup.standard_uncertainty("clock")

    def fit(arcs: list[Arc]) -> Triad:
        return fit_spins(arcs, axes, track, bias, density, clock, published)

    triad = fit([spin.counted for spin in session.spins])
    _check_agreement(triad, session, axes)
    timed = all(spin.independently_timed for spin in session.measured)
    notes = [] if timed else triads.check_rate(triad, session.unit)
    turns = [round(spin.counted.angle / TURN) for spin in session.spins]
    result = triads.triad_result(triad, session.unit, "rad/s", turns=turns)
    result.method = (
        f"Rates integrated over {sum(map(abs, turns))} whole turns in {len(turns)} spins, with the "
        f"bias from rest. {axes_note} " + _verification(session.spins)
    )
    result.references = ["clock", *(["fixture"] if "fixture" in triad.covariances else [])]
    result.measurements = [
        *triads.part_measurements(triad, GYROSCOPE, session.unit, aligned=True),
        triads.noise_measurement(rests, triad, GYROSCOPE),
    ]
    if all(spin.spare for spin in session.spins):
        trial = fit([spin.trial or spin.counted for spin in session.spins])
        errors = _spare_errors(trial, session, axes)
        result.measurements.append(_held_out(errors, session, job.setup))
        bars = Series("left out", np.arange(1.0, len(errors) + 1), errors, "bars")
        result.plots = [Plot("Error on turns left out", "spin", "error [%]", [bars])]
    else:
        notes.append(
            "Nothing counted the turns: each file was taken to hold the whole number nearest to "
            "what the gyroscope read, and the result could not be verified."
        )
    triads.state_in_use(result, "gyro", job.setup)
    result.tables = [_table(triad, session, axes)]
    result.notes = [note for spin in session.measured for note in spin.notes] + notes
    result.notes += _spike_notes(session.measured)
    if job.setup.plan == "quick" and timed:
        result.notes += spins.target_notes(result.values)
    if not job.calibration.get("accel", {}).get("aligned", True):
        result.notes.append(
            FRAMES_DIFFER if "fixture" in triad.covariances else gyro_hand.UNALIGNED
        )
    result.notes += triads.unit_notes(triad, GYROSCOPE, session.unit)
    result.notes += triads.unlisted_notes(job.setup, result.references)
    return result


def _spike_notes(measured: Sequence[MeasuredSpin]) -> list[str]:
    spiked = [f"{spin.name} ({spin.trace.spikes})" for spin in measured if spin.trace.spikes]
    return [f"Samples replaced as spikes: {', '.join(spiked)}."] if spiked else []


def _verification(measured: Sequence[Spin]) -> str:
    if not all(spin.spare for spin in measured):
        return "Not verified."
    if all(spin.trial and spin.trial.angle == spin.counted.angle for spin in measured):
        return "Verified on further turns."
    return "Verified on the last turn of each spin, with a fit to the others."


def _noise_density(rests: Sequence[Still], measured: Sequence[MeasuredSpin]) -> Floats:
    """That of the rests, unless the rotor shakes."""
    resting = np.median([rest.error**2 * rest.seconds for rest in rests], axis=0)
    turning = np.mean([spin.trace.density for spin in measured], axis=0)
    return np.asarray(np.where(turning > 2 * resting, turning, resting), float)


def _bias(session: Session, track: BiasTrack, published: bool) -> BiasEstimate:
    """The mean over the captures; or, as published, the plain mean of the poses."""
    best = track.mean(session.spans)
    if not published:
        return best
    rests = session.pose_rests or session.rests
    value = np.mean([rest.mean for rest in rests], axis=0)
    noise = np.sum([rest.error**2 for rest in rests], axis=0) / len(rests) ** 2
    return BiasEstimate(value, noise, best.drift + float(np.mean((value - best.value) ** 2)))


def _counted_errors(triad: Triad, session: Session, axes: SpinAxes) -> Floats:
    """In %, along each spin's axis, with the bias of its own rests."""
    errors = []
    for measured, direction in zip(session.measured, axes.directions, strict=True):
        bias = np.mean([rest.mean for rest in measured.rests], axis=0)
        errors.append(
            arc_errors(triad.matrix, bias, [measured.spin.counted], direction) @ direction
        )
    return 100 * np.concatenate(errors)


def _check_agreement(triad: Triad, session: Session, axes: SpinAxes) -> None:
    errors = np.abs(_counted_errors(triad, session, axes))
    if errors.max() > 2:
        raise BadCapture(
            f"Spins about the {'xyz'[session.spins[errors.argmax()].axis]} axis disagree by "
            f"{2 * errors.max():.0f}%: turns were miscounted, or the files differ in sample rate "
            "or range. Check them, and record that axis again."
        )


def _spare_errors(triad: Triad, session: Session, axes: SpinAxes) -> Floats:
    spare = [spin.spare or spin.counted for spin in session.spins]
    return 100 * np.linalg.norm(
        arc_errors(triad.matrix, triad.bias, spare, axes.directions), axis=1
    )


def _held_out(errors: Floats, session: Session, setup: Setup) -> Measurement:
    spare = [spin.spare or spin.counted for spin in session.spins]
    timing = np.array([100 * arc.error / abs(arc.angle) for arc in spare])
    clock = {"clock": 100 * setup.standard_uncertainty("clock")}
    return rms_of_readings("held_out", errors, timing, "%", clock)


def _table(triad: Triad, session: Session, axes: SpinAxes) -> Table:
    errors = _counted_errors(triad, session, axes)
    rows: list[list[Any]] = [
        [
            measured.name,
            "xyz"[spin.axis],
            round(spin.counted.angle / TURN),
            spin.counted_by,
            round(math.degrees(spin.counted.angle / spin.counted.seconds), 2),
            float(error),
        ]
        for measured, spin, error in zip(session.measured, session.spins, errors, strict=True)
    ]
    columns = ["spin", "sensor axis", "turns", "counted by", "rate [deg/s]", "residual [%]"]
    return Table("Spins", columns, rows)


def as_found(job: Job, previous: Mapping[str, Any]) -> list[Measurement]:
    if gyro_hand.has_turns(job):
        return gyro_hand.as_found(job, previous)
    session = gather(job)
    axes, _ = find_axes(job, session.measured)
    errors = _spare_errors(GYROSCOPE.stored(previous, session.unit), session, axes)
    return [_held_out(errors, session, job.setup)]
