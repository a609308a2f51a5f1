"""A logger's files with known coefficients, made with scipy's rotations, and real ones."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.io import loadmat
from scipy.spatial.transform import Rotation

from tiprig.drivers.formats import read_recording
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.recording import Recording, axes
from tiprig.procedures.procedure import Job
from tiprig.procedures.setup import Setup

G = 9.804
RATE = 100.0


@dataclass(frozen=True)
class Part:
    response: np.ndarray
    bias: np.ndarray
    noise: float

    def read(self, true, rng):
        return true @ self.response.T + self.bias + rng.normal(0, self.noise, true.shape)

    @property
    def matrix(self):
        return np.linalg.inv(self.response)


def _part(gains, skews, turn, bias, noise):
    lower = np.eye(3)
    lower[np.tril_indices(3, -1)] = skews
    response = np.diag(gains) @ lower @ Rotation.from_rotvec(turn).as_matrix()
    return Part(response, np.array(bias), noise)


ACC = _part(
    (1.0009, 1.0027, 1.0049), (0.0007, 0.0113, -0.0028), (0.02, 0.015, 0), (0.18, 0.11, 0.08), 0.006
)
GYR = _part(
    (1.0082, 0.9888, 1.0047), (-0.016, 0.014, 0.008), (-0.02, 0.01, 0.01), (0.0, -0.03, -0.06), 1e-3
)
ACC_LOWER = np.linalg.cholesky(ACC.response @ ACC.response.T)


def recording(time=None, **vectors):
    """Each keyword is (samples, unit); (n, 3) samples become three channels."""
    channels, units = {}, {}
    for name, (samples, unit) in vectors.items():
        names = axes(name) if samples.ndim == 2 else (name,)
        channels.update(zip(names, samples.reshape(len(samples), -1).T.copy(), strict=True))
        units.update(dict.fromkeys(names, unit))
    return Recording(time, channels, units)


def directions(count, seed=0):
    """Spread evenly, then turned at random."""
    index = np.arange(count) + 0.5
    polar, around = np.arccos(1 - 2 * index / count), np.pi * (1 + 5**0.5) * index
    even = np.c_[np.sin(polar) * np.cos(around), np.sin(polar) * np.sin(around), np.cos(polar)]
    return Rotation.random(random_state=seed).apply(even)


def pose_file(ups, seconds=3.0, seed=0, acc=ACC, gyr=GYR):
    """Still poses, joined by smooth turns of uneven length."""
    rng = np.random.default_rng(seed)
    ups = np.array(ups, float) / np.linalg.norm(ups, axis=1, keepdims=True)
    forces, rates = [], []
    for up, following, dwell in zip(
        ups, [*ups[1:], None], np.resize(seconds, len(ups)), strict=True
    ):
        count = round((dwell + rng.uniform(0, 1)) * RATE)
        forces.append(np.tile(up, (count, 1)))
        rates.append(np.zeros((count, 3)))
        if following is not None:
            turn = Rotation.align_vectors([following], [up])[0].as_rotvec()
            share = np.arange(1, 151) / 150
            forces.append(
                Rotation.from_rotvec(
                    np.outer(share - np.sin(2 * np.pi * share) / (2 * np.pi), turn)
                ).apply(up)
            )
            rates.append(-np.outer(1 - np.cos(2 * np.pi * share), turn) / 1.5)
    force, rate = G * np.vstack(forces), np.vstack(rates)
    return recording(
        np.arange(len(force)) / RATE,
        acc=(acc.read(force, rng), "m/s^2"),
        gyr=(gyr.read(rate, rng), "rad/s"),
    )


def spin_file(
    axis, turns=11.4, rest=(3.0, 2.0), askew=(0, 0, 0), flag=0.2, tilt=10, gyr=GYR, speed=100
):
    """A spin in °/s, off centre, on a base `tilt` degrees from level. `flag` is in turns."""
    rng = np.random.default_rng([axis, int(turns > 0)])
    speed, ramp = np.radians(speed), 0.5
    seconds = abs(turns) * 2 * np.pi / speed
    time = np.arange(round((sum(rest) + seconds + ramp) * RATE)) / RATE

    def rise(start):
        since = np.maximum(time - start, 0)
        within = np.minimum(since, ramp)
        return np.array(
            [
                within**2 / 2 / ramp + since - within,
                within / ramp,
                (since > 0) * (since < ramp) / ramp,
            ]
        )

    angle, rate, push = np.sign(turns) * speed * (rise(rest[0]) - rise(rest[0] + seconds))
    along, side, other = Rotation.from_rotvec(askew).apply(np.roll(np.eye(3), -axis, axis=0))
    up = np.cos(np.radians(tilt)) * along + np.sin(np.radians(tilt)) * side
    force = G * Rotation.from_rotvec(np.outer(-angle, along)).apply(up)
    force += 0.03 * (np.outer(push, other) - np.outer(rate**2, side))
    return recording(
        time,
        acc=(ACC.read(force, rng), "m/s^2"),
        gyr=(gyr.read(np.outer(rate, along), rng), "rad/s"),
        photocell=(5.0 * ((angle / (2 * np.pi) - flag) % 1 < 0.03), "V"),
    )


def spin_files(both_ways=False, **options):
    turns = options.pop("turns", 11.4)
    ways = (1, -1) if both_ways else (1,)
    return [spin_file(axis, way * turns, **options) for axis in range(3) for way in ways]


def without(original, *prefixes):
    kept = {name: v for name, v in original.channels.items() if not name.startswith(prefixes)}
    return replace(original, channels=kept)


def rescaled(original, prefix, unit, factor, offset=0.0):
    """The same readings in another unit. Counts are whole."""
    changed = original.rows(slice(None))
    for name in axes(prefix):
        values = original[name] * factor + offset
        changed.channels[name] = values.round() if unit == "counts" else values
        changed.units[name] = unit
    return changed


def fit(module, recordings, gravity=G, **options):
    setup = Setup(gravity=gravity, **options)
    captures = module.PROCEDURE.from_files(recordings, setup)
    return module.PROCEDURE.analyse(Job({capture.name: capture for capture in captures}, setup))


def account(result):
    return "\n".join(item.sentence() for item in result.account)


def measured(result, name):
    return next((found.value for found in result.measurements if found.name == name), None)


def misses(values, **true):
    """Each coefficient's error, as a multiple of its U."""
    return np.concatenate(
        [
            (np.abs(values[key] - np.array(wanted)) / (values["uncertainty"][key] + 1e-12)).ravel()
            for key, wanted in true.items()
        ]
    )


