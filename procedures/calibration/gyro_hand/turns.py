"""Captures of turns by hand, cut into turns and the rests between them."""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.drivers.units import G
from tiprig.procedures.calibration.accel import analysis as accel
from tiprig.procedures.calibration.accel import files, poses
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE, counted
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.inertial.drift import FILES_APART
from tiprig.procedures.fits.inertial.hand_turns import HandTurn, make_turn
from tiprig.procedures.fits.inertial.still import Still, average, calm_part, find_still
from tiprig.procedures.fits.triad import Triad, angle_between
from tiprig.procedures.procedure import Job
from tiprig.procedures.quality import check_channels, check_in_step, check_whole
from tiprig.procedures.setup import Setup

PREFIX = "hand-"
CLOCK = "clock-check"


@dataclass
class Turns:
    unit: str
    turns: list[HandTurn] = field(default_factory=list)
    rests: list[Still] = field(default_factory=list)
    spans: list[Floats] = field(default_factory=list)
    account: list[Item] = field(default_factory=list)


def rest_rows(capture: Capture) -> list[slice]:
    tip = capture.streams["tip"]
    if "rest" not in capture.info:
        files.check_file(tip)
        return find_still(tip.vector("acc"), tip.rate or files.UNTIMED_RATE)
    count = int(0.8 * capture.info["rest"] * (tip.rate or 0))
    return [slice(0, count), slice(len(tip) - count, len(tip))]


def _accelerometer(job: Job, raw_unit: str) -> Triad:
    """This run's calibration, or else one from the poses between the turns."""
    if "accel" in job.calibration:
        return ACCELEROMETER.stored(job.calibration["accel"], raw_unit)
    if job.named(poses.PREFIX):
        found, verifies, _ = accel.gather(job)
    else:
        found = files.poses_in(job.named(PREFIX), raw_unit)[0]
        verifies = [False] * len(found)
    return accel.fit_scalar_field(found, verifies, Setup(gravity=G)).triad


def gather(job: Job) -> Turns:
    captures = job.named(PREFIX)
    first = captures[0].streams["tip"]
    raw_unit = GYROSCOPE.unit(first)
    accelerometer = _accelerometer(job, ACCELEROMETER.unit(first))
    found = Turns(raw_unit)
    for number, capture in enumerate(captures):
        tip = capture.streams["tip"]
        forces = accelerometer.correct(ACCELEROMETER.read(tip, ACCELEROMETER.unit(first)))
        _add_turns(found, capture, forces, tip.info.get("host_start", number * FILES_APART))
    if "host_start" in first.info:
        still = job.named(poses.PREFIX) + job.named(CLOCK)
        for capture in still:
            force = accelerometer.correct(poses.held(capture).mean) / G
            found.rests += [replace(r, force=force) for r in poses.gyro_rests([capture], raw_unit)]
        found.spans += [poses.host_span(capture.streams["tip"]) for capture in still]
    return found


def _add_turns(found: Turns, capture: Capture, forces: Floats, start: float) -> None:
    tip = capture.streams["tip"]
    check_channels(tip, GYROSCOPE.channels)
    rates, time = GYROSCOPE.read(tip, found.unit), tip.seconds - tip.seconds[0] + start
    intervals = [i for i in rest_rows(capture) if np.isfinite(rates[i]).all(axis=1).sum() > 3]
    if len(intervals) < 2:
        raise BadCapture(f"{tip.source} has no turn between two still poses. Leave it out.")
    source = capture.name if "rest" in capture.info else tip.source
    every = [
        replace(
            average(rates[i], source, time[i].mean(), np.ptp(time[i])),
            force=np.nanmean(forces[i], axis=0) / G,
        )
        for i in (calm_part(rates, whole, tip.rate or 1.0) for whole in intervals)
    ]
    quiet = np.quantile([rest.noise for rest in every], 0.1)
    rests = [rest for rest in every if rest.noise <= 5 * quiet] if quiet else every
    turning = np.nancumsum(rates - np.nanmedian(rates, axis=0), axis=0)
    signals = {"acc": forces, "gyr": turning}
    shaken = np.mean([np.nanstd(rates[i], axis=0).max() > 10 * quiet for i in intervals])
    check_in_step(tip, signals, tip.rate or 1.0, lambda *_: bool(shaken > 0.3))
    track, slight = poses.bias_track(rests, found.unit), 0
    per_force = track.response(time[None, [0, -1]]) / G
    for first, last in itertools.pairwise(intervals):
        ends, rows = _ends(first, last, tip.rate or 1.0)
        name = f"the turn in {source} at {time[first.stop - 1] - start:.1f} s"
        before, after = (average(forces[end]).mean for end in ends)
        try:
            check_whole(tip, GYROSCOPE.channels, *tip.seconds[rows][[0, -1]])
        except BadCapture:
            found.account.append(Item("left out", name, why="samples were lost in it"))
            continue
        if angle_between(before, after) <= math.radians(5):
            slight += 1
            continue
        guide = np.where(np.isfinite(forces[rows]), forces[rows], before)
        bias = track.mean(time[rows][None, [0, -1]]).value + guide @ per_force
        found.turns.append(make_turn(name, time[rows], rates[rows] - bias, guide, before, after))
    found.account += counted(
        Item("left out", "moves", slight, "gravity moved by under 5° in them", source),
        Item("left out", "rests", len(every) - len(rests), "the gyroscope was not still", source),
    )
    found.rests += rests
    found.spans.append(time[[0, -1]])


def _ends(first: slice, last: slice, rate: float) -> tuple[tuple[slice, slice], slice]:
    """Up to three seconds of each pose next to a turn, and the rows from middle to middle."""
    reach = round(3 * rate)
    before = slice(max(first.start, first.stop - reach), first.stop)
    after = slice(last.start, min(last.stop, last.start + reach))
    rows = slice((before.start + before.stop) // 2, (after.start + after.stop) // 2)
    return (before, after), rows
