"""Turns inclinometer captures, live or from files, into one sweep of poses for each axis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.account import Item
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats, Recording
from tiprig.drivers.units import is_kind, si_factor
from tiprig.procedures.calibration.inclinometer.rotor import ROTOR, rotor_poses
from tiprig.procedures.capture import Capture
from tiprig.procedures.correct import in_unit
from tiprig.procedures.fits.plateaus import level, steady_runs
from tiprig.procedures.fits.tilt.fit import LEAST_POSES, bad_poses, check_sweep
from tiprig.procedures.fits.tilt.model import TILT_AXES
from tiprig.procedures.procedure import Job
from tiprig.procedures.quality import check_channels
from tiprig.procedures.setup import Setup
from tiprig.procedures.sync import noise_level

PREFIX = "incline-"
STEADY = 0.5
"""Degrees within which the reference of one pose stays."""
HELD = 20
"""Samples that tell a held pose from the way to the next."""
UNMOVED = 0.25
"""A channel that moves by less than this share of the other was not the one swept."""


@dataclass(frozen=True)
class Sweep:
    raw: Floats
    angles: Floats
    """Degrees, in the order in which the poses were taken."""
    captures: NDArray[np.str_]
    unit: str

    @property
    def reads_angle(self) -> bool:
        """Whether the logger has already taken the arcsine."""
        return is_kind(self.unit, "angle")

    def bad_poses(self) -> dict[int, float]:
        sines = np.sin(self.raw * si_factor(self.unit, "angle")) if self.reads_angle else self.raw
        return bad_poses(sines, self.angles)

    def rows(self, which: NDArray[Any]) -> "Sweep":
        return replace(
            self, raw=self.raw[which], angles=self.angles[which], captures=self.captures[which]
        )


def from_files(recordings: Sequence[Recording], setup: Setup) -> list[Capture]:
    """Each file holds `ref_angle` and one or both channels: a row per pose, or every sample."""
    for recording in recordings:
        recording.si("ref_angle", "angle")
        if not any(recording.has(f"incl_{axis}") for axis in TILT_AXES):
            raise InputError(
                f"{recording.source} has neither an 'incl_x' nor an 'incl_y' channel (it has: "
                f"{', '.join(recording.channels)}). Name the columns with --columns or --map."
            )
    return [
        Capture({"tip": recording}, name=f"{PREFIX}file-{number:03d}", step="inclinometer")
        for number, recording in enumerate(recordings, 1)
    ]


def sweeps(
    captures: Sequence[Capture], job: Job | None = None, said: list[Item] | None = None
) -> dict[str, Sweep]:
    """The checked sweep of each axis that was tilted.

    One on the rotor needs the `job`. `said` gains what was left out of files.
    """
    said = [] if said is None else said
    if not captures:
        raise BadCapture("There is no inclinometer sweep to fit. Record one.")
    unit = next(
        stream.unit(name)
        for stream in captures[0].streams.values()
        for name in ("incl_x", "incl_y")
        if stream.has(name)
    )
    poses: dict[str, list[tuple[float, float, str]]] = {}
    turned = [capture for capture in captures if capture.info.get("reference") == ROTOR]
    on_rotor = iter(rotor_poses(job, turned, unit) if job and turned else ())
    for capture in captures:
        if capture.info.get("reference") == ROTOR:
            found = [(capture.info["axis"], *next(on_rotor))]
        elif "axis" in capture.info:
            found = _live_pose(capture, unit)
        else:
            found = _file_poses(capture, unit, said)
        for axis, raw, angle in found:
            poses.setdefault(axis, []).append((raw, angle, capture.name))
    result = {}
    for axis, rows in sorted(poses.items()):
        raws, angles, names = (np.array(column) for column in zip(*rows, strict=True))
        result[axis] = Sweep(raws, angles, names, unit)
        _check_follows(axis, result[axis])
    return result


def _live_pose(capture: Capture, unit: str) -> list[tuple[str, float, float]]:
    axis = capture.info["axis"]
    raw = in_unit(capture.holding(f"incl_{axis}"), f"incl_{axis}", unit)
    return [(axis, level(raw), float(np.degrees(capture.info["angle"])))]


def _file_poses(capture: Capture, unit: str, said: list[Item]) -> list[tuple[str, float, float]]:
    recording = capture.streams["tip"]
    present = [axis for axis in TILT_AXES if recording.has(f"incl_{axis}")]
    if not np.isfinite(recording["ref_angle"]).any():
        check_channels(recording, ["ref_angle"])
    present = [a for a in present if np.isfinite(recording[f"incl_{a}"]).any()] or present
    raws = np.column_stack([in_unit(recording, f"incl_{axis}", unit) for axis in present])
    angles = np.degrees(recording.si("ref_angle", "angle"))
    known = np.isfinite(angles) & np.isfinite(raws).any(axis=1)
    if not known.any():
        check_channels(recording, [f"incl_{axis}" for axis in present])
        raise BadCapture(f"{recording.source} has no row with both a reading and an angle.")
    raws, angles = raws[known], angles[known]
    runs = _poses(angles)
    levels = np.array([[level(column) for column in raws[run].T] for run in runs])
    pose_angles = np.array([level(angles[run]) for run in runs])
    held, source = sum(run.stop - run.start for run in runs), recording.source
    rows = [
        Item("used", "rows", held, f"in {len(runs)} poses", source),
        Item("left out", "rows", int((~known).sum()), "the angle or the reading is empty", source),
        Item("left out", "rows", len(angles) - held, "the tip moved between poses", source),
    ]
    said += [item for item in rows if item.count]
    found = []
    for axis, column, swept in zip(present, levels.T, _swept(levels).T, strict=True):
        if swept.any():
            check_channels(recording, [f"incl_{axis}"], max_missing=0.6)
        if not swept.all():
            why = "it is empty there, or only the other channel moved"
            said.append(Item("left out", f"poses of incl_{axis}", int((~swept).sum()), why, source))
        found += [(axis, *pose) for pose in zip(column[swept], pose_angles[swept], strict=True)]
    return found


def _poses(angles: Floats) -> list[slice]:
    """The held poses; or, in a table or an unbroken sweep, every stretch of one angle."""
    sampled = len(angles) >= LEAST_POSES * HELD
    runs = steady_runs(angles, min(max(STEADY, 4 * sampled * noise_level(angles)), 4 * STEADY))
    held = [run for run in runs if run.stop - run.start >= HELD]
    held_angles = np.array([angles[run].mean() for run in held])
    enough = len(np.unique(np.round(held_angles / 5))) >= LEAST_POSES
    return held if enough else runs


def _swept(levels: Floats) -> NDArray[np.bool_]:
    """For each pose and channel, whether the one reference angle is that channel's."""
    known = np.isfinite(levels)
    if levels.shape[1] == 1 or not known.all():
        return known
    moved = np.abs(levels - np.median(levels, axis=0))
    largest = moved.max(axis=1)
    tilted = np.flatnonzero(largest >= 0.15 * largest.max())
    nearest = tilted[
        np.round(np.interp(range(len(levels)), tilted, range(len(tilted)))).astype(int)
    ]
    return moved[nearest] >= UNMOVED * largest[nearest, None]


def _check_follows(axis: str, sweep: Sweep) -> None:
    name = f"'incl_{axis}'"
    check_sweep(sweep.angles)
    if np.ptp(sweep.raw) == 0:
        raise BadCapture(f"{name} is frozen at {sweep.raw[0]:g}. Check its power and wiring.")
    for end in (sweep.raw.min(), sweep.raw.max()):
        there = np.sin(np.radians(sweep.angles[sweep.raw == end]))
        if np.ptp(there) > 0.08:
            raise BadCapture(
                f"{name} is clipped: it reads {end:g} at different angles. Check its supply and "
                "the input's range, or tilt less far."
            )
    ranks = [np.argsort(np.argsort(v)) for v in (sweep.raw, np.sin(np.radians(sweep.angles)))]
    if abs(np.corrcoef(ranks[0], ranks[1])[0, 1]) < 0.5:
        raise BadCapture(
            f"{name} does not follow the reference angle. Check that the tip was tilted about "
            f"its {axis} axis, and that the channels are not swapped."
        )
