"""The standard channel names, and header cells such as `Acc X (m/s²)`."""

import re

from tiprig.drivers.recording import axes
from tiprig.drivers.units import usual_unit

QUATERNIONS = {prefix: tuple(prefix + part for part in "wxyz") for prefix in ("q", "ref_q")}
VECTORS: dict[str, tuple[str, ...]] = {p: axes(p) for p in ("acc", "gyr", "mag")} | QUATERNIONS
_KINDS: dict[str, tuple[str, ...]] = {
    "time": ("time",),
    **dict.fromkeys(axes("acc"), ("acceleration",)),
    **dict.fromkeys(axes("gyr"), ("angular rate",)),
    **dict.fromkeys(axes("mag"), ("magnetic field",)),
    "force": ("force",),
    "ref_force": ("force", "mass"),
    **dict.fromkeys(("incl_x", "incl_y", "ref_angle", "pitch", "roll", "yaw"), ("angle",)),
    "pressure": ("pressure",),
    **dict.fromkeys(("photocell", "counter", "filled", *VECTORS["q"], *VECTORS["ref_q"]), ()),
}
_WITH_UNIT = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))", re.DOTALL)
_PLAIN = str.maketrans("\uff08\uff09\uff3b\uff3d\xa0", "()[] ", "\ufeff")


def key(name: str) -> str:
    """What is left of a name without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


_STANDARD = {key(name): name for name in _KINDS} | {"packetcounter": "counter"}


def standard_name(name: str) -> str | None:
    return _STANDARD.get(key(name))


def split_unit(cell: str) -> tuple[str, str]:
    """`name [unit]` or `name (unit)` as a pair. The unit is "" where there is none."""
    text = cell.translate(_PLAIN).strip()
    match = _WITH_UNIT.fullmatch(text)
    return (match[1], (match[2] or match[3] or "").strip()) if match else (text, "")


def declares(cell: str) -> bool:
    """Whether a cell can only be a column's name."""
    name, unit = split_unit(cell)
    return bool(standard_name(name) or (unit and usual_unit(unit)))


def tidy_unit(name: str, unit: str) -> str:
    """The usual spelling. Only a standard channel says whether `G` is gauss or gravity."""
    if name in _KINDS:
        return usual_unit(unit, *_KINDS[name], "voltage", "raw") or unit
    usual = usual_unit(unit)
    unclear = usual is not None and ((len(unit) <= 2 and unit.isalpha()) or usual == "degC")
    return unit if unclear or usual is None else usual
