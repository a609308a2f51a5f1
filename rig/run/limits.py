"""The limits file: a TOML table for each procedure, with a line for each limit to change."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from tiprig.drivers.errors import InputError, refused_at
from tiprig.drivers.formats.toml import parse_toml, read_toml
from tiprig.drivers.units import SI, is_kind, parse_quantity, si_factor
from tiprig.procedures import catalogue
from tiprig.procedures.verdict import Limit

_HEADING = """\
# Limits for `tiprig calibrate --limits FILE`. A limit that is left out keeps the value shown here.
# A result passes when it is inside its limit by at least its 95% uncertainty times `guard`.
# To set another guard (0 to 3), write:  name = { limit = "5 N", guard = 0.83 }
# To waive a limit, which the certificate then says:  name = { waived = "the reason" }
"""


def default_text() -> str:
    """A limits file that holds every default."""
    lines = [_HEADING]
    for procedure in catalogue.procedures():
        lines.append(f"[{procedure.name}]  # {procedure.title}")
        for limit in procedure.limits:
            value = f'"{_written(limit)}"'
            if limit.guard != 1:
                value = f"{{ limit = {value}, guard = {limit.guard:g} }}"
            side = "at most" if limit.side == "max" else "at least"
            lines.append(f"{limit.name} = {value}  # {limit.title}, {side}")
        lines.append("")
    return "\n".join(lines)


def _written(limit: Limit) -> str:
    return f"{limit.value:.12g} {'' if limit.unit == '1' else limit.unit}".strip()


def read_text(source: str | Path | None) -> str:
    """The text of a limits file. None and the word `default` change no limit."""
    if source is None or source == "default":
        return ""
    text = read_toml(source, "limits file", "`tiprig init --limits` writes one.")
    if not text.strip():
        raise InputError(f"{source} is empty. Write a limits file with `tiprig init --limits`.")
    return text


def tables(text: str) -> dict[str, Any]:
    with refused_at("Limits file"):
        return parse_toml(text)


def parse(text: str) -> dict[str, Limit]:
    """The limits that a file changes, by `procedure.limit`."""
    changed = {}
    for name, table in tables(text).items():
        if not isinstance(table, dict):
            raise InputError(f"Limits file: '{name}' must stand under a heading such as [force].")
        procedure = catalogue.procedure(name)
        declared = {limit.name: limit for limit in procedure.limits}
        for key, entry in table.items():
            if key not in declared:
                raise InputError(
                    f"Limits file: there is no limit {name}.{key}. "
                    f"Expected one of: {', '.join(declared)}."
                )
            with refused_at(f"Limits file, {name}.{key}"):
                changed[f"{procedure.name}.{key}"] = _changed(declared[key], entry)
    return changed


def _changed(limit: Limit, entry: Any) -> Limit:
    fields = entry if isinstance(entry, dict) else {"limit": entry}
    if str(entry).strip().lower() in ("waived", "waive"):
        fields = {"waived": True}
    if unknown := set(fields) - {"limit", "guard", "waived"}:
        raise InputError(f"expected 'limit', 'guard' or 'waived', not '{min(unknown)}'.")
    guard = parse_quantity(fields.get("guard", limit.guard), "ratio", "1")
    value = _value(str(fields["limit"]), limit) if "limit" in fields else limit.value
    if not 0 <= guard <= 3:
        raise InputError(f"expected a guard from 0 to 3, not {guard:g}.")
    if not 0 < value < math.inf:
        raise InputError(f"expected a limit above zero, not {value:g}.")
    return replace(limit, value=value, guard=guard, waived=_reason(fields.get("waived", False)))


def _reason(waived: Any) -> str:
    if isinstance(waived, bool):
        return "no reason was given" if waived else ""
    if not isinstance(waived, str) or waived.strip().lower() in ("", "no", "false"):
        raise InputError('expected waived = "the reason", or true or false with no quotes.')
    return " ".join(waived.split())


def _value(text: str, limit: Limit) -> float:
    """In the limit's own unit."""
    text, unit = text.strip(), limit.unit or "1"
    if unit == "1":
        return parse_quantity(text, "ratio", "1")
    if text.endswith(f" {unit}"):
        return parse_quantity(text.removesuffix(unit), "ratio", "1")
    for kind in SI:
        if is_kind(unit, kind):
            try:
                return parse_quantity(text, kind) / si_factor(unit, kind)
            except InputError:
                break
    raise InputError(f"expected a value with its unit, such as '{_written(limit)}', not '{text}'.")
