"""Force plates: which one carried the load, and whether each was zeroed."""

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.formats.stream import Column, Stream
from tiprig.drivers.units import is_kind, si_factor

ZERO_NEWTONS = 20.0
"""An unloaded plate reads within this of zero, and a loaded one swings by more."""


def check_plates(stream: Stream) -> None:
    """Flag a plate that is far from zero, and offer the one loaded plate as `ref_force`."""
    plates = [
        c
        for c in stream.columns
        if c.plate and is_kind(c.unit, "force") and np.isfinite(c.values).any()
    ]
    loaded = []
    for column in plates:
        low, high = np.nanpercentile(column.values, [2, 98]) * si_factor(column.unit, "force")
        sign = 1 if abs(high) >= abs(low) else -1
        lightest = low if sign > 0 else high
        if abs(lightest) > ZERO_NEWTONS:
            stream.notes.append(
                f"'{column.name}' reads {lightest:.0f} N at its lightest; "
                "if the plate was unloaded then, it was not zeroed."
            )
        if high - low > ZERO_NEWTONS:
            loaded.append((column, sign))
    if len(loaded) == 1 and stream.column("ref_force") is None:
        column, sign = loaded[0]
        stream.columns.append(Column("ref_force", column.unit, 0.0 + sign * column.values))
        what = f"that ref_force is {'minus ' * (sign < 0)}'{column.name}'"
        stream.notes.append(Item("assumed", what, why="the one loaded plate, positive under load"))