def with_knocked_pose(captures, name):
    """One pose reads 1% too much, as on a soft surface that is still settling."""
    tip = rescaled(captures[name].streams["tip"], "acc", "m/s^2", 1.01)
    return {**captures, name: replace(captures[name], streams={"tip": tip})}


def true_figures(truth, to_shown):
    """The measurements that limits bound, from a simulated tip's hidden coefficients."""
    response = np.linalg.inv(truth["matrix"])
    rows = response / np.linalg.norm(response, axis=1, keepdims=True)
    rotation = np.linalg.solve(np.linalg.cholesky(response @ response.T), response)
    return {
        "gain": 100 * np.abs(np.array(truth["gains"]) - 1).max(),
        "bias": to_shown * np.abs(truth["bias"]).max(),
        "nonorthogonality": np.degrees(np.arcsin(np.abs(np.triu(rows @ rows.T, 1)).max())),
        "misalignment": np.degrees(Rotation.from_matrix(rotation).magnitude()),
    }


def mpu9150(data, name):
    columns = [f"{n} [m/s^2]" for n in axes("acc")] + [f"{n} [rad/s]" for n in axes("gyr")]
    options = ReadOptions(columns=",".join(columns), rate=100.0)
    return read_recording(data / "mpu9150" / f"{name}.log", options)


def imu_tk(data, gyroscope=False):
    def read(prefix, name):
        columns = ",".join(["time [s]", *(f"{channel} [counts]" for channel in axes(prefix))])
        return read_recording(data / "imu_tk" / f"xsens_{name}.mat", ReadOptions(columns=columns))

    tip = read("acc", "acc")
    if gyroscope:
        rates = read("gyr", "gyro")
        tip.channels, tip.units = tip.channels | rates.channels, tip.units | rates.units
    return tip


def imucal(data):
    columns = [f"{n} [counts]" for n in axes("acc")] + [f"{n} [0.061 deg/s]" for n in axes("gyr")]
    options = ReadOptions(columns=",".join(["-", "-", *columns]), rate=204.8)
    return read_recording(data / "imucal" / "annotated_session.csv", options)


def broad_tumble(data):
    """The part of the one trial that faces every way."""
    field = loadmat(data / "broad" / "02_undisturbed_slow_rotation_B.mat")["imu_mag"]
    return recording(mag=(field[29_000:42_000], "uT"))


def halves(module, tip, **options):
    """By coefficient: how far the fits to two halves differ, as a multiple of the difference's U.

    Both halves share the sensor's nonlinearity, so that is taken out of U.
    """
    middle = len(tip) // 2
    one, other = (
        fit(module, [tip.rows(half)], **options).values
        for half in (slice(middle), slice(middle, None))
    )
    ratios = {}
    for key in ("matrix", "bias"):
        shared = [2 * v["budget"].get("nonlinearity", {key: 0.0})[key] for v in (one, other)]
        spread = one["uncertainty"][key] ** 2 + other["uncertainty"][key] ** 2
        spread = spread - (shared[0] ** 2 + shared[1] ** 2 - (shared[0] - shared[1]) ** 2) * 0.96
        fitted = (
            np.tril(np.ones((3, 3), bool)) if key == "matrix" and "hand_turns" not in one else ...
        )
        ratios[key] = (np.abs(one[key] - other[key])[fitted] / np.sqrt(spread[fitted])).ravel()
    return ratios
