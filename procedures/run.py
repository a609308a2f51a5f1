"""The record of one run. Artefact, report, history and export are all made from it."""

from dataclasses import dataclass, field
from typing import Any

from tiprig.procedures.capture import Capture
from tiprig.procedures.crosschecks.finding import CrossCheck
from tiprig.procedures.results import Result
from tiprig.procedures.setup import Setup
from tiprig.procedures.verdict import Check


@dataclass
class Step:
    name: str
    """The key of its result."""
    procedure: str
    title: str
    status: str = "not run"
    """`done`, `not run`, `refused` (bad data), `fault` (of the bench) or `aborted`."""
    detail: str = ""
    advice: str = ""
    optional: bool = False
    operator: str = ""
    taken: str = ""
    """Who took its captures, and when (ISO 8601). Empty in artefacts that did not record them."""


@dataclass
class Run:
    id: str
    serial: str
    simulated: bool
    started: str
    """ISO 8601 with the UTC offset, as is `finished`."""
    software: str
    setup: Setup
    kind: str = "calibration"
    """`calibration`, or `fit` for coefficients fitted to files."""
    finished: str = ""
    operator: str = ""
    note: str = ""
    verdict: str = "none"
    """`pass`, `fail`, `inconclusive`, `refused`, `fault`, `stopped`; `none` with no limits."""
    reasons: list[str] = field(default_factory=list)
    """Why the verdict is not a pass."""
    partial: bool = False
    """Whether only some of the standard steps were asked for."""
    steps: list[Step] = field(default_factory=list)
    results: dict[str, Result] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    """As left: with the new coefficients."""
    as_found: list[Check] = field(default_factory=list)
    """With the coefficients of earlier runs. These never decide the verdict."""
    previous: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Those coefficients by step, each with the id of its run under `run`."""
    captures: list[Capture] = field(default_factory=list)
    """Every attempt, in order."""
    bench_file: str = ""
    """Its text."""
    instruments: dict[str, dict[str, str]] = field(default_factory=dict)
    laboratory: dict[str, str] = field(default_factory=dict)
    """`name`, `address`, `customer`, `authorised_by`, where given."""
    conditions: dict[str, str] = field(default_factory=dict)
    """Such as `temperature`, as text with a unit."""
    log: list[tuple[str, str]] = field(default_factory=list)
    """(time, what happened)."""
    motor_at_rest: bool | None = None
    """False when a stop could not be confirmed; None with no motor."""
    original: dict[str, str] = field(default_factory=dict)
    """`id`, `file`, `checksum` and `started` of the artefact that this one reanalyses."""
    crosschecks: list[CrossCheck] = field(default_factory=list)
    """Disagreements first. One that disagrees stops a pass."""
    advice: list[str] = field(default_factory=list)
    """What to try after a missed limit, likeliest cause first. Earlier releases kept only
    `Step.advice`."""
    batch: str = ""
    hands: dict[str, float] = field(default_factory=dict)
    """What the run cost its operator: `prompts`, `typed` and `bench_seconds`."""
    redone: dict[str, str] = field(default_factory=dict)
    """`id` and `started` of the run whose other steps were kept, and the `steps` taken again."""
    void: dict[str, str] = field(default_factory=dict)
    """`reason`, `by` and `date`, if it was withdrawn. Read from a notice beside the artefact."""

    def caveats(self) -> list[str]:
        """What had no second witness, or was waived, to be said beside the verdict."""
        said = [found.caveat for found in self.crosschecks if found.caveat]
        said += [f"the limit {check.key} was waived" for check in self.checks if check.limit.waived]
        return list(dict.fromkeys(said))

    def capture_seconds(self) -> dict[str, float]:
        """Recorded time by step, repeats included."""
        seconds: dict[str, float] = {}
        for capture in self.captures:
            seconds[capture.step] = seconds.get(capture.step, 0.0) + capture.seconds
        return seconds
