"""Sample-by-sample loops: plain Python for a short recording, numba for a long one."""

import inspect
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

PATIENCE = 40_000
"""Samples that a loop runs uncompiled in one process: about the time that loading numba takes."""

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
"""Fused multiply-add only: NaN and infinity keep their meaning."""

_HELPERS: list[Callable[..., Any]] = []


def helper(function: F) -> F:
    """Mark a function that a kernel calls. It stays an ordinary function."""
    _HELPERS.append(function)
    return function


class Kernel(Generic[P, R]):
    """A loop whose first argument has a row for each sample.

    Give it a large result to fill in: numpy's arrays get huge memory pages, and numba's do not.
    """

    longest = 0
    """The longest recording yet. It has the loops that see only a part of it compiled too."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.plain = function
        self._samples = 0

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        first: Any = args[0]
        self._samples += len(first)
        Kernel.longest = max(Kernel.longest, len(first))
        worth_it = max(Kernel.longest, self._samples) > PATIENCE
        return (self.compiled if worth_it else self.plain)(*args, **kwargs)

    @property
    def compiled(self) -> Callable[P, R]:
        return _compile(self.plain)


@cache
def _register(function: Callable[..., Any]) -> bytes:
    from numba.extending import register_jitable

    register_jitable(**_OPTIONS)(function)
    return Path(inspect.getfile(function)).read_bytes()


@cache
def _compile(function: Any) -> Any:
    """numba caches beside the source or, where that is read-only, in the user's cache folder."""
    import numba

    # numba's cache misses a change to a helper in another file, unless that changes the name.
    stamp = zlib.crc32(b"".join(sorted({_register(each) for each in _HELPERS})))
    twin = FunctionType(function.__code__, function.__globals__)
    twin.__qualname__ = f"{function.__name__}_{stamp:08x}"
    try:
        return numba.njit(twin, cache=True, **_OPTIONS)
    except RuntimeError:  # no folder at all can be written
        return numba.njit(twin, **_OPTIONS)
