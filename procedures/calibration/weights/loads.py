"""Loads as people give them, in a column or a list, as forces or as masses, into newtons."""

import re
from collections.abc import Sequence

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats
from tiprig.drivers.units import G, is_kind, parse_quantity, si_factor
from tiprig.procedures.calibration.weights.holds import ALIKE
from tiprig.procedures.setup import Setup

ANY_GRAVITY = 0.0015
"""Relative standard uncertainty of standard gravity, somewhere between the equator and a pole."""
_UNIT = re.compile(r"\s*[-+−]?[\d.,]+(?:[eE][-+]?\d+)?\s*(.*?)\s*", re.DOTALL)


def is_mass(unit: str) -> bool:
    return not is_kind(unit, "force") and is_kind(unit, "mass")


def newtons_in(unit: str, setup: Setup, said: list[Item]) -> float:
    """What one of this unit is worth. `said` gains what that rests on."""
    if not is_mass(unit):
        try:
            return si_factor(unit, "force")
        except InputError as error:
            raise InputError(
                f"'{unit}' is not a unit of force or mass; expected one such as N, kgf or kg."
            ) from error
    gravity = setup.gravity or G
    said.append(Item("changed", f"masses in {unit} to forces", None, f"by {gravity:.5f} m/s²"))
    if setup.gravity is None:
        why = "it may be 0.3% off; give --gravity, or --latitude and --height"
        said.append(Item("assumed", "standard gravity", None, why))
    return si_factor(unit, "mass") * gravity


def listed_loads(listed: Sequence[float | str], setup: Setup, said: list[Item]) -> Floats:
    """One unit, wherever it stands, serves the whole list. With none, they are newtons."""
    words = [str(entry).replace("\ufeff", "") for entry in listed]
    units = [match[1] if (match := _UNIT.fullmatch(word)) else "" for word in words]
    numbers = [
        parse_quantity(word.strip().removesuffix(unit), "ratio", "1")
        for word, unit in zip(words, units, strict=True)
    ]
    given = list(dict.fromkeys(filter(None, units)))
    if any(unit[0] in "0123456789+-.,'" for unit in given):
        raise InputError(
            'Each load is one number. Part them with commas or semicolons, as in "0,10,20 kg".'
        )
    if any(number and not unit for number, unit in zip(numbers, units, strict=True)):
        if len(given) > 1:
            raise InputError(
                f"Some loads have no unit, and others are in {' or '.join(given)}. Give each its "
                "unit, or one unit for all."
            )
        why = "the list names no other unit" if given else "the list names no unit"
        said.append(Item("assumed", f"that every load is in {(given or ['N'])[0]}", None, why))
    factors = {unit: newtons_in(unit, setup, said) for unit in given or ["N"]}
    first = next(iter(factors.values()))
    return np.array([n * factors.get(u, first) for n, u in zip(numbers, units, strict=True)])


def sign_of(loads: Floats, said: list[Item]) -> int:
    """Loads of both signs keep them. Loads that are all negative are pushes on a downward axis."""
    if loads.min() >= 0 or loads.max() > ALIKE * np.ptp(np.r_[loads, 0]):
        return 1
    why = "none is positive, so they were taken for pushes along an axis that points down"
    said.append(Item("changed", "the sign of every load", None, why))
    return -1
