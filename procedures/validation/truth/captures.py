"""What the procedures that compare a tip with a truth share: recording, files and correction."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Recording, axes
from tiprig.drivers.units import is_kind
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.correct import VECTORS, correct
from tiprig.procedures.estimators.samples import IMU, drop_magnetometer, in_crutch_frame
from tiprig.procedures.estimators.timeline import LONGEST_STEP
from tiprig.procedures.procedure import Calibration
from tiprig.procedures.quality import check_channels, check_timing
from tiprig.procedures.setup import Setup
from tiprig.procedures.sync import find_delay, resample
from tiprig.procedures.validation.truth.signals import known

WIRED = ("force", "incl_x", "incl_y")
"""Channels of a tip that may come through the DAQ."""
READY = (
    "Fit the tip to the crutch with its markers, and stand it upright where the cameras see it. "
    "Once you confirm:"
)


def tip_roles(context: Context) -> list[str]:
    return sorted({"tip", *filter(None, map(context.bench.stream_of, WIRED))})


def record_with_cameras(context: Context, cue: Prompt) -> Capture:
    """The tip and the motion capture, for the `seconds` of the cue."""
    seconds = cue.params["seconds"]
    context.ask(Prompt(cue.action, f"{READY} {cue.text}", params={**cue.params, "ready": True}))
    with context.recording(*tip_roles(context), "motion") as recorder:
        context.ask(cue)
        while (left := seconds - recorder.elapsed) > 1e-6:
            context.show(cue.text, 1 - left / seconds, left)
            recorder.wait(min(left, 1.0))
        return Capture(recorder.streams())


def check_tip(capture: Capture) -> None:
    tip = capture.streams["tip"]
    check_timing(tip)
    check_channels(tip, IMU)
    longest = np.diff(tip.seconds[known(*(tip[name] for name in IMU))]).max(initial=0)
    if longest > LONGEST_STEP:
        raise BadCapture(
            f"{tip.source}: samples were lost for {longest:.2f} s, which no estimator can bridge. "
            "Check the cable or the radio link."
        )


def paired(name: str, recordings: Sequence[Recording]) -> list[Capture]:
    """One capture from the tip's file and its truth, which may be in the same file."""
    truths = [each for each in recordings if each.info.get("role") == "reference"]
    tips = [each for each in recordings if each.info.get("role") != "reference"]
    if not truths:
        truths = [each for each in tips if not each.has(*IMU)] or tips
        tips = [each for each in tips if each.has(*IMU)]
    if len(tips) != 1 or len(truths) != 1:
        raise InputError(
            f"The {name} needs one recording of the tip, with acc and gyr, and one of the truth; "
            f"{len(tips)} and {len(truths)} were given."
        )
    return [Capture({"tip": tips[0], "reference": truths[0]}, name=name)]


def truth_of(capture: Capture, role: str = "motion") -> Recording:
    found = capture.streams.get(role, capture.streams.get("reference"))
    if found is None:
        raise BadCapture(f"Capture '{capture.name}' has no ground truth. Record it again.")
    return found


def prepared(tip: Recording, calibration: Calibration, setup: Setup) -> Recording:
    """Corrected and in the crutch frame, with a note of what no calibration covered."""
    ready = correct(tip, calibration)
    bare = [step for step in ("accel", "gyro") if step not in calibration]
    for step in bare:
        prefix, kind = VECTORS[step]
        if not is_kind(unit := ready.unit(*axes(prefix)), kind):
            raise InputError(
                f"{tip.source}: '{prefix}' is in {unit}, and there is no {step} calibration to "
                "convert it. Calibrate the tip first, and give that calibration."
            )
    if calibration and "mag" not in calibration and ready.has("mag_x"):
        drop_magnetometer(ready)
    if bare:
        ready.notes.append(f"No {' or '.join(bare)} calibration was applied.")
    return in_crutch_frame(ready, np.array(tip.info.get("mounting", setup.mounting), float))


def tip_of(capture: Capture, calibration: Calibration, setup: Setup) -> Recording:
    """`prepared`, with the channels that came through the DAQ put on the tip's clock."""
    check_tip(capture)
    tip = prepared(capture.streams["tip"], calibration, setup)
    if "daq" not in capture.streams:
        return tip
    daq = correct(capture.streams["daq"], calibration)
    delay = tip.info["host_start"] - daq.info["host_start"] + daq.seconds[0] - tip.seconds[0]
    if daq.has("incl_y") and is_kind(daq.units["incl_y"], "angle"):
        same = (tip.seconds, -tip["acc_x"], daq.seconds, np.sin(daq["incl_y"]))
        delay = find_delay(*same, guess=delay, reach=0.2).seconds
    names = [name for name in WIRED if daq.has(name)]
    wired = {name: resample(daq.seconds, daq[name], tip.seconds + delay) for name in names}
    units = {name: daq.units[name] for name in names}
    return replace(tip, channels=tip.channels | wired, units=tip.units | units)
