"""A tip's recording with the truth beside each sample, and an account of all that was fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tiprig.drivers.account import Item, account_of
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Recording
from tiprig.procedures.estimators.samples import IMU
from tiprig.procedures.validation.truth.align import Alignment, find_alignment
from tiprig.procedures.validation.truth.signals import averaged, known, rms
from tiprig.procedures.validation.truth.sources import FEWEST_FRAMES, read_track, rising
from tiprig.procedures.validation.truth.timing import Timing, find_timing
from tiprig.procedures.validation.truth.track import MOVING, Track

UNITS = {"delay": "s", "clock_drift": "ppm", "sensor_to_marker": "deg", "lab_tilt": "deg"}


@dataclass(frozen=True)
class Trial:
    tip: Recording
    """In SI and the crutch frame."""
    truth: Track
    """On the tip's samples."""
    timing: Timing
    alignment: Alignment | None = None

    def facts(self) -> dict[str, Any]:
        """For `Result.values`, in `UNITS`."""
        facts = {
            "source": self.truth.kind,
            "samples_scored": int(self.truth.valid.sum()),
            "samples_left_out": int(np.sum(~self.truth.valid)),
            "gaps": self.truth.gaps,
            "delay": self.timing.delay,
            "clock_drift": 1e6 * self.timing.drift,
        }
        if self.alignment is not None:
            facts["sensor_to_marker"] = np.degrees(self.alignment.sensor_angle)
            facts["lab_tilt"] = np.degrees(self.alignment.lab_tilt)
        return facts

    def account(self) -> list[Item]:
        truth, timing = self.truth, self.timing
        counted = [
            Item("used", "samples with a truth", int(np.sum(truth.valid & truth.moving))),
            Item("left out", "samples", int(np.sum(~truth.valid)), "there is no truth for them"),
            Item(
                "left out",
                "samples from the errors in motion",
                int(np.sum(truth.valid & ~truth.moving)),
                "they lie before the first movement or after the last",
            ),
            *(Item("left out", "frames of truth", n, cause) for cause, n in truth.gaps.items()),
        ]
        items = [*account_of([self.tip]), *truth.account, *(i for i in counted if i.count)]
        if np.isfinite(timing.correlation):
            what = f"the truth's clock, by {timing.delay:.3f} s and {1e6 * timing.drift:.0f} ppm"
            items.append(Item("changed", what, why="to match the angular rates"))
        if self.alignment is not None:
            what = "the truth's axes, by {sensor_to_marker:.2f}° and {lab_tilt:.2f}°"
            items.append(Item("changed", what.format(**self.facts()), why="to match the sensors"))
        return list(dict.fromkeys(items))

    def notes(self) -> list[str]:
        notes = [*self.tip.notes, *self.truth.notes]
        if causes := [f"{count} {cause}" for cause, count in self.truth.gaps.items() if count]:
            notes.append(f"Frames of truth left out of the scores: {', '.join(causes)}.")
        if np.isfinite(self.timing.correlation):
            notes.append(
                f"The clocks were matched on the angular rate (delay {self.timing.delay:.3f} s, "
                f"drift {1e6 * self.timing.drift:.0f} ppm), so the gyro's latency is not scored."
            )
        if self.alignment is not None:
            facts = self.facts()
            notes.append(
                "The truth was aligned to the tip's own sensors, by "
                f"{facts['sensor_to_marker']:.2f}° on the crutch and {facts['lab_tilt']:.2f}° in "
                "the lab. This hides a misalignment or accelerometer bias of that size; "
                "--no-align counts it as error."
            )
        if self._other_axes():
            notes.append(
                "The truth and the gyroscope turn about different axes, so the errors are not the "
                "estimators'. Check --mounting, the signs of the angles and the quaternion's order."
            )
        return notes

    def _other_axes(self) -> bool:
        if not self.truth.complete:
            return False
        gyr = averaged(self.truth.time, self.tip.vector("gyr", "angular rate"))
        rate = averaged(self.truth.time, self.truth.rate)
        turning = known(gyr) & (np.linalg.norm(rate, axis=1) > 2 * MOVING)
        return bool(turning.any() and rms((gyr - rate)[turning]) > 0.5 * rms(rate[turning]))


def match(
    tip: Recording,
    truth: Recording,
    markers: Sequence[str] = (),
    sync: str = "correlation",
    align: bool | None = False,
) -> Trial:
    """With `align` None, markers are aligned and other kinds of truth are not."""
    track = replace(read_track(truth, markers), notes=tuple(truth.notes))
    tip = rising(tip)
    for name in filter(tip.has, IMU):
        if not np.isfinite(tip[name]).any():
            raise BadCapture(f"{tip.source}: '{name}' holds no readings. Check the sensor.")
    timing = find_timing(tip, track, sync)
    track = replace(track.at(timing.truth_time(tip.seconds)), time=tip.seconds)
    if track.valid.sum() < FEWEST_FRAMES:
        raise BadCapture(f"{tip.source} and its truth do not overlap in time. Leave out --sync.")
    if not (track.kind == "markers" if align is None else align):
        return Trial(tip, track, timing)
    if not track.complete:
        raise BadCapture("Alignment needs a truth with all three angles. Leave out --align.")
    alignment = find_alignment(tip, track)
    return Trial(tip, alignment.applied(track), timing, alignment)
