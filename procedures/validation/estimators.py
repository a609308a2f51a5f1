"""The last step of a calibration: a walk, corrected with it and scored against the cameras."""

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.operator import Prompt
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Job, Procedure
from tiprig.procedures.results import Result
from tiprig.procedures.validation.causes import advice_from
from tiprig.procedures.validation.rezeroing import rezeroed
from tiprig.procedures.validation.scoring.comparison import LIMITS, compare
from tiprig.procedures.validation.scoring.sensors import rests
from tiprig.procedures.validation.truth import captures
from tiprig.procedures.validation.truth.sources import read_track
from tiprig.procedures.validation.truth.trial import match

SECONDS = 26.0
FEWEST_CYCLES = 4
MOST_LEFT_OUT = 0.3
WALK = Prompt(
    "walk",
    "Hold still for 2 s, tap the floor, and hold still again. Walk 5 m with weight on the crutch, "
    "turn, walk back, and hold still.",
    "cue",
    {"scenario": "out-and-back", "seconds": SECONDS},
)


def capture(context: Context) -> None:
    context.take("walk", lambda: captures.record_with_cameras(context, WALK), _check)


def _check(walk: Capture) -> None:
    captures.check_tip(walk)
    read_track(captures.truth_of(walk))


def analyse(job: Job) -> Result:
    walk = job.captures["walk"]
    trial = match(captures.tip_of(walk, job.calibration, job.setup), captures.truth_of(walk))
    if trial.truth.complete and not rests(trial):
        raise BadCapture("The crutch never rests in the walk. Hold it still for 2 s at the start.")
    trial = rezeroed(trial, job)
    comparison = compare(trial, job.setup)
    straight = [cycle for cycle in comparison.cycles if not cycle.turning]
    seen = [c for c in straight if trial.truth.valid[c.rows].mean() >= 1 - MOST_LEFT_OUT]
    if len(seen) < FEWEST_CYCLES:
        raise BadCapture(
            f"The walk has {len(straight)} straight cycles, {len(seen)} of them seen by the "
            f"cameras; {FEWEST_CYCLES} are needed. Put weight on the crutch at each step, keep the "
            "markers in view, and check the force channel and its calibration."
        )
    result = comparison.result(job.setup)
    result.notes.append("The walk uses force only to find the stances; it does not test its size.")
    result.advice = advice_from(trial, result.measurements, LIMITS)
    return result


PROCEDURE = Procedure(
    name="estimators",
    title="Estimators against ground truth",
    order=90,
    capture=capture,
    analyse=analyse,
    limits=LIMITS,
    needs=("motion",),
    standard=True,
    optional=True,
    from_files=lambda recordings, setup: captures.paired("walk", recordings),
    seconds=lambda setup: SECONDS,
    asks=lambda setup: {"walk": 1},
    advice=(
        "Check that the tip and the markers sit tight and square on the crutch, and the mounting, "
        "lever and foot radius in the bench file. Then calibrate again."
    ),
)
