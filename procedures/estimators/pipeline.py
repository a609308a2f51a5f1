"""A recording in, an `Estimate` out."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.drivers.units import is_kind
from tiprig.procedures.estimators.gait.advance import advance_plane
from tiprig.procedures.estimators.gait.indicators import pauses, per_cycle, summary
from tiprig.procedures.estimators.gait.load import highest_load, read_load
from tiprig.procedures.estimators.gait.phases import GRAVITY
from tiprig.procedures.estimators.methods import SOLVERS, Solution, Trial, channels_for
from tiprig.procedures.estimators.result import Estimate, Stances
from tiprig.procedures.estimators.rotations import shaft, to_angles
from tiprig.procedures.estimators.samples import IMU, QUATERNION, gather, is_calibrated
from tiprig.procedures.estimators.trust import judge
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
    withhold: bool = True,
) -> Estimate:
    """Angles, stances, distance and indicators of a calibrated recording in the crutch frame.

    Numbers are in SI. `gate_times` are when the body passed two gates `gate_distance` apart.
    Without `withhold`, no second opinion is sought, and a doubtful distance is given all the same.
    """
    _check_geometry(lever, foot_radius)
    speed = _gate_speed(gate_times, gate_distance)
    notes = []
    if method == "contact" and recording.has("force") and not recording.has(*IMU):
        method = "onboard" if recording.has(*QUATERNION) else "force"
        lacking = ", ".join(name for name in IMU if not recording.has(name))
        lacking = lacking if any(map(recording.has, IMU)) else "accelerometer or gyroscope"
        notes.append(f"There is no {lacking}, so the method is `{method}`.")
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
    solution = SOLVERS[method](trial)
    result = _described(trial, solution, body_weight)
    judge(result, trial, solution, withhold)
    result.indicators = {"speed_m_s": speed, "cycles": result.cycles, **summary(result.per_cycle)}
    _add_highest(result, trial, body_weight)
    if tuning.high_pass and result.method == "contact":
        samples.notes.append("`contact` needs no high-pass filter, and used none.")
    told = [item.sentence() for item in samples.account if item.kind != "used"]
    result.notes = list(dict.fromkeys([*told, *samples.notes]))
    result.account = [*_used(trial, result), *samples.account]
    return result


def _used(trial: Trial, result: Estimate) -> list[Item]:
    """With what every walk leaves out of its means, which is no cause for a note."""
    source = "from the force" if trial.phases.by_force else "from the IMU"
    cut = int(np.sum(~(trial.phases.begun & trial.phases.ended)))
    items = [
        Item(
            "used", "samples", len(trial.samples.line), f"at {1 / trial.samples.line.period:.4g} Hz"
        ),
        Item("used", "stances", result.cycles, source),
        Item("left out", "contacts from the means", cut, "no whole step leads in and out"),
        Item("left out", "cycles from the means", pauses(result.per_cycle), "they hold a pause"),
    ]
    if result.strides is not None:
        geometry = f"a lever of {trial.lever:g} m and a foot radius of {trial.foot_radius:g} m"
        items.append(Item("used", geometry))
    return [item for item in items if item.count != 0]


def _add_highest(result: Estimate, trial: Trial, body_weight: float | None) -> None:
    if not trial.samples.recording.has("force"):
        return
    highest, spike = highest_load(trial.samples, trial.load)
    newtons = is_kind(trial.samples.recording.units.get("force", ""), "force")
    scales = {"n" if newtons else "raw": 1.0}
    if body_weight:
        scales["percent_bw"] = 100 / body_weight
    for unit, scale in scales.items():
        result.indicators[f"highest_load_{unit}"] = None if math.isnan(highest) else scale * highest
        if spike > highest:
            result.could_reach[f"highest_load_{unit}"] = scale * spike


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
    load = trial.load
    force = None if load is None else load.force
    unit = "n" if load and load.newtons else "raw"
    gait = {name: signals[name] for name in _GAIT_ANGLES if name in signals}
    if solution.pitch is None and solution.quaternion is None:
        del gait["pitch"]
    ended = phases.ended[phases.begun]
    table = per_cycle(samples.line, stances, ended, force, unit, body_weight, gait) | headings
    if load and load.inverted:
        table |= {name: column * np.nan for name, column in table.items() if "_load_" in name}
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
    _check_upright(trial, solution, stances)
    return result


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
