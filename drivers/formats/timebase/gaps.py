"""Lost, repeated and backward samples: all are reported, and only short sure gaps are filled."""

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.account import Item
from tiprig.drivers.formats.channels.names import QUATERNIONS
from tiprig.drivers.formats.stream import Column, Stream
from tiprig.drivers.formats.timebase.rates import usual_step
from tiprig.drivers.formats.timebase.timing import packet_counter
from tiprig.drivers.recording import Floats

SHORT_SAMPLES = 5
SHORT_SECONDS = 0.1
_HELD = {"photocell", "filled", "status", "yaw", "roll", *QUATERNIONS["q"], *QUATERNIONS["ref_q"]}
"""Channels that jump by nature, so that a value between two of them means nothing."""

Rows = NDArray[np.intp]


def mend(stream: Stream) -> None:
    """Report on the clock in `notes` and `info["timing"]`, and fill the short gaps."""
    counter = packet_counter(stream)
    clock = counter if stream.time is None else stream.time
    if clock is None:
        return
    steps = np.diff(clock)
    what = "counter value" if stream.time is None else "timestamp"
    repeated, backward = np.flatnonzero(steps == 0), np.flatnonzero(steps < 0)
    _report(stream, repeated, f"{len(repeated)} repeated {what}(s)")
    _report(stream, backward, f"{len(backward)} backward {what}(s)")
    rows, lost, short = _find_gaps(stream, clock, steps, counter)
    filled, left = int(lost[short].sum()), int(lost[~short].sum())
    if filled:
        why = f"{filled} lost sample(s) filled; {_first(stream, rows[short])}"
        stream.notes.append(Item("changed", "gaps", int(short.sum()), why))
    if left:
        why = f"lost in {(~short).sum()} gap(s), and not filled; {_first(stream, rows[~short])}"
        stream.notes.append(Item("left out", "samples", left, why))
    if len(backward):
        stream.info["backward_at"] = stream.place(int(backward[0]) + 1)
    stream.info["timing"] = {
        "repeated": len(repeated) or stream.info.get("timing", {}).get("repeated", 0),
        "backward": len(backward),
        "gaps": len(rows),
        "lost": filled + left,
        "filled": filled,
    }
    if filled:
        _fill(stream, rows[short], lost[short].astype(np.intp))


def _report(stream: Stream, rows: Rows, finding: str) -> None:
    if len(rows):
        stream.notes.append(f"{finding}, {_first(stream, rows)}.")


def _first(stream: Stream, rows: Rows) -> str:
    return f"first at {stream.place(int(rows[0]) + 1)}"


def _find_gaps(
    stream: Stream, clock: Floats, steps: Floats, counter: Floats | None
) -> tuple[Rows, Floats, NDArray[np.bool_]]:
    """The rows that a gap follows, the samples lost in each, and which may be filled."""
    period = usual_step(steps) or np.inf
    rows = np.flatnonzero(steps > 1.6 * period)
    lost = np.rint(steps[rows] / period) - 1
    if counter is None:
        whole = np.abs(steps[rows] / period - 1 - lost) < 0.25
        sure = whole & (len(rows) > 0 and _is_regular(steps, period))
    else:  # it knows better than a jittery clock, but cannot show a whole lap lost
        skipped = np.diff(counter) - 1
        rows = np.union1d(rows[lost > SHORT_SAMPLES], np.flatnonzero(skipped > 0))
        by_clock = np.rint(steps[rows] / period) - 1
        lost = np.where(by_clock > skipped[rows] + SHORT_SAMPLES, by_clock, skipped[rows])
        sure = (lost == skipped[rows]) & (steps[rows] > 0)
    real = _is_loss(rows, clock, steps, period) & (lost > 0) if len(rows) else lost > 0
    short = sure & (lost <= SHORT_SAMPLES)
    if stream.time is not None:
        short &= steps[rows] - period <= SHORT_SECONDS * 1.001
    return rows[real], lost[real], short[real]


def _is_loss(rows: Rows, clock: Floats, steps: Floats, period: float) -> NDArray[np.bool_]:
    """A long step is no loss where rows are out of order, or one was stamped late or early."""
    around = np.concatenate([[period], steps, [period]])
    shortfall = sum(
        np.where(s < period / 2, period - s, 0) for s in (around[rows], around[rows + 2])
    )
    highest_before = np.maximum.accumulate(clock)[rows]
    lowest_after = np.minimum.accumulate(clock[::-1])[::-1][rows + 1]
    refilled = (lowest_after > clock[rows]) & (lowest_after < clock[rows + 1])
    refilled |= (highest_before > clock[rows]) & (highest_before < clock[rows + 1])
    return np.asarray(
        ~refilled & (steps[rows] - shortfall > period / 2 * (1 + 2 * (shortfall > 0)))
    )


def _is_regular(steps: Floats, period: float) -> bool:
    """Whether samples come on a fixed beat, so that a long step means that some were lost."""
    single = steps[(steps > 0) & (steps <= 1.6 * period)]
    if len(single) < 0.8 * len(steps):
        return False
    on_beat = np.mean(np.abs(single / period - 1) <= 0.05) >= 0.99
    rounded_stamps = len(np.unique(np.round(single / period, 3))) <= 2
    return bool(on_beat or rounded_stamps)


def _fill(stream: Stream, rows: Rows, lost: Rows) -> None:
    before = np.repeat(rows, lost)
    share = np.concatenate([np.arange(1, count + 1) / (count + 1) for count in lost])

    def filled(values: Floats, held: bool) -> Floats:
        rise = 0 if held else share * (values[before + 1] - values[before])
        return np.insert(values, before + 1, values[before] + rise)

    if stream.column("filled") is None:
        stream.columns.append(Column("filled", "", np.zeros(len(stream))))
    if stream.time is not None:
        stream.time = filled(stream.time, held=False)
    for column in stream.columns:
        if column.name == "filled":
            column.values = np.insert(column.values, before + 1, 1)
        else:
            column.values = filled(column.values, column.name in _HELD or bool(column.labels))
