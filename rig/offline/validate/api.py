"""Estimators against ground truth, from files or the simulator."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats import ReadOptions, read_recording, read_streams
from tiprig.drivers.recording import Recording
from tiprig.offline.estimate.api import lengths, quantity
from tiprig.offline.fit import setup_for
from tiprig.offline.validate.simulated_walks import SimulatedTrial, simulate
from tiprig.procedures.estimators import Tuning
from tiprig.procedures.estimators.samples import IMU
from tiprig.procedures.estimators.tuning import PUBLISHED
from tiprig.procedures.estimators.two_crutches.weight_bearing import crutch_load
from tiprig.procedures.procedure import Calibration
from tiprig.procedures.results import Result
from tiprig.procedures.setup import Setup
from tiprig.procedures.validation.scoring import sweep as sweeping
from tiprig.procedures.validation.scoring.comparison import LIMITS, compare
from tiprig.procedures.validation.scoring.constant_error import align_hint
from tiprig.procedures.validation.scoring.loads import loads_result
from tiprig.procedures.validation.truth.captures import prepared
from tiprig.procedures.validation.truth.sources import holds_truth
from tiprig.procedures.validation.truth.trial import Trial, match
from tiprig.procedures.verdict import PASS, Check, Limit, judge
from tiprig.reports.export.writing import cautions, usable_calibration
from tiprig.reports.store.artefact import read_artefact
from tiprig.run import limits as limit_files
from tiprig.run.inputs import Source

SWEEP_TRIALS = 6


@dataclass(frozen=True)
class ValidationOptions:
    """A quantity is a pint quantity, text such as "10 cm", or a bare number in SI."""

    calibration: str | Path | None = None
    """An artefact. It also gives the mounting, lever, foot radius and gravity."""
    allow_failed: bool = False
    lever: Any = None
    foot_radius: Any = None
    gravity: Any = None
    methods: Sequence[str] = ()
    """By default, every one that the recording allows."""
    tuning: Tuning = PUBLISHED
    magnetometer: bool = True
    markers: Sequence[str] = ()
    """Those at the tip, the rear of the handle and its front."""
    sync: str = "correlation"
    align: bool | None = None
    """By default only markers are aligned to the sensor, and not when there are limits to meet."""
    limits: str | Path | None = None
    """A limits file, whose `[estimators]` entries are judged, or `default` for all of them."""
    reading: ReadOptions = field(default_factory=ReadOptions)
    truth_reading: ReadOptions = field(default_factory=ReadOptions)


@dataclass
class Validation:
    results: dict[str, Result]
    """`estimators`, with `loads` for two crutches; or `sweep`."""
    simulated: bool
    checks: list[Check] = field(default_factory=list)

    @property
    def verdict(self) -> str:
        """`pass` or `fail`; `none` with no limits."""
        if not self.checks:
            return "none"
        return "pass" if all(check.outcome == PASS for check in self.checks) else "fail"


_DEFAULTS = ValidationOptions()


def validate(
    recording: Source, truth: Source, options: ValidationOptions = _DEFAULTS
) -> Validation:
    """Score the estimators on one recording."""
    limits = _limits(options)
    (trial,), setup = _read_trials([(recording, truth)], options)
    return _judged(trial, setup, options, limits)


def validate_simulated(
    scenario: str = "out-and-back",
    seed: int = 0,
    rate: Any = None,
    tip: str = "v1",
    options: ValidationOptions = _DEFAULTS,
    save: str | Path | None = None,
) -> Validation:
    """Score them on a simulated walk. `save` is a folder for its recordings."""
    limits = _limits(options)
    walked, trial, setup = _simulate(scenario, seed, rate, tip, options)
    found = _judged(trial, setup, options, limits)
    if walked.pair:
        crutches = crutch_load(walked.pair["left"]), crutch_load(walked.tip)
        found.results["loads"] = loads_result(*crutches, walked.weight, walked.pair["plates"])
    if save is not None:
        walked.save(save)
    return found


def sweep(
    trials: Sequence[tuple[Source, Source]], options: ValidationOptions = _DEFAULTS
) -> Validation:
    """Tune CAHRS on the first, third... (recording, truth), and score it on the others."""
    return _swept(_read_trials(trials, options)[0], options)


def sweep_simulated(
    scenario: str = "out-and-back",
    seed: int = 0,
    rate: Any = None,
    tip: str = "v1",
    options: ValidationOptions = _DEFAULTS,
) -> Validation:
    """The same on six simulated walks, from `seed` up."""
    if options.calibration is not None:
        raise InputError("A simulated sweep draws six tips, so one calibration cannot fit them.")
    seeds = range(seed, seed + SWEEP_TRIALS)
    return _swept([_simulate(scenario, each, rate, tip, options)[1] for each in seeds], options)


def _swept(trials: Sequence[Trial], options: ValidationOptions) -> Validation:
    if options.limits is not None or options.methods:
        raise InputError("A sweep tunes cahrs and gives no verdict. Leave out limits and methods.")
    simulated = any(trial.tip.info.get("simulated") for trial in trials)
    return Validation({"sweep": sweeping.sweep(trials, options.tuning)}, simulated)


def _judged(
    trial: Trial, setup: Setup, options: ValidationOptions, limits: Sequence[Limit]
) -> Validation:
    compared = compare(trial, setup, options.methods, options.tuning, options.magnetometer)
    result = compared.result(setup)
    result.notes += align_hint(compared)
    checks = judge("estimators", limits, result.measurements)
    return Validation({"estimators": result}, bool(trial.tip.info.get("simulated")), checks)


def _limits(options: ValidationOptions) -> list[Limit]:
    if options.limits is None or options.limits == "default":
        return list(LIMITS) if options.limits else []
    named = limit_files.parse(limit_files.read_text(options.limits))
    if own := [limit for key, limit in named.items() if key.startswith("estimators.")]:
        return own
    raise InputError(f"{options.limits} sets no limit under [estimators]. Add one there.")


def _calibration(
    path: str | Path | None, allow_failed: bool
) -> tuple[Calibration, Setup, list[str]]:
    """An artefact's coefficients and setup, and what its user should be told."""
    if path is None:
        return {}, Setup(), []
    run = read_artefact(path, captures=False)
    return usable_calibration(run, allow_failed), run.setup, list(cautions(run))


