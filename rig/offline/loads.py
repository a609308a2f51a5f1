"""Loads on two crutches, weight-bearing, and the shoulder-load model, from files."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from tiprig.drivers.account import Item, account_of
from tiprig.drivers.errors import InputError
from tiprig.drivers.files import publish
from tiprig.drivers.formats import ReadOptions, read_recordings
from tiprig.drivers.formats.table.text import decode
from tiprig.drivers.recording import Recording
from tiprig.offline.estimate.api import body_weight_of, quantity
from tiprig.procedures.estimators.two_crutches import shoulder
from tiprig.procedures.estimators.two_crutches.shoulder import ShoulderModel, ShoulderTrial
from tiprig.procedures.estimators.two_crutches.weight_bearing import CrutchLoad, crutch_load
from tiprig.procedures.results import Result, plain
from tiprig.procedures.validation.scoring.loads import loads_result
from tiprig.procedures.validation.scoring.shoulder import fit_and_verify, shoulder_result
from tiprig.run.inputs import Source

__all__ = ["fit_shoulder", "shoulder_load", "weight_bearing"]

MODEL_FORMAT = "tiprig shoulder model 1"
_WEIGHTS = (100.0, 3000.0)
_HEIGHTS = (0.8, 2.5)


def weight_bearing(
    left: Source,
    right: Source,
    body_weight: Any = None,
    *,
    plates: Source | None = None,
    reading: ReadOptions | None = None,
) -> Result:
    """Each crutch's cycles and loads and, with `body_weight`, the weight left for the legs.

    `body_weight` includes the crutches: a force, a mass, or a bare number of kilograms.
    All recordings must be on one clock.
    """
    weight = None if body_weight is None else _checked_weight(body_weight_of(body_weight))
    wanted = [(left, ("force",)), (right, ("force",)), *([] if plates is None else [(plates, ())])]
    recordings = _read(wanted, reading)
    crutches = crutch_load(recordings[0]), crutch_load(recordings[1])
    result = loads_result(*crutches, weight, None if plates is None else recordings[2])
    return _with_sources(result, recordings)


def fit_shoulder(
    trials: Sequence[Source], *, out: str | Path | None = None, reading: ReadOptions | None = None
) -> Result:
    """Fit on two trials in three, verify on every third, and save the model as JSON in `out`.

    A trial holds `force`, `shoulder_force` or `shoulder_torque` or both, `body_weight` and
    `body_height`.
    """
    recordings = _read([(trial, ("force",)) for trial in trials], reading)
    loads = [crutch_load(recording) for recording in recordings]
    measured = [_shoulder_trial(*each) for each in zip(recordings, loads, strict=True)]
    model, result = fit_and_verify(measured)
    for load, trial in zip(loads, measured, strict=True):
        result.account += load.account
        if gappy := len(load.stances) - len(trial.crutch):
            why = "a reading is missing in them"
            result.account.append(Item("left out", "stances", gappy, why, load.source))
    result.account.append(Item("used", "the size of the shoulder's loads, without their sign"))
    result.values["model"] = asdict(model)
    _with_sources(result, recordings)
    if out is not None:
        stored = {"format": MODEL_FORMAT, "formula": result.formula, "units": shoulder.UNITS}
        text = json.dumps(stored | plain(result.values), indent=2, allow_nan=False)
        publish(Path(out), text.encode())
    return result


def shoulder_load(
    model: str | Path,
    recording: Source,
    body_weight: Any,
    height: Any,
    *,
    reading: ReadOptions | None = None,
) -> Result:
    """The shoulder's load in each stance of one crutch, by a model from `fit_shoulder`."""
    fitted, simulated = _read_model(Path(model))
    weight = _checked_weight(body_weight_of(body_weight))
    metres = _checked_height(quantity("height", height, "length", "m"))
    recordings = _read([(recording, ("force",))], reading)
    load = crutch_load(recordings[0])
    result = shoulder_result(fitted, shoulder.predictors(load, weight), metres)
    result.account += load.account
    _with_sources(result, recordings)
    result.values["simulated"] |= simulated
    return result


def _read(
    wanted: Sequence[tuple[Source, Sequence[str]]], reading: ReadOptions | None
) -> list[Recording]:
    files = [(source, need) for source, need in wanted if not isinstance(source, Recording)]
    read = iter(read_recordings(files, reading) if files else ())
    return [source if isinstance(source, Recording) else next(read) for source, _ in wanted]


def _with_sources(result: Result, recordings: Sequence[Recording]) -> Result:
    told = [item.sentence() for item in result.account if item.kind != "used"]
    result.notes[:0] = [*(note for recording in recordings for note in recording.notes), *told]
    result.account[:0] = account_of(recordings)
    result.values["simulated"] = any(bool(each.info.get("simulated")) for each in recordings)
    return result


def _checked_weight(newtons: float) -> float:
    if not _WEIGHTS[0] <= newtons <= _WEIGHTS[1]:
        raise InputError(f"A body weight of {newtons:g} N cannot be right. Check its unit.")
    return newtons


def _checked_height(metres: float) -> float:
    if not _HEIGHTS[0] <= metres <= _HEIGHTS[1]:
        raise InputError(f"A height of {metres:g} m cannot be right. Check its unit.")
    return metres


def _shoulder_trial(recording: Recording, load: CrutchLoad) -> ShoulderTrial:
    def stated(name: str) -> str:
        values = recording[name][np.isfinite(recording[name])]
        if not len(values):
            raise InputError(f"{recording.source}: '{name}' is empty. Fill in its first row.")
        return f"{float(values[0])!r} {recording.unit(name)}"

    kinds = {"shoulder_force": "force", "shoulder_torque": "moment"}
    force, torque = (recording.si(n, k) if recording.has(n) else None for n, k in kinds.items())
    if force is None and torque is None:
        raise InputError(
            f"{recording.source} has neither shoulder_force nor shoulder_torque. "
            "Name the reference columns with --map."
        )
    weight = _checked_weight(body_weight_of(stated("body_weight")))
    height = _checked_height(quantity("body_height", stated("body_height"), "length", "m"))
    return shoulder.shoulder_trial(load, weight, height, force, torque)


def _read_model(path: Path) -> tuple[ShoulderModel, bool]:
    refusal = InputError(
        f"{path} is not a shoulder model. Make one with tiprig loads fit-shoulder."
    )
    try:
        stored = json.loads(decode(path.read_bytes(), str(path)))
        model = TypeAdapter(ShoulderModel).validate_python(stored["model"])
    except (ValidationError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise refusal from error
    usable = model.coefficients and all(
        name in shoulder.UNITS and len(own) in (3, 5, 7) and np.isfinite([*own, model.centre]).all()
        for name, own in model.coefficients.items()
    )
    if stored.get("format") != MODEL_FORMAT or not usable:
        raise refusal
    return model, bool(stored.get("simulated"))
