"""A track from any recording of the truth: quaternions, angles or markers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tiprig.drivers.account import Item, account_of, enter
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.procedures.estimators.samples import QUATERNION
from tiprig.procedures.validation.truth import rotations
from tiprig.procedures.validation.truth.gaps import find_gaps, frozen
from tiprig.procedures.validation.truth.markers import labels, marker_track
from tiprig.procedures.validation.truth.signals import known
from tiprig.procedures.validation.truth.track import ANGLES, Track

TRUE_QUATERNION = tuple(f"ref_{name}" for name in QUATERNION)
FEWEST_FRAMES = 20


def read_track(recording: Recording, markers: Sequence[str] = ()) -> Track:
    """`markers` names those at the tip, the rear of the handle and its front."""
    recording = rising(recording)
    track = _without_filled(_convert(recording, markers), recording)
    if track.valid.sum() < FEWEST_FRAMES:
        raise BadCapture(
            f"{recording.source} has only {track.valid.sum()} usable frames of truth. "
            "Check that the cameras saw the crutch."
        )
    return replace(track, account=tuple(account_of([recording])))


def rising(recording: Recording) -> Recording:
    """Without the rows whose time is missing, or repeats or precedes an earlier one."""
    time = np.nan_to_num(recording.seconds, nan=-np.inf)
    keep = time > np.r_[-np.inf, np.maximum.accumulate(time)[:-1]][: len(time)]
    if keep.sum() < max(FEWEST_FRAMES, 0.5 * len(time)):
        raise BadCapture(
            f"{recording.source} has too few samples in order of time ({keep.sum()}). "
            "Check its time column, or record for longer."
        )
    if keep.all():
        return recording
    kept = recording.rows(keep)
    item = Item("left out", "rows", int(np.sum(~keep)), "out of time order", recording.source)
    enter(kept, item)
    kept.notes.append(item.sentence())
    return kept


def _angle_columns(recording: Recording) -> dict[str, str]:
    return {
        angle: name
        for angle in ANGLES
        for name in (angle, *(["ref_angle"] if angle == "pitch" else []), f"ref_{angle}")
        if recording.has(name) and np.isfinite(recording[name]).any()
    }


def holds_truth(recording: Recording) -> bool:
    return recording.has(*TRUE_QUATERNION) or bool(_angle_columns(recording) or labels(recording))


def _convert(recording: Recording, markers: Sequence[str]) -> Track:
    if markers:
        return marker_track(recording, markers)
    if recording.has(*TRUE_QUATERNION):
        return _from_quaternions(recording, TRUE_QUATERNION)
    columns = _angle_columns(recording)
    if "pitch" in columns or "roll" in columns:
        return _from_angles(recording, columns)
    if len(labels(recording)) >= 3:
        return marker_track(recording)
    if recording.has(*QUATERNION) and not recording.has("acc_x"):
        return _from_quaternions(recording, QUATERNION)
    raise InputError(
        f"{recording.source} holds no ground truth. It needs ref_qw, ref_qx, ref_qy and ref_qz; "
        "or pitch (ref_angle) and perhaps roll and yaw; or three markers. "
        "Name its columns with --truth-map."
    )


def _from_quaternions(recording: Recording, names: Sequence[str]) -> Track:
    rows = np.column_stack([recording[name] for name in names]).astype(float)
    blank, zeroed = ~known(rows), (rows == 0).all(axis=1)
    stray = (np.abs(np.linalg.norm(rows, axis=1) - 1) > 0.02) & ~zeroed & ~blank
    rows[blank | zeroed | stray] = np.nan
    rotation = rotations.from_quaternions(rows)
    held = frozen(rotation.reshape(-1, 9))
    rotation[held] = np.nan
    causes = {"missing": blank, "zeroed": zeroed, "frozen": held, "stray": stray}
    gaps = {cause: int(mask.sum()) for cause, mask in causes.items()}
    return Track(recording.seconds, rotation, _foot(recording, rotation), gaps=gaps)


def _from_angles(recording: Recording, columns: dict[str, str]) -> Track:
    level = np.zeros(len(recording))
    angles = [recording.si(columns[a], "angle") if a in columns else level for a in ANGLES]
    rotation = rotations.from_angles(*angles)
    gaps = {"missing": int(np.sum(~known(rotation)))}
    foot = _foot(recording, rotation)
    return Track(recording.seconds, rotation, foot, tuple(columns), "angles", gaps)


def _foot(recording: Recording, rotation: Floats) -> Floats | None:
    if not recording.has(*axes("ref")):
        return None
    foot = recording.vector("ref", "length").astype(float)
    lost = find_gaps(foot)
    foot[lost["missing"] | lost["frozen"] | ~known(rotation)] = np.nan
    return foot


def _without_filled(track: Track, recording: Recording) -> Track:
    """What a reader filled in was not measured."""
    if recording.has("filled"):
        filled = (recording["filled"] > 0) & known(track.rotation)
        track.rotation[filled] = np.nan
        if track.foot is not None:
            track.foot[filled] = np.nan
        track.gaps["filled"] = int(filled.sum())
    return track
