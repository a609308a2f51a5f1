"""What the `bench` fixture gives a test: the instruments, and a few things to do with them."""

import math
from typing import Any

import pytest

from tiprig.bench.choice import Built
from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import InputError
from tiprig.drivers.recorder import Recorder
from tiprig.drivers.recording import Recording
from tiprig.drivers.units import parse_quantity
from tiprig.procedures import catalogue
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.holder import mount_prompt
from tiprig.procedures.run import Run
from tiprig.procedures.setup import Setup
from tiprig.procedures.verdict import FAIL, PASS, Check
from tiprig.run.analysis import Limits
from tiprig.run.sequence import run_steps

REST = 1.0


class BenchInTest(Bench):
    """Quantities are pint quantities, or text with a unit."""

    def __init__(
        self,
        built: Built,
        setup: Setup,
        limits: Limits,
        captures: list[Capture],
        report: list[tuple[str, object]],
    ) -> None:
        super().__init__(**vars(built.bench))
        self.setup, self.simulated = setup, built.bench_file.simulated
        self.world = built.world
        """The simulated world with its hidden truth; None on a bench file."""
        self._limits, self._captures, self._report = limits, captures, report

    def record(self, duration: Any, *roles: str) -> dict[str, Recording]:
        """Record these roles, by default the tip. A bare duration is in seconds."""
        with Recorder(self, roles or ("tip",)) as recorder:
            recorder.wait(parse_quantity(duration, "time", "s"))
            return recorder.streams()

    def spin(self, angle: Any, speed: Any, *roles: str, axis: str = "x") -> dict[str, Recording]:
        """Have the tip mounted on a crutch axis, then record rest, one move, and rest again."""
        if axis not in ("x", "y", "z"):
            raise InputError(f"The axis is x, y or z, not '{axis}'.")
        move = parse_quantity(angle, "angle"), parse_quantity(speed, "angular rate")
        context = Context(self, self.setup)
        context.arrange(mount_prompt(axis))
        with context.recording("servo", *roles) as recorder:
            recorder.wait(REST)
            context.move(recorder, *move)
            recorder.wait(REST)
            return recorder.streams()

    def run(self, *procedures: str, reuse: bool = False) -> Run:
        """Run procedures by name, report their measurements, and fail unless the verdict is a pass.

        The test skips if the bench cannot run one that is named. With `reuse`, captures that
        earlier calls in this session made are not made again.
        """
        __tracebackhide__ = True
        plan = catalogue.plan(self, self.setup, procedures)
        named = {catalogue.procedure(name).step for name in procedures if name != "standard"}
        for planned in plan:
            if planned.obstacle and planned.procedure.step in named:
                pytest.skip(f"{planned.procedure.name}: {planned.obstacle}")
        finished = self._captures if reuse else ()
        run = run_steps(self, self.setup, procedures, self._limits, self.simulated, finished)
        self._captures[:] = run.captures
        self._report += [(f"{step.name}.status", step.status) for step in run.steps]
        for check in run.checks:
            self._note_check(check)
        if run.verdict != PASS:
            pytest.fail("\n".join([f"Verdict: {run.verdict}.", *run.reasons]), pytrace=False)
        return run

    def measure(
        self,
        name: str,
        value: float,
        unit: str = "",
        *,
        within: float | None = None,
        at_least: float | None = None,
        at_most: float | None = None,
        uncertainty: float = 0.0,
    ) -> None:
        """Report a figure, and fail unless it is inside its limits by its 95% `uncertainty`.

        `within` bounds its size, whatever its sign. A figure that is not finite fails.
        """
        __tracebackhide__ = True
        given = {"within": within, "at_least": at_least, "at_most": at_most}
        bounds = {word: bound for word, bound in given.items() if bound is not None}
        low = max(-bounds.get("within", math.inf), bounds.get("at_least", -math.inf))
        high = min(bounds.get("within", math.inf), bounds.get("at_most", math.inf))
        band = abs(uncertainty)
        passed = math.isfinite(value) and low + band <= value <= high - band
        outcome = {"outcome": PASS if passed else FAIL} if bounds or not passed else {}
        self._note(name, value, unit=unit, uncertainty=band or "", **bounds, **outcome)
        if not passed:
            found = f"{value:.6g}{f' ± {band:.2g}' if band else ''} {unit}".strip()
            wanted = [f"{word.replace('_', ' ')} {bound:g}" for word, bound in bounds.items()]
            pytest.fail(f"{name} is {found}; expected {' and '.join(wanted) or 'a number'}.")

    def _note_check(self, check: Check) -> None:
        limit, found = check.limit, check.measurement
        self._note(
            check.key,
            found.value if found else math.nan,
            unit=limit.unit,
            uncertainty=found.uncertainty if found else "",
            outcome=check.outcome,
            **{"within" if limit.side == "max" else "at_least": limit.value},
        )

    def _note(self, name: str, value: float, **facts: float | str) -> None:
        named = {name: value} | {f"{name}.{key}": fact for key, fact in facts.items() if fact != ""}
        self._report += [(key, v if isinstance(v, str) else f"{v:.9g}") for key, v in named.items()]
