"""The settings that the results rest on, so that a reader can check them against the bench."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.toml import parse_toml
from tiprig.procedures.rounding import plus_minus
from tiprig.procedures.run import Run
from tiprig.reports.wording import NOT_STATED, unit_text

_SENSORS = {
    "acc": "accelerometer",
    "gyr": "gyroscope",
    "mag": "magnetometer",
    "incl": "inclinometer",
}


def bench_facts(run: Run) -> Iterator[tuple[str, str]]:
    try:
        tables = parse_toml(run.bench_file)
    except InputError:
        tables = {}
    if run.setup.gravity is not None:
        gravity = plus_minus(run.setup.gravity, run.setup.gravity_uncertainty or None)
        source = run.setup.gravity_source or _gravity_source(tables.get("site", {}))
        yield "Local gravity", f"{gravity} m/s², {source}"
    yield "Mounting", _mounting(run)
    used = {name for result in run.results.values() for name in result.references}
    if "force_plate" in used:
        plate = tables.get("force_plate") or run.instruments.get("force_plate", {})
        told = [f"{key} {text}" for key, text in plate.items() if key not in ("driver", "channel")]
        yield "Force reference", "; ".join(told).removeprefix("model ") or f"scale {NOT_STATED}"
    if "weights" in used and "weights" in run.instruments:
        yield "Weights", run.instruments["weights"].get("model", NOT_STATED)
    yield "Sensor ranges", "; ".join(_ranges(run, tables.get("tip", {}))) or NOT_STATED


def _gravity_source(site: dict[str, Any]) -> str:
    if "gravity" in site:
        return "typed in the bench file"
    if "latitude" in site:
        return f"from latitude {site['latitude']} and height {site.get('height', NOT_STATED)}"
    return f"from a source that is {NOT_STATED}"


def _mounting(run: Run) -> str:
    rows = np.asarray(run.setup.mounting, float)
    axes = [f"{'-' if row.sum() < 0 else ''}{'xyz'[np.abs(row).argmax()]}" for row in rows]
    return (
        f"the sensor's {','.join(axes)} lie along the crutch's x (handle), y and z (shaft), "
        f"{run.setup.lever:g} m from its end"
    )


def _ranges(run: Run, tip: dict[str, Any]) -> list[str]:
    """As the tip's driver knew them; for a run that was read from files, as the bench file does."""
    found = {}
    for stream in (c.streams["tip"] for c in run.captures if "tip" in c.streams):
        for channel, (low, high) in stream.info.get("ranges", {}).items():
            span = f"±{high:.4g}" if low == -high else f"{low:.4g} to {high:.4g}"
            found[channel.split("_")[0]] = f"{span} {stream.units.get(channel, '')}".strip()
    found = found or {
        name: " to ".join(map(str, ends)) for name, ends in tip.get("ranges", {}).items()
    }
    return [f"{_SENSORS.get(name, name)} {unit_text(span)}" for name, span in found.items()]