def _adjusted(setup: Setup, options: ValidationOptions) -> Setup:
    given = lengths(lever=options.lever, foot_radius=options.foot_radius)
    if options.gravity is not None:
        given |= {"gravity": setup_for(gravity=options.gravity).gravity, "gravity_uncertainty": 0.0}
    return replace(setup, **given)


def _simulate(
    scenario: str, seed: int, rate: Any, tip: str, options: ValidationOptions
) -> tuple[SimulatedTrial, Trial, Setup]:
    calibration, _, notes = _calibration(options.calibration, options.allow_failed)
    hertz = None if rate is None else quantity("rate", rate, "frequency", "Hz")
    walked = simulate(scenario, seed, hertz, tip, calibration)
    if not calibration:
        notes = ["The simulated tip is corrected with its hidden coefficients, not fitted ones."]
    walked.tip.notes += notes
    trial = match(walked.tip, walked.truth, sync="none", align=options.align)
    return walked, trial, _adjusted(walked.setup, options)


def _read_trials(
    sources: Sequence[tuple[Source, Source]], options: ValidationOptions
) -> tuple[list[Trial], Setup]:
    calibration, setup, notes = _calibration(options.calibration, options.allow_failed)
    setup, trials = _adjusted(setup, options), []
    align = options.align if options.limits is None else bool(options.align)
    for recording, truth in sources:
        for_truth = options.truth_reading
        if not isinstance(recording, Recording):
            if recording == truth:
                for_truth = _for_the_same_file(options.reading, for_truth)
            recording = read_recording(recording, options.reading, IMU)
        tip = prepared(recording, calibration, setup)
        true = _read_truth(truth, for_truth, tip)
        tip.notes += notes
        tip.info["simulated"] = tip.info.get("simulated") or true.info.get("simulated")
        trials.append(match(tip, true, options.markers, options.sync, align))
    return trials, setup


def _for_the_same_file(reading: ReadOptions, for_truth: ReadOptions) -> ReadOptions:
    """What was said of the recording also holds for the truth beside it."""
    return replace(reading, **{name: value for name, value in vars(for_truth).items() if value})


def _read_truth(source: Source, reading: ReadOptions, tip: Recording) -> Recording:
    """The one stream that holds a truth. With no time, it must have the tip's rows."""
    streams = [source] if isinstance(source, Recording) else read_streams(source, reading)
    usable = [s for s in streams if holds_truth(s) and not s.info.get("rejected")] or streams[:1]
    if len(usable) != 1:
        names = ", ".join(str(stream.info.get("stream")) for stream in usable)
        raise InputError(
            f"{source} holds {len(usable)} streams of truth ({names}). Pick with --truth-stream."
        )
    truth = usable[0]
    if truth.time is not None:
        return truth
    if len(truth) != len(tip):
        raise InputError(f"{truth.source} has no time column. Give its rate with --truth-rate.")
    note = f"{truth.source} has no time, and as many rows as the recording: it takes their times."
    return replace(truth, time=np.array(tip.seconds), notes=[*truth.notes, note])
