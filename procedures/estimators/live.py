"""The causal estimators, sample by sample. Numbers are in SI, and vectors in the crutch frame."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.gait import distance, phases
from tiprig.procedures.estimators.gait.floor import block_size
from tiprig.procedures.estimators.gait.load import T_MIN, THRESHOLD, find_load
from tiprig.procedures.estimators.orientation import cahrs, pitch
from tiprig.procedures.estimators.result import Mask
from tiprig.procedures.estimators.rotations import to_angles
from tiprig.procedures.estimators.samples import BEYOND_ANY_SENSOR
from tiprig.procedures.estimators.timeline import LONGEST_STEP, SLACK, Timeline
from tiprig.procedures.estimators.tuning import PUBLISHED, Tuning

_CONFIRMED = T_MIN + phases.DROPOUT + LONGEST_STEP
"""Seconds after which a load is known to be a stance or not."""
_HISTORY = 4 * phases.T_MAX
_LOOK_EVERY = 0.1


class LivePitch:
    """`pitch`, or the `gyro` baseline, with no delay."""

    def __init__(
        self, method: Literal["pitch", "gyro"] = "pitch", tuning: Tuning = PUBLISHED
    ) -> None:
        if method not in ("pitch", "gyro"):
            raise InputError(f"LivePitch runs 'pitch' or 'gyro', not '{method}'.")
        level = THRESHOLD if tuning.force_threshold is None else tuning.force_threshold
        self._threshold = level if method == "pitch" else math.inf
        self._window: deque[tuple[float, float, float]] = deque()
        """Time, tilt and the gyro's integral."""
        self._sticks, self._watch = tuning.force_threshold is None, pitch.new_watch()
        self._opening: list[float] = []
        self._start = self._rate = self._turned = 0.0
        self._offset: float | None = None

    def update(self, time: float, rate: float, tilt: float, force: float = 0.0) -> float:
        """The pitch now, from `gyr_y`, `incl_y` and the force. NaN for an unusable sample."""
        step = time - self._window[-1][0] if self._window else math.inf
        sound = math.isfinite(time + tilt + force) and abs(rate) < BEYOND_ANY_SENSOR["gyr"]
        if not sound or step == 0:
            return math.nan
        if 0 < step <= LONGEST_STEP + SLACK:
            self._turned += (rate + self._rate) * (step / 2)
        else:
            self._window.clear()
            self._watch[1] = math.nan
        if self._offset is None:
            self._open(time, rate, tilt)
        since, end = pitch.watch(self._watch, time, force, self._threshold, self._sticks)
        if self._offset is not None and math.isfinite(since):
            self._correct(max(since + pitch.TRIM, time - pitch.WINDOW), end)
        self._rate = rate
        self._window.append((time, tilt, self._turned))
        while self._window[0][0] < time - pitch.WINDOW - SLACK:
            self._window.popleft()
        return tilt if self._offset is None else self._turned + self._offset

    def _open(self, time: float, rate: float, tilt: float) -> None:
        if not self._opening:
            self._start = time
        over = abs(rate) > phases.STILL_RATE or time >= self._start + pitch.WINDOW - SLACK
        if self._opening and over:
            self._offset = float(np.mean(self._opening)) - self._turned
        else:
            self._opening.append(tilt)

    def _correct(self, start: float, end: float) -> None:
        """Eq. 3.2: the mean tilt of the stance is the pitch at its middle."""
        late = [row for row in self._window if start - SLACK <= row[0] < end - SLACK]
        stop = late[-1][0] - pitch.TRIM + SLACK
        inner = [row for row in late if row[0] <= stop] or late[:1]
        self._offset = sum(row[1] for row in inner) / len(inner) - inner[(len(inner) - 1) // 2][2]


class LiveTilt:
    """The `accel` or the `inclinometer` baseline."""

    def __init__(self) -> None:
        self._window: deque[tuple[float, Floats]] = deque()

    def update(self, time: float, reading: float | Sequence[float]) -> float:
        """The pitch now, from the three accelerations or `incl_y`. NaN for an unusable sample."""
        value = np.array(reading, float)
        step = time - self._window[-1][0] if self._window else math.inf
        if not (math.isfinite(time) and np.all(abs(value) < BEYOND_ANY_SENSOR["acc"])) or step == 0:
            return math.nan
        if step < 0:
            self._window.clear()
        self._window.append((time, value))
        while self._window[0][0] <= time - pitch.SMOOTHING + SLACK:
            self._window.popleft()
        mean = np.mean([row[1] for row in self._window], axis=0)
        return float(pitch.tilt_of(mean) if value.ndim else mean)


@dataclass(frozen=True)
class Pose:
    time: float
    quaternion: Floats
    yaw: float
    pitch: float
    roll: float
    position: Floats
    """North and west of the start. Without a magnetometer, north is the first heading."""
    stance: bool


class LiveCahrs:
    """`cahrs` with its contact detection and pendulum model.

    The middle of a stance is known only afterwards, so poses come in bursts, about a cycle late.
    """

    def __init__(
        self, lever: float = 0.1, foot_radius: float = 0.0, tuning: Tuning = PUBLISHED
    ) -> None:
        if tuning.high_pass:
            raise InputError("The high-pass filter looks ahead, so it cannot run sample by sample.")
        self._reach, self._tuning = lever + foot_radius, tuning
        self._rows: list[tuple[float, ...]] = []
        self._given = 0
        """How many of `_rows` have come out as poses."""
        self._looked = -math.inf
        self._state, self._track = cahrs.new_state(), distance.new_track()
        self._last: Floats = np.empty((0, 4))
        self._has_field = False

    def update(
        self,
        time: float,
        acc: Sequence[float],
        gyr: Sequence[float],
        force: float,
        mag: Sequence[float] | None = None,
    ) -> list[Pose]:
        """Take one sample, and give the poses that are now final. An unusable one is left out."""
        sound = all(abs(a) < BEYOND_ANY_SENSOR["acc"] for a in acc) and all(
            abs(w) < BEYOND_ANY_SENSOR["gyr"] for w in gyr
        )
        if not (sound and math.isfinite(time)) or (self._rows and time == self._rows[-1][0]):
            return []
        poses = self.flush() if self._rows and time < self._rows[-1][0] else []
        self._has_field |= mag is not None
        self._rows.append((time, force, *acc, *gyr, *((0.0, 0.0, 0.0) if mag is None else mag)))
        if time - self._looked < _LOOK_EVERY:
            return poses
        self._looked = time
        return poses + self._settle(final=False)

    def flush(self) -> list[Pose]:
        """The poses still held back. A sample after this counts as following a gap."""
        poses = self._settle(final=True) if self._rows else []
        self._rows, self._given, self._looked, self._last = [], 0, -math.inf, np.empty((0, 4))
        self._track[[0, 1, 2, 6]] = 0
        return poses

    def _settle(self, final: bool) -> list[Pose]:
        table = np.array(self._rows)
        line, force = Timeline(table[:, 0].copy()), table[:, 1].copy()
        acc, gyr, mag = (table[:, k : k + 3].copy() for k in (2, 5, 8))
        load = find_load(line, force, True, self._tuning.force_threshold, light=False)
        found = phases.three_step(line, acc, gyr, load)
        now, starts, ends = line.time[-1], line.time[found.first], line.time[found.last]
        horizon = now - phases.T_MAX - _CONFIRMED
        if len(found) and ends[-1] > now - 2 * phases.T_MAX - _CONFIRMED:
            horizon = min(horizon, starts[-1] - phases.T_MAX - SLACK)
        stop = len(line) if final else int(np.searchsorted(line.time, horizon))
        if stop <= self._given:
            return []
        rest = phases.resting(line, acc, gyr)
        trusted = cahrs.central(line, found, self._tuning.share) | rest
        new = slice(self._given, stop)
        field = mag[new] if self._has_field else None
        quaternion = cahrs.cahrs(
            line.step[new], acc[new], gyr[new], field, trusted[new], self._tuning, self._state
        )
        position = self._moved(
            line, acc, gyr, distance.planted(line, found, acc) | rest, new, quaternion
        )
        stance = line.covering(found.initial, found.terminal)[new]
        columns = (
            line.time[new].tolist(),
            quaternion,
            *(a.tolist() for a in to_angles(quaternion)),
            position,
            stance.tolist(),
        )
        needed = min([horizon, *starts[ends > horizon - _HISTORY / 2]]) - _HISTORY
        dropped = min(int(np.searchsorted(line.time, needed)), stop - 1)
        dropped -= dropped % block_size(line.period)  # so that the floor is found as in a batch
        del self._rows[:dropped]
        self._given = stop - dropped
        return [Pose(*row) for row in zip(*columns, strict=True)]

    def _moved(
        self, line: Timeline, acc: Floats, gyr: Floats, down: Mask, new: slice, quaternion: Floats
    ) -> Floats:
        """The integral goes on from the last sample that was given out."""
        overlap = len(self._last)
        part, quaternion = slice(new.start - overlap, new.stop), np.vstack([self._last, quaternion])
        self._last = quaternion[-1:]
        own, constants = Timeline(line.time[part]), (phases.GRAVITY, self._reach, 0.0)
        position = distance.travel(
            own, (acc[part], gyr[part]), quaternion, down[part], constants, self._track
        )
        return position[overlap:, :2]
