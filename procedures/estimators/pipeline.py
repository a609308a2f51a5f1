"""A recording in, an `Estimate` out."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.procedures.estimators import consistency
from tiprig.procedures.estimators.gait.advance import advance_plane
from tiprig.procedures.estimators.gait.distance import LONGEST_SWING, strides
from tiprig.procedures.estimators.gait.indicators import per_cycle, summary
from tiprig.procedures.estimators.gait.load import read_load
from tiprig.procedures.estimators.gait.phases import GRAVITY
from tiprig.procedures.estimators.methods import SOLVERS, Solution, Trial, channels_for
from tiprig.procedures.estimators.orientation.contact import grounded
from tiprig.procedures.estimators.result import Estimate, Stances
from tiprig.procedures.estimators.rotations import shaft, to_angles
from tiprig.procedures.estimators.samples import IMU, QUATERNION, gather, is_calibrated
from tiprig.procedures.estimators.tuning import PUBLISHED, Tuning

_LONGEST_LEVER = 1.5
_GAIT_ANGLES = ("pitch", "anteroposterior", "lateromedial")


def estimate(
    recording: Recording,
    method: str = "contact",
    *,
    lever: float = 0.1,
    foot_radius: float = 0.0,
    tuning: Tuning = PUBLISHED,
    magnetometer: bool = True,
    body_weight: float | None = None,
    gate_times: Sequence[float] | None = None,
    gate_distance: float = 8.0,
) -> Estimate:
    """Angles, stances, distance and indicators of a calibrated recording in the crutch frame.

    Numbers are in SI. `gate_times` are when the body passed two gates `gate_distance` apart.
    """
    _check_geometry(lever, foot_radius)
    speed = _gate_speed(gate_times, gate_distance)
    notes = []
    if method == "contact" and recording.has("force") and not any(map(recording.has, IMU)):
        method = "onboard" if recording.has(*QUATERNION) else "force"
        notes.append(f"There is no accelerometer or gyroscope, so the method is `{method}`.")
    needed = channels_for(method, recording)
    has_imu = needed == IMU or (
        is_calibrated(recording, *IMU)
        and all(np.isfinite(recording[n]).sum() > 0.8 * len(recording) for n in IMU)
    )
    samples = gather(recording, (*needed, *IMU) if has_imu and needed != IMU else needed)
    samples.notes[:0] = notes
    load = read_load(samples, tuning.force_threshold)
    if body_weight is not None and not (0 < body_weight < math.inf and load and load.newtons):
        raise InputError(
            "Loads as a share of body weight need a weight above zero, and a force channel in a "
            "unit of force. Give the unit with --map, or a calibration with --calibration."
        )
    use_field = magnetometer and needed == IMU and recording.has(*axes("mag"))
    mag = samples.columns(axes("mag")) if use_field else None
    imu = samples.imu() if has_imu else None
    trial = Trial(samples, load, imu, mag, float(lever), float(foot_radius), tuning)
    result = _described(trial, SOLVERS[method](trial), body_weight)
    result.indicators = {"speed_m_s": speed, "cycles": result.cycles, **summary(result.per_cycle)}
    if tuning.high_pass and result.method == "contact":
        samples.notes.append("`contact` needs no high-pass filter, and used none.")
    result.notes = list(dict.fromkeys(samples.notes))
    return result


def _check_geometry(lever: float, foot_radius: float) -> None:
    for name, value, most in (("lever", lever, _LONGEST_LEVER), ("foot radius", foot_radius, 0.3)):
        if not 0 <= value <= most:
            raise InputError(f"A {name} of {value:g} m cannot be right; give 0 to {most} m.")


def _gate_speed(times: Sequence[float] | None, distance: float) -> float | None:
    if times is None:
        return None
    if len(times) != 2 or not 0 < times[1] - times[0] < math.inf or not distance > 0:
        raise InputError("Give two gate times, the earlier first, and a gate distance above zero.")
    return distance / (times[1] - times[0])


def _described(trial: Trial, solution: Solution, body_weight: float | None) -> Estimate:
    samples, phases = trial.samples, trial.phases
    stances = Stances(phases.initial[phases.begun], phases.terminal[phases.begun])
    signals, headings = _angles(solution, stances, len(samples.line))
    force, unit = _load_column(trial)
    gait = {name: signals[name] for name in _GAIT_ANGLES if name in signals}
    if solution.pitch is None and solution.quaternion is None:
        del gait["pitch"]
    ended = phases.ended[phases.begun]
    table = per_cycle(samples.line, stances, ended, force, unit, body_weight, gait) | headings
    others = {
        "quaternion": solution.quaternion,
        "position": solution.position,
        "gyro_bias": solution.gyro_bias,
        "load": force,
    }
    signals |= {name: values for name, values in others.items() if values is not None}
    spread: dict[str, Any] = {name: samples.spread(values) for name, values in signals.items()}
    result = Estimate(
        method=solution.method,
        time=samples.recording.seconds,
        stances=Stances(samples.rows[stances.initial], samples.rows[stances.terminal]),
        per_cycle=table,
        **spread,
    )
    _add_strides(result, trial, solution, stances)
    _check_upright(trial, solution, stances)
    samples.notes += _contradictions(trial, solution.method)
    return result


def _contradictions(trial: Trial, method: str) -> list[str]:
    if trial.imu is None or method in ("accel", "onboard", "force"):
        return []
    samples, phases, (acc, gyr) = trial.samples, trial.phases, trial.imu
    reach = trial.lever + trial.foot_radius
    notes = consistency.restless_foot(samples.line, acc, gyr, phases, reach)
    if method in ("cahrs", "pitch", "gyro"):
        notes += consistency.unremoved_bias(gyr, trial.rest)
    if method in ("pitch", "inclinometer") and is_calibrated(samples.recording, "incl_y"):
        down = grounded(samples.line, phases)
        notes += consistency.reversed_inclinometer(samples.channel("incl_y"), acc, down)
    return notes


def _angles(
    solution: Solution, stances: Stances, count: int
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The angles of each sample, and the heading of each cycle."""
    names = ("yaw", "pitch", "roll")
    if solution.quaternion is None:
        angles: dict[str, Floats] = {name: np.full(count, np.nan) for name in names}
        return angles | ({} if solution.pitch is None else {"pitch": solution.pitch}), {}
    angles = dict(zip(names, to_angles(solution.quaternion), strict=True))
    if not len(stances):
        return angles, {}
    heading, along, across = advance_plane(solution.quaternion, stances)
    angles |= {"anteroposterior": along, "lateromedial": across}
    return angles, {"heading_deg": np.degrees(heading)}


