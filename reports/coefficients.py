"""Finding coefficients, with their units and uncertainties, in `Result.values`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tiprig.drivers.errors import BadCapture

Keys = tuple[str, ...]

CALIBRATED_STEPS = ("accel", "gyro", "mag", "force", "inclinometer")
"""The steps whose values correct a tip's samples."""
VECTOR_STEPS = ("accel", "gyro", "mag", "noise")
"""Those in which three elements stand for x, y and z."""
_APPLIED = {
    "matrix",
    "bias",
    "gains",
    "knots",
    "forces",
    "coefficients",
    "friction",
    "offset",
    "sensitivity",
    "mounting",
}
_WORST_CONDITION = 1e8


@dataclass(frozen=True)
class Entry:
    """One leaf of `values`."""

    keys: Keys
    value: Any
    unit: str
    uncertainty: Any
    """Expanded, shaped like `value`; None where none is stated."""
    budget: dict[str, Any]
    """Standard uncertainty by source, each shaped like `value`."""

    @property
    def name(self) -> str:
        return ".".join(self.keys)


def numbers(value: Any) -> np.ndarray | None:
    """`value` as an array, where it is a number or a regular nest of numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    return array if array.dtype.kind in "fiu" else None


def unit_of(keys: Sequence[str], units: Mapping[str, str]) -> str:
    """The unit of the innermost key that has one. A budget's sources are not such keys."""
    own = [key for at, key in enumerate(keys) if at == 0 or keys[at - 1] != "budget"]
    return next((units[key] for key in reversed(own) if key in units), "")


def entries(values: Mapping[str, Any], units: Mapping[str, str]) -> Iterator[Entry]:
    """Every leaf, joined with what `uncertainty` and `budget` say of it."""
    return _entries(values, units, (), None, {})


def _entries(
    values: Any, units: Mapping[str, str], keys: Keys, uncertainty: Any, budget: Mapping[str, Any]
) -> Iterator[Entry]:
    if not isinstance(values, Mapping):
        sources = {source: part for source, part in budget.items() if part is not None}
        yield Entry(keys, values, unit_of(keys, units), uncertainty, sources)
        return
    uncertainty = values.get("uncertainty", uncertainty)
    if isinstance(values.get("budget"), Mapping):
        budget = values["budget"]
    for key, value in values.items():
        if key not in ("uncertainty", "budget", "in_use"):
            parts = {source: _child(part, key) for source, part in budget.items()}
            yield from _entries(value, units, (*keys, str(key)), _child(uncertainty, key), parts)


def _child(tree: Any, key: str) -> Any:
    return tree.get(key) if isinstance(tree, Mapping) else None


def check_coefficients(step: str, values: Mapping[str, Any]) -> None:
    """Refuse coefficients that could not correct a sample: not finite, or singular."""
    if step not in CALIBRATED_STEPS:
        return
    for entry in entries(values, {}):
        applied = not _APPLIED.isdisjoint(entry.keys) or entry.uncertainty is not None
        if applied and (flaw := _flaw(entry)):
            raise BadCapture(
                f"The {step} coefficient '{entry.name}' {flaw}, so it cannot be saved. "
                "Repeat the capture."
            )


def _flaw(entry: Entry) -> str:
    array, key = numbers(entry.value), entry.keys[-1]
    if array is None or not np.isfinite(array).all():
        return "is not finite"
    if key == "matrix" and array.ndim == 2:
        return "is singular" if not array.size or np.linalg.cond(array) > _WORST_CONDITION else ""
    if key in ("sensitivity", "gains") and not array.all():
        return "is zero"
    if key == "knots" and array.ndim == 1 and (np.diff(array) <= 0).any():
        return "does not rise"
    return ""
