"""A run's coefficients for firmware, scripts and spreadsheets."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.files import publish
from tiprig.drivers.formats.table.cells import as_text
from tiprig.procedures.results import plain
from tiprig.procedures.run import Run
from tiprig.reports.coefficients import CALIBRATED_STEPS, check_coefficients, entries, numbers
from tiprig.reports.export.header import header
from tiprig.reports.standing import caveats, void_sentence


def usable_calibration(run: Run, allow_failed: bool = False) -> dict[str, dict[str, Any]]:
    """The run's coefficients by step, if they may be used. A fit with no verdict may."""
    if run.void and not allow_failed:
        raise InputError(f"{void_sentence(run.void)} Calibrate the tip again.")
    if run.verdict not in ("pass", "none") and not allow_failed:
        reason = f" {run.reasons[0]}" if run.reasons else ""
        raise InputError(
            f"This calibration did not pass (verdict: {run.verdict}).{reason} "
            "Calibrate again, or add --allow-failed to use it anyway."
        )
    found = {step: run.results[step].values for step in CALIBRATED_STEPS if step in run.results}
    if not found:
        raise InputError(
            "This run holds no coefficients. Use the artefact of a calibration or fit."
        )
    for step, values in found.items():
        check_coefficients(step, values)
    if "force" in found:
        _check_force(found["force"])
    return found


def _check_force(values: Mapping[str, Any]) -> None:
    """What the force formula divides by."""
    widths = values.get("friction", {}).get("widths", [])
    edges = [edge for edge in (values["dead_zone"], *values["range"]) if edge is not None]
    gaps = np.r_[np.diff(np.array(edges, float)), widths]
    if not np.all(np.isfinite(gaps) & (gaps > 0)):
        raise InputError("The force coefficients are singular or not finite. Calibrate again.")


def cautions(run: Run) -> list[str]:
    """What whoever uses these coefficients must be told."""
    said = ["SIMULATED: these coefficients describe no real tip."] if run.simulated else []
    if run.void:
        said.append(f"VOID: {void_sentence(run.void)}")
    if run.verdict == "none":
        said.append("These coefficients were fitted with no limits, so they have no verdict.")
    elif run.verdict != "pass":
        said.append(f"DID NOT PASS: the verdict is '{run.verdict}'.")
    elif limits := caveats(run):
        said.append(f"It passed, but {'; '.join(limits)}.")
    return said


def export(run: Run, path: str | Path, checksum: str = "", allow_failed: bool = False) -> None:
    """Write X.h, X.json, X.mat or X.csv. `checksum` names the artefact that `run` came from."""
    path = Path(path)
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot export to '{path.name}'. End its name in {', '.join(_FORMATS)}.")
    publish(path, exported(run, path.suffix.lower(), checksum, allow_failed), overwrite=True)


def exported(run: Run, suffix: str, checksum: str = "", allow_failed: bool = False) -> bytes:
    steps = {
        step: {**values, "formula": run.results[step].formula, "units": run.results[step].units}
        for step, values in usable_calibration(run, allow_failed).items()
    }
    record = {
        "serial": run.serial,
        "run": run.id,
        "date": run.started,
        "operator": run.operator,
        "note": run.note,
        "verdict": "void" if run.void else run.verdict,
        "simulated": run.simulated,
        "cautions": cautions(run),
        "software": run.software,
        "checksum": checksum,
        "mounting": np.array(run.setup.mounting, float),
        "results": steps,
    }
    return _FORMATS[suffix](record)


def _json(record: Mapping[str, Any]) -> bytes:
    return json.dumps(plain(record), indent=2, allow_nan=False).encode() + b"\n"


def _mat(record: Mapping[str, Any]) -> bytes:
    from scipy.io import savemat

    def for_matlab(value: Any) -> Any:
        if isinstance(value, Mapping):
            known = ((key, item) for key, item in value.items() if item is not None)
            return {re.sub(r"\W", "_", key): for_matlab(item) for key, item in known}
        if isinstance(value, str | bool):
            return value
        array = numbers(value)  # MATLAB's integers would round whatever they multiply
        return np.array(value, object) if array is None or not array.size else array.astype(float)

    buffer = io.BytesIO()
    savemat(buffer, for_matlab(record), long_field_names=True, oned_as="column")
    return buffer.getvalue()


def _csv(record: Mapping[str, Any]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["step", "name", "value", "uncertainty", "unit"])
    for row in _rows(record):
        writer.writerow([as_text(c) if isinstance(c, str) else c for c in row])
    return text.getvalue().encode("utf-8-sig", "backslashreplace")


def _rows(record: Mapping[str, Any]) -> Iterator[list[Any]]:
    facts = {key: value for key, value in record.items() if key != "results"}
    facts["cautions"] = " ".join(record["cautions"])
    for step, values in {"run": facts, **record["results"]}.items():
        stated = {key: value for key, value in values.items() if key != "units"}
        if in_use := values.get("in_use"):
            yield [step, "in_use.bound", in_use["bound"], None, in_use["unit"]]
            yield [step, "in_use.conditions", in_use["conditions"], None, ""]
        for entry in entries(stated, values.get("units", {})):
            if (array := numbers(entry.value)) is None:
                yield [step, entry.name, entry.value, None, ""]
                continue
            for index in np.ndindex(array.shape):
                spread = None if entry.uncertainty is None else np.asarray(entry.uncertainty)[index]
                name = entry.name + "".join(f"[{i}]" for i in index)
                yield [step, name, array[index].item(), plain(spread), entry.unit]


_FORMATS: dict[str, Callable[[Mapping[str, Any]], bytes]] = {
    ".h": lambda record: header(record).encode(),
    ".json": _json,
    ".mat": _mat,
    ".csv": _csv,
}
