"""The cross-checks measure every capture again after each new one, so the work is kept."""

import functools
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

from tiprig.procedures.capture import Capture

P = ParamSpec("P")
T = TypeVar("T")


def once(measure: Callable[Concatenate[Capture, P], T]) -> Callable[Concatenate[Capture, P], T]:
    """Keep the result with the capture. Whoever gets it must not change it."""

    @functools.wraps(measure)
    def cached(capture: Capture, /, *arguments: P.args, **named: P.kwargs) -> Any:
        key = (measure, capture.name, arguments, tuple(named.items()))
        if key not in capture.derived:
            capture.derived[key] = measure(capture, *arguments, **named)
        return capture.derived[key]

    return cached
