"""Gyroscope on a bench with no servo: turns by hand between still poses."""

import itertools
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration import poses, triads
from tiprig.procedures.calibration.free_turns import CLOCK, PREFIX, gather, rest_rows
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.drift import BiasTrack
from tiprig.procedures.fits.gyro import bias_covariances
from tiprig.procedures.fits.hand_turns import HandFit, fit_hand_turns, miss
from tiprig.procedures.fits.still import average
from tiprig.procedures.fits.triad import Triad, angle_between, scale_covariance, summed
from tiprig.procedures.procedure import Job, Procedure
from tiprig.procedures.quality import check_channels, check_timing, check_whole
from tiprig.procedures.results import Measurement, Plot, Result, Series
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import rms_of_readings
from tiprig.procedures.verdict import Limit

CLOCK_SECONDS = 40.0
REST = 1.5
ROUTE = "+z +x +y +z -x -y -z +x -y +z +y -x -z +y +x -z -y -x +z"
"""Faces that point up in turn: six quarter turns about each axis."""
UNALIGNED = (
    "The gyroscope's axes agree with the accelerometer's own. Those were not aligned, so the "
    "rotation from them to the tip is unknown."
)
LIMITS = (
    Limit("gain", "Gyroscope gain error", 5.0, "%"),
    Limit("bias", "Gyroscope bias", 10.0, "deg/s"),
    Limit("nonorthogonality", "Gyroscope non-orthogonality", 2.5, "deg"),
    Limit("misalignment", "Gyroscope misalignment", 5.0, "deg"),
    Limit("noise", "Gyroscope noise", 0.3, "deg/s"),
    Limit("held_out", "Gyroscope error on turns left out", 1.0, "%"),
)


def capture(ctx: Context) -> None:
    if "accel" not in ctx.calibration:
        poses.take_poses(ctx)
    ups = [poses.FACES["xyz".index(face[1]) + 3 * (face[0] == "-")] for face in ROUTE.split()]
    for index, pair in enumerate(itertools.pairwise(ups)):
        make = partial(_record, ctx, index, len(ups) - 1, *pair)
        ctx.take(f"{PREFIX}{index + 1:02}", make, _check)
    ctx.take(CLOCK, partial(_record_rest, ctx, ups[-1]), partial(_check_clock, ctx))


def _record_rest(ctx: Context, up: Floats) -> Capture:
    ctx.arrange(poses.pose_prompt(up, "Turn smoothly"))
    ctx.show("Timing the tip's clock: leave the tip alone", 1.0, CLOCK_SECONDS)
    with ctx.recording("tip") as recorder:
        recorder.wait(CLOCK_SECONDS)
        return Capture(recorder.streams())


def _check_clock(ctx: Context, capture: Capture) -> None:
    """The turns are integrated over the tip's own time, so the computer's clock checks it.

    A long recording less the short ones cancels the constant delay of the link.
    """
    turns = [c.streams["tip"] for name, c in ctx.captures.items() if name.startswith(PREFIX)]
    short = np.mean([[tip.duration, tip.info["host_seconds"]] for tip in turns], axis=0)
    long = capture.streams["tip"]
    own, host = np.array([long.duration, long.info["host_seconds"]]) - short
    if abs(own - host) > 0.12 + 0.002 * abs(host):
        raise BadCapture(
            f"Wrong sample rate: the tip counted {own:.2f} s while the computer counted "
            f"{host:.2f} s. Check the declared rate, and the unit of the tip's timestamps."
        )


def _record(ctx: Context, index: int, count: int, start: Floats, end: Floats) -> Capture:
    ctx.show(f"Turn {index + 1} of {count}", index / count, (count - index) * (2 * REST + 5))
    ctx.arrange(poses.pose_prompt(start, "Turn smoothly"))
    with ctx.recording("tip") as recorder:
        recorder.wait(REST)
        ctx.arrange(poses.pose_prompt(end, "Turn smoothly"))
        recorder.wait(REST)
        return Capture(recorder.streams(), {"rest": REST})


