"""The raw captures of a tiprig artefact, read with plain h5py."""

import json
from typing import Any, BinaryIO

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.makers import seal
from tiprig.drivers.formats.size_caps import check_size
from tiprig.drivers.formats.stream import Column, Stream, damaged_file

SIGNATURE = b"\x89HDF\r\n\x1a\n"
FORMAT_VERSION = 1


def too_new(source: object, version: int, intact: bool) -> str:
    """Why this format version cannot be read; "" if it can."""
    if version <= FORMAT_VERSION:
        return ""
    doubt = "" if intact else " (unless it is damaged: its checksum does not match)"
    return (
        f"{source} has format version {version}{doubt}, and this tiprig reads up to version "
        f"{FORMAT_VERSION}. Install a newer tiprig."
    )


def read_captures(file: BinaryIO, source: str) -> list[Stream]:
    """A stream for each role of each capture, named `capture/role`."""
    import h5py

    try:
        with h5py.File(file) as content:
            if "format_version" not in content.attrs or "record" not in content:
                raise InputError(f"{source} is HDF5 but not a tiprig artefact; export it as CSV.")
            sums = seal.stated_and_actual(file)
            intact = sums is not None and sums[0] == sums[1]
            if refusal := too_new(source, int(content.attrs["format_version"]), intact):
                raise InputError(refusal)
            if not intact:
                raise InputError(f"{source} {seal.CHANGED} Restore it from a backup.")
            record = json.loads(content["record"][()])
            return [
                _stream(content, capture, role, source)
                for capture in record["captures"]
                for role in capture["streams"]
            ]
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise damaged_file(source, "an HDF5") from error


def _stream(content: Any, capture: dict[str, Any], role: str, source: str) -> Stream:
    def samples(link: dict[str, str]) -> Any:
        dataset = content[link["$dataset"]]
        check_size(source, 8 * dataset.size)
        return dataset[()].astype(float)

    stored = capture["streams"][role]
    labels = stored["info"].get("labels", {})
    columns = [
        Column(name, stored["units"].get(name, ""), samples(link), labels.get(name))
        for name, link in stored["channels"].items()
    ]
    attempt = f" attempt {capture['attempt']}" if capture["rejected"] else ""
    stream = Stream("artefact", columns, f"{capture['name']}{attempt}/{role}")
    stream.time = None if stored["time"] is None else samples(stored["time"])
    stream.info = stored["info"] | {"simulated": bool(content.attrs["simulated"])}
    if capture["rejected"]:
        stream.info["rejected"] = capture["rejected"]
        stream.notes.append(f"this attempt was rejected: {capture['rejected']}")
    return stream
