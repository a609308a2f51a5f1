"""Noise and bias stability of a resting tip, by Allan deviation."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording, runs_of
from tiprig.drivers.units import si_factor
from tiprig.procedures import holder
from tiprig.procedures.calibration.accel import poses
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE, Sensor
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.inertial.allan import allan_curve
from tiprig.procedures.fits.inertial.still import find_still
from tiprig.procedures.procedure import Job, Procedure
from tiprig.procedures.quality import check_channels, check_timing, gaps
from tiprig.procedures.results import Measurement, Plot, Result, Series
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import NORMAL_95, stated
from tiprig.procedures.verdict import Limit

NAME = "noise-rest"
SENSORS = {"accel": ACCELEROMETER, "gyro": GYROSCOPE}
SHORTEST = 10.0


def _seconds(setup: Setup) -> float:
    return 60.0 if setup.plan == "quick" else 300.0


def capture(ctx: Context) -> None:
    ctx.take(NAME, partial(_record, ctx), _check)


def _record(ctx: Context) -> Capture:
    ctx.arrange(holder.pose_prompt(holder.SQUARE[0], "Noise"))
    seconds = _seconds(ctx.setup)
    with ctx.recording("tip") as recorder:
        while (left := seconds - recorder.elapsed) > 1e-6:
            ctx.show("Leave the tip and the bench alone", 1 - left / seconds, left)
            recorder.wait(min(left, 5.0))
        return Capture(recorder.streams())


def _check(made: Capture) -> None:
    _at_rest(made.streams["tip"])
    poses.check_still(made.streams["tip"])


def from_files(recordings: Sequence[Recording], setup: Setup) -> list[Capture]:
    if len(recordings) > 1:
        raise BadCapture("The Allan deviation needs one unbroken recording. Name a single file.")
    return [Capture({"tip": recordings[0]}, name=NAME)]


def _at_rest(tip: Recording) -> Recording:
    """The longest stretch in which nothing moved and no sample was lost."""
    present = [sensor for sensor in SENSORS.values() if tip.has(*sensor.channels)]
    if not present:
        raise BadCapture(
            f"{tip.source} has no acc_x..z or gyr_x..z channels. Name them with --map."
        )
    check_timing(tip, max_lost=1.0)
    usable = tip["filled"] == 0 if tip.has("filled") else np.ones(len(tip), bool)
    usable[1:] &= gaps(tip) == 0
    for sensor in present:
        check_channels(tip, sensor.channels)
        samples, still = tip.vector(sensor.prefix), np.zeros(len(tip), bool)
        for interval in find_still(samples, tip.rate or 1.0, tolerance=20.0):
            still[interval] = True
        usable &= still & np.isfinite(samples).all(axis=1)
    rest = tip.rows(slice(*max(runs_of(usable), key=np.ptp, default=(0, 0))))
    if rest.duration < SHORTEST or len(rest) < 100:
        raise BadCapture(
            f"{tip.source}: the longest rest with no movement and no lost samples is "
            f"{rest.duration:.1f} s. Record a minute or more at rest."
        )
    return rest


def analyse(job: Job) -> Result:
    tip = job.captures[NAME].streams["tip"]
    rest = _at_rest(tip)
    result = Result({"seconds": rest.duration}, {"seconds": "s"})
    result.method = (
        f"Overlapping Allan deviation of {rest.duration:.0f} s at rest. The noise density is "
        "one-sided; the bias instability is the curve's floor over 0.664."
    )
    result.account.append(Item("used", "samples", len(rest), "the longest unbroken rest"))
    if len(rest) < len(tip):
        why = "a movement or a lost sample parts them from that rest"
        result.account.append(Item("left out", "samples", len(tip) - len(rest), why))
    if rest.duration < 0.9 * tip.duration:
        start = rest.seconds[0] - tip.seconds[0]
        result.notes.append(f"Only the longest unbroken rest was used, from {start:.1f} s.")
    figures: dict[str, Floats] = {}
    errors: dict[str, Floats] = {}
    for step, sensor in SENSORS.items():
        if rest.has(*sensor.channels):
            _add_sensor(
                result, step, *_readable(rest, step, job), rest.rate or 1.0, figures, errors
            )
    result.values.update(stated(figures, {"noise": errors}))
    return result


def _readable(rest: Recording, step: str, job: Job) -> tuple[Floats, str]:
    """In the unit that a technician reads, unless counts have no calibration."""
    sensor: Sensor = SENSORS[step]
    raw_unit, samples = sensor.unit(rest), rest.vector(sensor.prefix)
    shown = si_factor(sensor.shown, sensor.kind)
    if step in job.calibration:
        return sensor.stored(job.calibration[step], raw_unit).correct(samples) / shown, sensor.shown
    to_si = sensor.to_si(raw_unit)
    return (samples * to_si / shown, sensor.shown) if to_si else (samples, raw_unit)


def _add_sensor(
    result: Result,
    step: str,
    samples: Floats,
    unit: str,
    rate: float,
    figures: dict[str, Floats],
    errors: dict[str, Floats],
) -> None:
    curves = [allan_curve(axis, rate) for axis in samples.T]
    floors = np.array([curve.instability() for curve in curves])
    for name, found, shown in (
        (f"{step}_density", np.array([curve.density() for curve in curves]), f"{unit}/sqrt(Hz)"),
        (f"{step}_instability", floors, unit),
    ):
        figures[name], errors[name], result.units[name] = found[:, 0], found[:, 1], shown
        value, error = map(float, found[found[:, 0].argmax(), :2])
        if unit == SENSORS[step].shown:
            result.measurements.append(Measurement(name, value, shown, {"noise": error}, NORMAL_95))
    series = [Series(a, c.taus, c.deviations) for a, c in zip("xyz", curves, strict=True)]
    labels = "averaging time [s]", f"deviation [{unit}]"
    result.plots.append(Plot(f"Allan deviation: {step}", *labels, series, scale="log"))
    if floors[:, 2].max() > 0.5 * curves[0].taus[-1]:
        result.notes.append(
            f"The {step} curve has not reached its floor, so its bias instability is an upper "
            "bound. A longer rest would lower it."
        )


PROCEDURE = Procedure(
    "noise",
    "Noise and bias stability",
    55,
    capture,
    analyse,
    (
        Limit("accel_density", "Accelerometer noise density", 0.005, "m/s^2/sqrt(Hz)"),
        Limit("accel_instability", "Accelerometer bias instability", 0.003, "m/s^2"),
        Limit("gyro_density", "Gyroscope noise density", 0.03, "deg/s/sqrt(Hz)"),
        Limit("gyro_instability", "Gyroscope bias instability", 0.02, "deg/s"),
    ),
    needs=("tip",),
    from_files=from_files,
    seconds=_seconds,
    asks=lambda setup: {"pose": 1},
    advice="Let the tip warm up, and keep draughts and vibration away from the bench.",
)
