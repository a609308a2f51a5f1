"""Lab files to a `Recording`. The readers load on first use, to keep `--help` quick."""

import importlib
from typing import TYPE_CHECKING, Any

from tiprig.drivers.formats.options import ReadOptions

if TYPE_CHECKING:
    from tiprig.drivers.formats.reading import read_recording, read_recordings, read_streams
    from tiprig.drivers.formats.writing import write_table

__all__ = ["ReadOptions", "read_recording", "read_recordings", "read_streams", "write_table"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "writing" if name == "write_table" else "reading"
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)