def _check(capture: Capture) -> None:
    tip = capture.streams["tip"]
    check_channels(tip, ACCELEROMETER.channels + GYROSCOPE.channels)
    check_timing(tip)
    check_whole(tip, GYROSCOPE.channels, *tip.seconds[[0, -1]])
    before, after = (tip.rows(interval) for interval in rest_rows(capture))
    poses.check_still(before)
    poses.check_still(after)
    first, last = average(before.vector("acc")), average(after.vector("acc"))
    if np.linalg.norm(first.mean - last.mean) < 20 * first.noise:
        raise BadCapture("The tip was not turned. Turn it to the new pose, then confirm.")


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
    bias = BiasTrack(found.rests).mean(np.array(found.spans))
    clock = job.setup.standard_uncertainty("clock")
    own = {
        ("turns" if source == "noise" else source): part
        for source, part in fit.triad.covariances.items()
    }
    own["clock"] = scale_covariance(fit.triad.response, clock)
    triad = Triad(
        fit.triad.response,
        bias.value,
        summed(own, bias_covariances(bias), triads.frame_covariances(fit.triad, job)),
        {"turns": fit.triad.freedom["noise"]},
    )
    notes = [] if CLOCK in job.captures else triads.check_rate(triad, found.unit)
    result = triads.triad_result(triad, found.unit, "rad/s", hand_turns=len(fit.kept))
    result.method = (
        f"{len(fit.kept)} turns by hand, each of which must carry gravity from one still pose to "
        "the next, in the accelerometer's frame. Verified by leaving out each turn in turn."
    )
    result.references = [name for name in ("clock", "fixture") if name in triad.covariances]
    result.measurements = [
        *triads.part_measurements(triad, GYROSCOPE, found.unit, aligned=True),
        triads.noise_measurement(found.rests, triad, GYROSCOPE),
        _held_out(fit.left_out, fit, job.setup),
    ]
    bars = Series("left out", np.arange(1.0, len(fit.kept) + 1), np.degrees(fit.left_out), "bars")
    result.plots = [Plot("Error on turns left out", "turn", "error [deg]", [bars])]
    kept = {id(turn) for turn in fit.kept}
    result.notes = found.notes + notes + triads.unlisted_notes(job.setup, result.references)
    result.notes += [] if "fixture" in triad.covariances else [UNALIGNED]
    result.notes += [
        f"Rejected as an outlier: the turn in {t.name}." for t in found.turns if id(t) not in kept
    ]
    return result


def _held_out(misses: Floats, fit: HandFit, setup: Setup) -> Measurement:
    """The misses, relative to the RMS angle between the poses."""
    typical = np.sqrt(np.mean([angle_between(turn.before, turn.after) ** 2 for turn in fit.kept]))
    scatter = np.full(len(misses), 100 * np.sqrt(np.mean(fit.left_out**2) / 2) / typical)
    clock = {"clock": 100 * setup.standard_uncertainty("clock")}
    return rms_of_readings("held_out", 100 * misses / typical, scatter, "%", clock)


def as_found(job: Job, previous: Mapping[str, Any]) -> list[Measurement]:
    found = gather(job)
    matrix, fit = GYROSCOPE.stored(previous, found.unit).matrix, fit_hand_turns(found.turns)
    misses = np.array([np.linalg.norm(miss(matrix, turn)[0]) for turn in fit.kept])
    return [_held_out(misses, fit, job.setup)]


PROCEDURE = Procedure(
    "gyro_hand",
    "Gyroscope, turned by hand",
    20,
    capture,
    analyse,
    LIMITS,
    needs=("tip",),
    channels=GYROSCOPE.channels + ACCELEROMETER.channels,
    stands_in_for="gyro",
    from_files=from_files,
    as_found=as_found,
    seconds=lambda setup: 160.0,
    advice="Turn the tip smoothly, and set it down without a knock.",
)
