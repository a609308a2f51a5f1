"""Guard-banded decisions: ILAC-G8:09/2019, four outcomes, guard band w = r × U."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from tiprig.procedures.results import Measurement
from tiprig.procedures.rounding import plus_minus

PASS = "pass"
CONDITIONAL_PASS = "conditional pass"
CONDITIONAL_FAIL = "conditional fail"
FAIL = "fail"
UNDECIDABLE = "cannot decide"
NOT_MEASURED = "not measured"
WAIVED = "waived"


@dataclass(frozen=True)
class Limit:
    name: str
    title: str
    value: float
    unit: str
    side: Literal["max", "min"] = "max"
    """`max` bounds the size of the value, whatever its sign."""
    guard: float = 1.0
    """The r of w = r × U."""
    only_with: str = ""
    """The limit holds only in a run that has a capture whose name starts so."""
    waived: str = ""
    """Why the limits file sets this limit aside. It then decides nothing."""


@dataclass(frozen=True)
class Check:
    step: str
    limit: Limit
    measurement: Measurement | None
    outcome: str

    @property
    def key(self) -> str:
        """As a limits file names it."""
        return f"{self.step}.{self.limit.name}"

    @property
    def met(self) -> bool:
        """Whether it lets the tip pass."""
        return self.outcome in (PASS, WAIVED)

    def sentence(self) -> str:
        limit, found = self.limit, self.measurement
        unit = "" if limit.unit in ("", "1") else f" {limit.unit}"
        bound = f"limit {self.key} ({'at most' if limit.side == 'max' else 'at least'} "
        bound += f"{limit.value:g}{unit})"
        if self.outcome == WAIVED:
            return f"{limit.title} was not judged: {bound} was waived ({limit.waived})."
        if found is None or self.outcome == NOT_MEASURED:
            return f"{limit.title} was not measured, so {bound} is not met."
        stated = f"{limit.title} is {plus_minus(found.value, found.uncertainty)}{unit}"
        if self.outcome == UNDECIDABLE:
            source = max(found.budget, key=lambda name: found.budget[name]).replace("_", " ")
            return (
                f"{stated}: too coarse to decide {bound}. "
                f"The largest part of the uncertainty is from: {source}."
            )
        relation = {
            PASS: "within",
            CONDITIONAL_PASS: "inside, but by less than its guard band,",
            CONDITIONAL_FAIL: "outside, though by less than its guard band,",
            FAIL: "outside",
        }[self.outcome]
        return f"{stated}: {relation} {bound}."


def decide(limit: Limit, measurement: Measurement | None) -> str:
    """The outcome, on unrounded values. A boundary belongs to the better outcome."""
    if limit.waived:
        return WAIVED
    if measurement is None or not math.isfinite(measurement.value + measurement.uncertainty):
        return NOT_MEASURED
    if measurement.unit != limit.unit:
        raise ValueError(f"{limit.name} is measured in {measurement.unit}, not {limit.unit}")
    band = limit.guard * measurement.uncertainty
    if limit.side == "max":
        excess = abs(measurement.value) - limit.value
    else:
        excess = limit.value - measurement.value
    if excess > band:
        return FAIL
    if limit.side == "max" and band >= limit.value:
        return UNDECIDABLE
    if excess <= -band:
        return PASS
    return CONDITIONAL_PASS if excess <= 0 else CONDITIONAL_FAIL


def judge(step: str, limits: Iterable[Limit], measurements: Iterable[Measurement]) -> list[Check]:
    """One check for each declared limit, measured or not."""
    found = {measurement.name: measurement for measurement in measurements}
    return [
        Check(step, limit, found.get(limit.name), decide(limit, found.get(limit.name)))
        for limit in limits
    ]
