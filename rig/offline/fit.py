"""One procedure's analysis, on files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.units import parse_quantity
from tiprig.procedures import catalogue
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.force.pairs import LEAST_PAIRS
from tiprig.procedures.gravity import ON_EARTH, site_gravity
from tiprig.procedures.run import Run
from tiprig.procedures.setup import Setup
from tiprig.reports.standing import void_sentence
from tiprig.run import analysis
from tiprig.run.analysis import Limits
from tiprig.run.inputs import (
    StepFiles,
    any_simulated,
    captures_from,
    reader_notes,
    streams_in,
    with_mounting,
)
from tiprig.run.record import log, new_run, now


class Disagreement(BadCapture):
    """Two witnesses in the files disagree. `run` holds every cross-check."""

    def __init__(self, run: Run, details: Sequence[str]) -> None:
        super().__init__(" ".join(details))
        self.run = run
        run.verdict, run.reasons = "refused", list(details)


def setup_for(
    bench: str | Path | None = None,
    gravity: Any = None,
    latitude: Any = None,
    height: Any = None,
    method: str = "best",
) -> Setup:
    """What a bench file says, if there is one, with gravity replaced where it is given."""
    setup = Setup()
    if bench is not None:
        from tiprig.bench.file import load_bench

        setup = load_bench(Path(bench)).setup()
    if (latitude is None) != (height is None):
        raise InputError("Latitude and height go together; give both.")
    if gravity is not None or latitude is not None:
        kinds = ("acceleration", "m/s^2"), ("angle", "deg"), ("length", "m")
        typed, *place = (
            None if given is None else parse_quantity(given, *kind)
            for given, kind in zip((gravity, latitude, height), kinds, strict=True)
        )
        if typed is not None and not ON_EARTH[0] <= typed <= ON_EARTH[1]:
            raise InputError(
                f"Gravity of {typed:g} m/s² is not the Earth's, which lies between "
                f"{ON_EARTH[0]} and {ON_EARTH[1]}."
            )
        setup = replace(replace(setup, gravity_by_place=None), **site_gravity(typed, None, *place))
    return replace(setup, method=method)


def fit_files(
    name: str,
    files: StepFiles,
    setup: Setup,
    limits: Limits | None = None,
    serial: str = "",
    base: Run | None = None,
) -> Run:
    """A run of one step. It has a verdict only when `limits` is given.

    Raises `Disagreement` where a cross-check fails, with limits or without.
    The coefficients of `base` are built on, and carried into the new run.
    """
    procedure = catalogue.procedure("weights" if name == "force" and files.loads else name)
    captures = captures_from({procedure.name: files}, setup)
    if procedure.name == "force" and not files.references and _is_table(captures):
        procedure = catalogue.procedure("weights")
        captures = captures_from({procedure.name: files}, setup)
    run = new_run(serial, any_simulated(captures), with_mounting(setup, captures))
    run.kind, run.partial, run.captures = "fit", True, list(captures)
    run.steps = [analysis.new_step(procedure)]
    if base is not None:
        _build_on(base, run, procedure.step)
    try:
        analysis.analyse(run, procedure, limits or {})
    except BadCapture:
        _witness(run)  # which may know the cause
        raise
    _witness(run)
    run.results[procedure.step].notes += reader_notes(captures)
    run.steps[-1].status, run.finished = "done", now()
    sources = dict.fromkeys(stream.source for stream in streams_in(captures))
    log(run, f"{procedure.step}: fitted to {', '.join(sources)}")
    if limits is not None:
        analysis.conclude(run, limits)
    return run


def _witness(run: Run) -> None:
    if disagreements := analysis.witness(run):
        raise Disagreement(run, [found.detail for found in disagreements])


def _is_table(captures: Sequence[Capture]) -> bool:
    """A row for each steady load, and not a recording that was cut short."""
    return all(len(s) < LEAST_PAIRS and (s.rate or 0) <= 2 for s in streams_in(captures))


def _build_on(base: Run, run: Run, step: str) -> None:
    if base.void:
        raise InputError(f"The calibration to build on cannot be used. {void_sentence(base.void)}")
    if base.verdict not in ("pass", "none"):
        raise InputError(f"The calibration to build on did not pass (verdict: {base.verdict}).")
    kept = [
        earlier
        for earlier in base.steps
        if earlier.name != step
        and earlier.status == "done"
        and catalogue.gives_coefficients(catalogue.procedure(earlier.procedure))
    ]
    run.steps[:0] = kept
    run.results.update({earlier.name: base.results[earlier.name] for earlier in kept})
    taken = {capture.name for capture in run.captures}
    run.captures[:0] = [c for c in base.captures if c.step in run.results and c.name not in taken]
    run.serial, run.simulated = run.serial or base.serial, run.simulated or base.simulated
    if run.setup.gravity is None:
        run.setup = replace(base.setup, method=run.setup.method)
    log(run, f"Built on run {base.id}.")
