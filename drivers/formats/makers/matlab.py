"""MATLAB files. Variables of one length are one stream; a matrix `a` gives `a_1`, `a_2`..."""

import io
import math
import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO, Literal

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels.names import key
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.size_caps import check_columns, check_size
from tiprig.drivers.formats.stream import Column, Stream, damaged_file

_RATE_NAMES = ("fs", "rate", "samplerate", "samplingrate", "samplingfrequency", "samplingratehz")
_DAMAGED = "it is cut short or damaged"
_LEVEL_4_TYPES = (0, 10, 20, 30, 40, 50)


def recognises(head: bytes) -> bool:
    if head.startswith(b"MATLAB") and (b"MAT-file" in head[:30] or head[126:128] in (b"IM", b"MI")):
        return True
    kind, rows, columns, imaginary, name_length = struct.unpack("<5i", head.ljust(20)[:20])
    return kind in _LEVEL_4_TYPES and min(rows, columns) > 0 == imaginary and 1 < name_length < 65


def read_matlab(file: BinaryIO, source: str, options: ReadOptions) -> list[Stream]:
    try:
        variables, lost = _load(file, source)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # scipy and h5py raise many types for a damaged file
        raise damaged_file(source, "a MATLAB") from error
    arrays = {name: _upright(value) for name, value in variables.items() if _is_samples(value)}
    if not arrays and any(item.why == _DAMAGED for item in lost):
        raise damaged_file(source, "a MATLAB")
    if not arrays:
        raise InputError(
            f"{source} holds no numeric vector or matrix; in MATLAB, save one (table2array turns "
            "a table into one)."
        )
    unread = [name for name, value in variables.items() if name not in arrays and value.size > 1]
    if unread:
        lost.append(Item("left out", "variables", len(unread), f"not samples: {', '.join(unread)}"))
    groups: dict[tuple[str, int], list[str]] = {}
    for name in [name for name in arrays if name == options.stream] or arrays:
        groups.setdefault((name.rpartition(".")[0], len(arrays[name])), []).append(name)
    streams = []
    for (parent, _), names in groups.items():
        columns = [column for name in names for column in _columns(name, arrays[name], source)]
        title = parent if parent and len(names) > 1 else names[0]
        stream = Stream("matlab", columns, title if len(groups) > 1 or options.stream else "")
        _set_rate(stream, variables, parent)
        for name in names:
            if arrays[name].shape != variables[name].shape:
                what = f"that each row of '{name}' is a channel"
                stream.notes.append(Item("assumed", what, why="it is far wider than tall"))
        stream.notes += [replace(item, source=source) for item in lost]
        streams.append(stream)
    return streams


def _object(name: str, kind: str) -> Item:
    return Item("left out", f"the variable '{name}'", why=f"a MATLAB {kind} object, not an array")


def _load(file: BinaryIO, source: str) -> tuple[dict[str, Any], list[Item]]:
    """Every array by name, the fields of a struct as `struct.field`; and what cannot be read."""
    header = file.read(128)
    file.seek(0)
    if header.startswith(b"MATLAB 7.3"):
        return _load_hdf5(file, source)
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatlabOpaque

    variables, lost, size = {}, [], 0
    for number, part in enumerate(_variables(file) if header.startswith(b"MATLAB") else [file], 1):
        what = f"variable {number}"
        try:
            with suppress(TypeError):  # an object has no shape
                for name, shape, _ in whosmat(part):
                    what, size = f"the variable '{name}'", size + 8 * math.prod(shape)
            check_size(source, size)
            part.seek(0)
            content = loadmat(part, simplify_cells=True)
        except (InputError, MemoryError):
            raise
        except Exception:
            lost.append(Item("left out", what, why=_DAMAGED))
            continue
        for name, value in _flattened(content, ""):
            if isinstance(value, MatlabOpaque):
                texts = [
                    t.decode("latin-1") if isinstance(t, bytes) else t
                    for t in value.flat[0].item()[:3]
                ]
                lost.append(_object(texts[0] if name == "None" else name, str(texts[-1])))
            else:
                variables[name] = np.asarray(value)
    return variables, lost


def _variables(file: BinaryIO) -> Iterator[BinaryIO]:
    """Each variable of a level 5 file as a file of its own, so that a bad one spoils no other."""
    header = file.read(128)
    order: Literal["little", "big"] = "little" if header[126:] == b"IM" else "big"
    while (tag := file.read(8)).strip(b"\0"):
        yield io.BytesIO(header + tag + file.read(int.from_bytes(tag[4:], order)))


def _flattened(content: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in content.items():
        if isinstance(value, list):
            value = {str(number): item for number, item in enumerate(value, 1)}
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, value


def _load_hdf5(file: BinaryIO, source: str) -> tuple[dict[str, Any], list[Item]]:
    import h5py

    found, lost = {}, []

    def visit(path: str, item: Any) -> None:
        name, kind = path.replace("/", "."), item.attrs.get("MATLAB_class", b"")
        if path.startswith("#") or kind == b"char" or item.attrs.get("MATLAB_empty"):
            return
        if "MATLAB_object_decode" in item.attrs:
            lost.append(_object(name, bytes(kind).decode("latin-1")))
        elif isinstance(item, h5py.Dataset):
            found[name] = item

    with h5py.File(file) as content:
        content.visititems(visit)
        check_size(source, 8 * sum(item.size for item in found.values()))
        variables = {}
        for name, item in found.items():
            try:
                variables[name] = np.squeeze(item[()]).T
            except OSError:
                lost.append(Item("left out", f"the variable '{name}'", why=_DAMAGED))
        return variables, lost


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
            what = f"a rate of {stream.rate:.6g} Hz"
            stream.notes.append(Item("assumed", what, why=f"from the variable '{name}'"))
            return