def _check_upright(trial: Trial, solution: Solution, stances: Stances) -> None:
    if solution.quaternion is not None:
        height = shaft(solution.quaternion[stances.middle].T)[2]
    elif trial.imu is not None and solution.pitch is not None:
        height = trial.imu[0][stances.middle, 2] / GRAVITY
    else:
        return
    if len(stances) and np.median(height) < math.sqrt(0.5):
        trial.samples.notes.append(
            "The z axis is far from upright in stance, so it does not run up the shaft, and the "
            "angles are not the crutch's. Give the sensor's axes with --mounting."
        )


def _load_column(trial: Trial) -> tuple[Floats | None, str]:
    if trial.load is None:
        return None, ""
    force, spikes = trial.load.despiked()
    if spikes:
        trial.samples.notes.append(f"{spikes} force samples were spikes, and count for no load.")
    return force, "n" if trial.load.newtons else "raw"


def _add_strides(result: Estimate, trial: Trial, solution: Solution, stances: Stances) -> None:
    if solution.position is None or solution.quaternion is None or solution.down is None:
        return
    samples = trial.samples
    found = strides(
        samples.line,
        solution.position,
        solution.quaternion,
        trial.lever,
        trial.phases,
        solution.down,
    )
    result.contact_points, result.contact_samples = found.points, samples.rows[found.samples]
    result.strides, result.path_length = found.lengths, found.path
    result.per_cycle["stride_m"] = np.r_[np.nan, found.lengths][
        np.searchsorted(found.samples, stances.middle)
    ]
    time, down = samples.line.time, solution.down
    ends = (time[down.argmax()] - time[0], time[-1] - time[-1 - down[::-1].argmax()])
    for which, seconds in zip(("first", "last"), ends, strict=True):
        if seconds > LONGEST_SWING:
            samples.notes.append(
                f"The {which} {seconds:.1f} s show no ground contact, and add no cycle or distance."
            )
    if lost := int(np.isnan(found.lengths).sum()):
        samples.notes.append(
            f"The distance leaves out {lost} of {len(found.lengths)} strides, which span a gap or "
            f"over {LONGEST_SWING:g} s off the ground."
        )
