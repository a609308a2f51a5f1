"""The shape of a procedure: capture at the bench, then a pure analysis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tiprig.drivers.bench import Bench
from tiprig.drivers.recording import Recording
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.results import Measurement, Result
from tiprig.procedures.setup import Setup
from tiprig.procedures.verdict import Limit

Calibration = Mapping[str, Mapping[str, Any]]
"""`Result.values` by step: `accel`, `gyro`, `force`, `inclinometer`, `mag`."""


@dataclass(frozen=True)
class Job:
    """All that an analysis may see, whether live, from files or from an artefact."""

    captures: Mapping[str, Capture]
    """Every accepted capture of the run, by name."""
    setup: Setup
    calibration: Calibration = field(default_factory=dict)
    """What earlier steps found."""
    previous: Calibration = field(default_factory=dict)
    """The tip's last calibration. Only cross-checks are given it."""

    def named(self, prefix: str) -> list[Capture]:
        return [self.captures[name] for name in sorted(self.captures) if name.startswith(prefix)]


@dataclass(frozen=True)
class Procedure:
    name: str
    """As `--only` takes it."""
    title: str
    order: int
    capture: Callable[[Context], None]
    analyse: Callable[[Job], Result]
    """Raises `BadCapture`, naming the cause, rather than give a doubtful result."""
    limits: tuple[Limit, ...]
    """Declared before the step runs: one with no measurement of its name fails."""
    needs: tuple[str, ...] = ()
    """Roles of the bench."""
    channels: tuple[str, ...] = ()
    """Channels of the tip. The step does not apply to a tip that lacks one."""
    stands_in_for: str = ""
    """The step that this one replaces on a bench that cannot run it."""
    standard: bool = False
    """Whether it runs without being named in `--only`."""
    optional: bool = False
    """Whether a bench that cannot run it reports `not run` instead of failing."""
    unavailable: Callable[[Bench, Setup], str] | None = None
    """Why the bench cannot run it, beyond `needs`; "" if it can."""
    from_files: Callable[[Sequence[Recording], Setup], list[Capture]] | None = None
    """Turns a logger's files into named captures, as `capture` would have left them."""
    as_found: Callable[[Job, Mapping[str, Any]], list[Measurement]] | None = None
    """Measures this run's captures with the `Result.values` of an earlier calibration."""
    seconds: Callable[[Setup], float] = lambda setup: 60.0
    """Roughly how long it records."""
    advice: str = ""
    """What to try when it fails."""
    asks: Callable[[Setup], Mapping[str, int]] = lambda setup: {}
    """How many prompts of each action it puts to the operator."""

    @property
    def step(self) -> str:
        """The key of its result."""
        return self.stands_in_for or self.name
