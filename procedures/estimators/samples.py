"""From a recording to the clean SI arrays that estimators work on."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tiprig.drivers.account import Item, enter
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.drivers.units import is_kind
from tiprig.procedures.estimators.compiled import PATIENCE, Kernel
from tiprig.procedures.estimators.result import Indices
from tiprig.procedures.estimators.rotations import lengths, multiply
from tiprig.procedures.estimators.timeline import Timeline, rising

QUATERNION = ("qw", "qx", "qy", "qz")
IMU = (*axes("acc"), *axes("gyr"))

_KINDS = {"acc": "acceleration", "gyr": "angular rate", "incl": "angle"}
BEYOND_ANY_SENSOR = {"acc": 2000.0, "gyr": 100.0}


def in_crutch_frame(recording: Recording, mounting: ArrayLike) -> Recording:
    """A copy whose vectors and on-board quaternion are turned from the sensor's axes."""
    result, matrix = recording.rows(slice(None)), np.asarray(mounting, float)
    result.info.pop("mounting", None)
    if np.array_equal(matrix, np.eye(3)):
        return result
    for names in map(axes, ("acc", "gyr", "mag")):
        for name, weights in zip(names, matrix, strict=True):
            parts = [(names[k], weights[k]) for k in np.flatnonzero(weights)]
            result.channels.pop(name, None)
            if recording.has(*(source for source, _ in parts)):
                result.channels[name] = np.sum([w * recording[s] for s, w in parts], axis=0)
                result.units[name] = recording.units.get(parts[0][0], "")
    if recording.has(*QUATERNION):
        from scipy.spatial.transform import Rotation

        back = Rotation.from_matrix(matrix.T).as_quat(scalar_first=True)
        turned = multiply([recording[name] for name in QUATERNION], back)
        result.channels.update(zip(QUATERNION, turned, strict=True))
    return result


def drop_magnetometer(recording: Recording) -> None:
    """For one that is not calibrated, whose north would mislead."""
    enter(recording, Item("left out", "the magnetometer", why="it is not calibrated"))
    for name in axes("mag"):
        recording.channels.pop(name, None)


def is_calibrated(recording: Recording, *names: str) -> bool:
    """Whether these inertial channels are there, in physical units."""
    return all(
        recording.has(name) and is_kind(recording.units.get(name, ""), _KINDS[name.split("_")[0]])
        for name in names
    )


def _si(recording: Recording, name: str) -> Floats:
    kind = _KINDS.get(name.split("_")[0])
    if kind is None:
        return recording[name]
    unit = recording.unit(name)
    if not is_kind(unit, kind) and (unit == "counts" or is_kind(unit, "voltage")):
        raise InputError(
            f"{recording.source}: '{name}' is in {unit}, so it is not calibrated. "
            "Give the tip's calibration with --calibration."
        )
    return recording.si(name, kind)


@Kernel
def _interleave(x: Floats, y: Floats, z: Floats, table: Floats) -> None:
    for k in range(len(x)):
        table[k, 0], table[k, 1], table[k, 2] = x[k], y[k], z[k]


@dataclass
class Samples:
    """The rows of a recording in which every needed channel has a reading."""

    recording: Recording
    rows: Indices
    line: Timeline
    notes: list[str] = field(default_factory=list)
    """Warnings and advice."""
    account: list[Item] = field(default_factory=list)

    def kept(self, values: Floats) -> Floats:
        return values if len(self.rows) == len(values) else values[self.rows]

    def channel(self, name: str) -> Floats:
        """In SI, but for force and magnetic field, which keep their unit."""
        return self.kept(np.ascontiguousarray(_si(self.recording, name), float))

    def columns(self, names: Sequence[str]) -> Floats:
        channels = [self.channel(name) for name in names]
        if len(channels) != 3 or len(self.rows) <= PATIENCE:
            return np.column_stack(channels)
        table = np.empty((len(self.rows), 3))
        _interleave(channels[0], channels[1], channels[2], table)
        return table

    def imu(self) -> tuple[Floats, Floats]:
        """Specific force and angular rate. A unit that cannot be the true one is refused."""
        acc, gyr = self.columns(axes("acc")), self.columns(axes("gyr"))
        some = slice(None, None, 1 + len(acc) // 2000)
        if not 5 < (usual := np.median(lengths(acc[some]))) < 25:
            raise BadCapture(
                f"{self.recording.source}: the accelerometer mostly reads {usual:.3g} m/s², not "
                "about 9.8. Check its unit, and that gravity has not been taken out."
            )
        if (fast := np.percentile(lengths(gyr[some]), 90)) > 20:
            raise BadCapture(
                f"{self.recording.source}: the gyroscope often reads {np.degrees(fast):.0f} deg/s, "
                "which no crutch reaches. Check its unit."
            )
        return acc, gyr

    def spread(self, values: Floats) -> Floats:
        """A row for each row of the recording: NaN in a gap, else the reading before."""
        if len(self.rows) == len(self.recording):
            return values
        everyone = np.arange(len(self.recording))
        previous = np.searchsorted(self.rows, everyone, "right") - 1
        bridged = np.append(self.line.step, 0)[previous + 1] > 0
        result = values[previous]
        result[~bridged & (self.rows[previous] != everyone)] = np.nan
        return result


def gather(recording: Recording, needed: Sequence[str]) -> Samples:
    """The usable rows, with an account of the rest."""
    usable = np.isfinite(recording.seconds)
    for name in needed:
        values, most = _si(recording, name), BEYOND_ANY_SENSOR.get(name[:3], np.inf)
        if len(values) and not -most < values.min() <= values.max() < most:
            if not (present := np.abs(values) < most).any():
                raise BadCapture(
                    f"{recording.source}: '{name}' holds no readings. Check the sensor."
                )
            usable &= present
    if QUATERNION[0] in needed:
        usable &= sum(recording[name] ** 2 for name in QUATERNION) > 0.25
    rows = np.flatnonzero(usable)
    line, account = timeline_of(recording, None if len(rows) == len(usable) else rows)
    if missing := len(recording) - len(rows):
        account.append(Item("left out", "samples", missing, "a reading is missing or impossible"))
    return Samples(recording, rows, line, [], account)


def timeline_of(recording: Recording, rows: Indices | None = None) -> tuple[Timeline, list[Item]]:
    """The clock of these rows, or of all, and what had to be done to it."""
    stamps = np.asarray(recording.seconds if rows is None else recording.seconds[rows], float)
    time, faults = rising(stamps)
    if faults and np.count_nonzero(np.diff(stamps) < 0) > max(0.2 * len(stamps), 9):
        raise BadCapture(
            f"{recording.source}: time often runs backwards. Sort its rows in order of time, or "
            "check its time column."
        )
    if len(time) < 10 or (faults and not np.diff(time).all()):
        raise BadCapture(
            f"{recording.source} has under ten usable samples at different times. "
            "Check its time column, or record for longer."
        )
    line, account = Timeline(time), []
    gaps = time[line.starts[1:]] - time[line.starts[1:] - 1]
    if len(gaps) > (len(time) - 1) / 2:
        raise BadCapture(
            f"{recording.source} has samples {np.median(np.diff(time)):.3g} s apart, too slow to "
            "follow a crutch. Check the unit of time or --rate; 50 Hz or more is best."
        )
    if faults:
        why = "they repeat or run backwards, so their samples were respaced"
        account.append(Item("changed", "stamps of time", faults, why))
    if len(gaps):
        why = f"{gaps.sum():.2f} s in all; nothing is integrated across one"
        account.append(Item("left out", "gaps", len(gaps), why))
    return line, account
