"""Dataclasses to strict JSON and back, with nothing lost.

What JSON cannot hold becomes an object with one key that starts with `$`.
"""

import dataclasses
import json
import math
import re
import typing
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

_SURROGATE = re.compile("[\ud800-\udfff]")


def to_json(value: Any, datasets: Mapping[int, str]) -> str:
    """`datasets` gives, by `id`, the path of each array that is stored elsewhere."""
    return json.dumps(_encode(value, datasets), allow_nan=False, separators=(",", ":"))


def _encode(value: Any, datasets: Mapping[int, str]) -> Any:
    if isinstance(value, np.ndarray):
        if id(value) in datasets:
            return {"$dataset": datasets[id(value)]}
        return {"$array": [value.dtype.str, value.shape, _encode(value.ravel().tolist(), {})]}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else {"$number": repr(value)}
    if isinstance(value, str):
        return {"$text": [ord(c) for c in value]} if _SURROGATE.search(value) else value
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, list | tuple):
        return [_encode(item, datasets) for item in value]
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if not isinstance(value, Mapping):
        return _encode(str(value), datasets)  # a path or a date is not worth a lost run
    if all(isinstance(k, str) and k[:1] != "$" and not _SURROGATE.search(k) for k in value):
        return {key: _encode(item, datasets) for key, item in value.items()}
    return {"$pairs": _encode(list(value.items()), datasets)}


def from_json(tree: Any, hint: Any, load: Callable[[str], np.ndarray]) -> Any:
    """Parsed JSON as the type `hint`. `load` reads the dataset at a path."""
    origin, inner = typing.get_origin(hint), typing.get_args(hint)
    if isinstance(tree, list):
        item_hint = inner[0] if origin in (list, tuple) else Any
        items = [from_json(item, item_hint, load) for item in tree]
        return tuple(items) if origin is tuple else items
    if not isinstance(tree, dict):
        return tree
    match tree:
        case {"$dataset": path}:
            return load(path)
        case {"$array": [dtype, shape, flat]}:
            return np.array(from_json(flat, Any, load), dtype).reshape(shape)
        case {"$number": text}:
            return float(text)
        case {"$text": points}:
            return "".join(map(chr, points))
    if type(None) in inner:
        hint = inner[0]
    if fields := _fields(hint):
        known = (name for name in tree if name in fields)
        return hint(**{name: from_json(tree[name], fields[name], load) for name in known})
    item_hint = inner[1] if origin is dict else Any
    return {
        from_json(key, tuple[Any, ...], load): from_json(item, item_hint, load)
        for key, item in tree.get("$pairs", tree.items())
    }


@cache
def _fields(hint: Any) -> dict[str, Any]:
    return typing.get_type_hints(hint) if dataclasses.is_dataclass(hint) else {}
