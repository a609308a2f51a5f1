"""A summary of a recording or an artefact, as data and as text."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from tiprig.drivers.account import Item, account_of
from tiprig.drivers.formats import ReadOptions, read_streams
from tiprig.drivers.recording import Recording


def describe(path: Path, options: ReadOptions) -> dict[str, Any]:
    """What `inspect --json` prints."""
    streams = read_streams(path, options)
    kind = streams[0].info["format"] if streams else "artefact"
    return {
        "file": str(path),
        "format": kind,
        "simulated": any(stream.info.get("simulated") for stream in streams),
        **(_identity(path) if kind == "artefact" else {}),
        "streams": [_stream(stream) for stream in streams],
        "channels": [channel for stream in streams for channel in _channels(stream)],
        "notes": list(dict.fromkeys(note for stream in streams for note in stream.notes)),
        "account": [asdict(item) for item in account_of(streams)],
    }


def _identity(path: Path) -> dict[str, Any]:
    import h5py

    with path.open("rb") as file, h5py.File(file) as content:
        facts = {name: str(content.attrs[name]) for name in ("serial", "verdict")}
        return facts | {"simulated": bool(content.attrs["simulated"])}


def _stream(stream: Recording) -> dict[str, Any]:
    return {
        "name": stream.info["stream"],
        "samples": len(stream),
        "rate_hz": stream.rate,
        "duration_s": None if stream.time is None else stream.duration,
        "channels": list(stream.channels),
        **{key: stream.info[key] for key in ("timing", "marker_gaps") if key in stream.info},
    }


def _channels(stream: Recording) -> Iterator[dict[str, Any]]:
    rate = stream.rate
    for name, values in stream.channels.items():
        present = values[np.isfinite(values)]
        labels = stream.info.get("labels", {}).get(name)
        ranged = len(present) > 0 and labels is None
        yield {
            "name": name,
            "unit": stream.units[name],
            "samples": len(values),
            "rate_hz": rate,
            "stream": stream.info["stream"],
            "missing": len(values) - len(present),
            "min": float(present.min()) if ranged else None,
            "max": float(present.max()) if ranged else None,
            **({"labels": labels} if labels else {}),
        }


def describe_in_words(description: dict[str, Any]) -> Iterator[str]:
    yield (
        f"{description['file']}: {description['format']}" + ", SIMULATED" * description["simulated"]
    )
    streams = description["streams"]
    if description["format"] == "artefact":
        yield f"serial {description['serial']}, verdict {description['verdict']}"
        if len(streams) > 1:
            yield from _aligned([["", "capture", "", "channels"], *map(_capture_row, streams)])
            yield "Show one with --stream NAME."
            return
    for item in (Item(**entry) for entry in description["account"]):
        if item.sentence() not in description["notes"]:  # those follow, on standard error
            yield item.sentence().removeprefix(description["file"]).lstrip(",: ")
    channels = iter(description["channels"])
    for stream in streams:
        yield ""
        yield f"{stream['name']}: {_extent(stream)}" if stream["name"] else _extent(stream)
        rows = [_channel_row(next(channels)) for _ in stream["channels"]]
        yield from _aligned([["", "channel", "unit", "min", "max", "missing"], *rows])


def _extent(stream: dict[str, Any]) -> str:
    if stream["duration_s"] is None:
        return f"{stream['samples']} samples, no time (give --rate)"
    rate = f" at {stream['rate_hz']:.6g} Hz" if stream["rate_hz"] else ""
    return f"{stream['samples']} samples{rate}, {stream['duration_s']:.6g} s"


def _capture_row(stream: dict[str, Any]) -> list[str]:
    names = stream["channels"]
    listed = " ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
    return ["", stream["name"], _extent(stream), listed]


def _channel_row(channel: dict[str, Any]) -> list[str]:
    unit = "(text)" if "labels" in channel else channel["unit"] or "(none)"
    ends = ["" if channel[end] is None else f"{channel[end]:.6g}" for end in ("min", "max")]
    return ["", channel["name"], unit, *ends, str(channel["missing"] or "")]


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
