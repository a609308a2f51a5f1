"""Bounds on what `estimate` finds: a course of known length, or a load not to be exceeded."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tiprig.drivers.errors import InputError
from tiprig.procedures.estimators import Estimate
from tiprig.procedures.verdict import FAIL, NOT_MEASURED, PASS, UNDECIDABLE
from tiprig.run.limits import read_text, tables

_FORM = "lines such as `distance_m = { min = 29.5, max = 30.5 }` under [estimate]"


@dataclass(frozen=True)
class Bound:
    name: str
    side: str
    """`min` or `max`."""
    limit: float
    """In the unit that the name ends in."""

    def check(self, found: Estimate) -> dict[str, Any]:
        """An estimate states no uncertainty, so there is no guard band. A figure that leaves
        something out passes a maximum only if it would with that too."""
        figures = found.figures
        if self.name not in figures:
            raise InputError(
                f"Limits file: this recording and method give no '{self.name}'. "
                f"Expected one of: {', '.join(figures)}."
            )
        value = figures[self.name]
        if value is None:
            outcome = NOT_MEASURED
        else:
            inside = value <= self.limit if self.side == "max" else value >= self.limit
            outcome = PASS if inside else FAIL
            if (
                inside
                and self.side == "max"
                and found.could_reach.get(self.name, value) > self.limit
            ):
                outcome = UNDECIDABLE
        facts = {"value": value, "limit": self.limit, "side": self.side, "outcome": outcome}
        return {"name": f"estimate.{self.name}", **facts}


def sentence(check: dict[str, Any]) -> str:
    value = NOT_MEASURED if check["value"] is None else f"{check['value']:.6g}"
    side = "at most" if check["side"] == "max" else "at least"
    said = f"{check['name']} is {value}, and must be {side} {check['limit']:g}."
    doubt = " With the spikes or strides that it leaves out, it may be more, so it cannot pass."
    return said + doubt * (check["outcome"] == UNDECIDABLE)


def read_bounds(source: str | Path) -> list[Bound]:
    table = tables(read_text(source)).get("estimate")
    if not table or not isinstance(table, dict):
        raise InputError(
            f"`estimate` needs a limits file with {_FORM}. The default limits need ground truth: "
            "use `tiprig validate`."
        )
    return [bound for name, entry in table.items() for bound in _bounds(name, entry)]


def _bounds(name: str, entry: Any) -> list[Bound]:
    if not entry or not isinstance(entry, dict) or set(entry) - {"min", "max"}:
        raise InputError(f"Limits file, estimate.{name}: expected {_FORM}.")
    if not all(type(limit) in (int, float) and math.isfinite(limit) for limit in entry.values()):
        raise InputError(
            f"Limits file, estimate.{name}: expected bare numbers, in the unit of the name."
        )
    if entry.get("min", -math.inf) > entry.get("max", math.inf):
        raise InputError(f"Limits file, estimate.{name}: min is above max; swap them.")
    return [Bound(name, side, limit) for side, limit in entry.items()]
