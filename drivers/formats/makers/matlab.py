"""MATLAB files. Variables of one length are one stream; a matrix `a` gives `a_1`, `a_2`..."""

import math
import struct
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels.names import key
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.size_caps import check_columns, check_size
from tiprig.drivers.formats.stream import Column, Stream

_RATE_NAMES = ("fs", "rate", "samplerate", "samplingrate", "samplingfrequency", "samplingratehz")
_LEVEL_4_TYPES = (0, 10, 20, 30, 40, 50)


def recognises(head: bytes) -> bool:
    if head.startswith(b"MATLAB") and (b"MAT-file" in head[:30] or head[126:128] in (b"IM", b"MI")):
        return True
    kind, rows, columns, imaginary, name_length = struct.unpack("<5i", head.ljust(20)[:20])
    return kind in _LEVEL_4_TYPES and min(rows, columns) > 0 == imaginary and 1 < name_length < 65


def read_matlab(file: BinaryIO, source: str, options: ReadOptions) -> list[Stream]:
    try:
        variables = _load(file, source)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # scipy and h5py raise many types for a damaged file
        raise InputError(
            f"{source} is a MATLAB file that is cut short or damaged; copy it again."
        ) from error
    arrays = {name: _upright(value) for name, value in variables.items() if _is_samples(value)}
    if not arrays:
        raise InputError(
            f"{source} holds no numeric vector or matrix; in MATLAB, save one (table2array turns "
            "a table into one)."
        )
    unread = [name for name, value in variables.items() if name not in arrays and value.size > 1]
    groups: dict[tuple[str, int], list[str]] = {}
    for name in [name for name in arrays if name == options.stream] or arrays:
        groups.setdefault((name.rpartition(".")[0], len(arrays[name])), []).append(name)
    streams = []
    for (parent, _), names in groups.items():
        columns = [column for name in names for column in _columns(name, arrays[name], source)]
        title = parent if parent and len(names) > 1 else names[0]
        stream = Stream("matlab", columns, title if len(groups) > 1 or options.stream else "")
        _set_rate(stream, variables, parent)
        if unread:
            stream.notes.append(f"not samples, so left out: {', '.join(unread)}.")
        streams.append(stream)
    return streams


def _load(file: BinaryIO, source: str) -> dict[str, Any]:
    """Every array by name, the fields of a struct as `struct.field`."""
    level_7_3 = file.read(128).startswith(b"MATLAB 7.3")
    file.seek(0)
    if level_7_3:
        return _load_hdf5(file, source)
    from scipy.io import loadmat, whosmat

    check_size(source, 8 * sum(math.prod(shape) for _, shape, _ in whosmat(file)))
    file.seek(0)
    return dict(_flattened(loadmat(file, simplify_cells=True), ""))


def _flattened(content: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in content.items():
        if isinstance(value, list):
            value = {str(number): item for number, item in enumerate(value, 1)}
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, np.asarray(value)


def _load_hdf5(file: BinaryIO, source: str) -> dict[str, Any]:
    import h5py

    found = {}

    def visit(name: str, item: Any) -> None:
        text = item.attrs.get("MATLAB_class") == b"char" or item.attrs.get("MATLAB_empty")
        if isinstance(item, h5py.Dataset) and not name.startswith("#") and not text:
            found[name.replace("/", ".")] = item

    with h5py.File(file) as content:
        content.visititems(visit)
        check_size(source, 8 * sum(item.size for item in found.values()))
        return {name: np.squeeze(item[()]).T for name, item in found.items()}


def _is_samples(value: Any) -> bool:
    return bool(value.dtype.kind in "fiub" and value.ndim in (1, 2) and value.size > 1)


def _upright(value: Any) -> Any:
    """Samples down the rows. Only a matrix far wider than tall is taken to lie on its side."""
    return value.T if value.ndim == 2 and value.shape[1] > max(16, value.shape[0]) else value


def _columns(name: str, value: Any, source: str) -> list[Column]:
    field = name.rpartition(".")[2]
    if value.ndim == 1:
        return [Column(field, "", value.astype(float), alias=name)]
    check_columns(source, value.shape[1])
    return [
        Column(f"{field}_{number}", "", values.astype(float), alias=f"{name}_{number}")
        for number, values in enumerate(value.T, 1)
    ]


def _set_rate(stream: Stream, variables: dict[str, Any], parent: str) -> None:
    for name, value in variables.items():
        holder, _, field = name.rpartition(".")
        scalar = value.size == 1 and value.dtype.kind in "fiu"
        if holder == parent and key(field) in _RATE_NAMES and scalar and 0 < value.item() < np.inf:
            stream.rate = float(value.item())
            stream.notes.append(f"'{name}' is taken as the rate, {stream.rate:.6g} Hz.")
            return
