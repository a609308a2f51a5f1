"""What a user may say about a file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    columns: str | None = None
    map: tuple[str, ...] = ()
    rate: float | None = None
    layout: str | None = None
    mounting: str | None = None
