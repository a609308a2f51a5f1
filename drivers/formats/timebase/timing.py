"""A stream's clock: from a time column, a counter or a rate, each checked against the others."""

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.stream import Column, Stream
from tiprig.drivers.formats.timebase.wraps import unwrap_clock, unwrap_counter
from tiprig.drivers.recording import Floats
from tiprig.drivers.units import si_factor

RATE_TOLERANCE = 0.02
UNIT_ADVICE = "write its header as 'time [s]', or give --map 'time=time [ms]' or --rate"


def set_time(stream: Stream, source: str, rate: float | None) -> None:
    """Leave seconds in `stream.time`, where anything tells them."""
    _unwrap_counter(stream)
    column = stream.column("time")
    if column is not None and not column.unit and rate:
        _unit_from_rate(stream, column, source, rate)
    if column is not None and column.unit:
        stream.columns = [other for other in stream.columns if other is not column]
        stream.time = column.values
        _drop_rows_without_time(stream, source)
        stream.time = _seconds(stream, column, source)
    elif stream.time is not None:
        _drop_rows_without_time(stream, source)
    elif column is not None:
        stream.notes.append(f"'time' has no unit; {UNIT_ADVICE}.")
    if stream.time is None:
        _time_from_rate(stream, source, rate)
    elif rate:
        _check_rate(stream, stream.time, source, rate)


def usual_step(steps: Floats) -> float | None:
    """The median forward step, from a sample of a long recording."""
    sample = steps[:: len(steps) // 20_000 | 1]
    forward = sample[sample > 0] if (sample > 0).any() else steps[steps > 0]
    return float(np.quantile(forward, 0.5, method="lower")) if len(forward) else None


def packet_counter(stream: Stream) -> Floats | None:
    """The `counter` column, if it counts samples one by one."""
    column = stream.column("counter")
    if column is None or len(stream) < 2 or (column.values % 1 != 0).any():
        return None
    return column.values if np.mean(np.diff(column.values) == 1) >= 0.5 else None


def _unwrap_counter(stream: Stream) -> None:
    column = stream.column("counter")
    if column is None or (counter := packet_counter(stream)) is None:
        return
    column.values, wrapped = unwrap_counter(counter)
    if len(wrapped):
        where = stream.place(int(wrapped[0]) + 1)
        stream.notes.append(f"the counter wraps {len(wrapped)} time(s), first at {where}.")


def _seconds(stream: Stream, column: Column, source: str) -> Floats:
    assert stream.time is not None
    try:
        per_second = float(f"{1 / si_factor(column.unit, 'time'):.15g}")
    except InputError as error:
        raise InputError(
            f"{source}: the time column is in '{column.unit}', which is not a unit of time; "
            "give its unit with --map 'time=time [ms]'."
        ) from error
    if per_second == 1 and _counts_days(stream.time):
        raise InputError(
            f"{source}, {stream.place(0)}: the time, {stream.time[0]:.12g}, seems to be a "
            "spreadsheet's count of days, not seconds; give --map 'time=time [day]'."
        )
    time, wrapped = unwrap_clock(stream.time, per_second, column.clock)
    if len(wrapped):
        where = stream.place(int(wrapped[0]) + 1)
        stream.notes.append(f"the clock wraps {len(wrapped)} time(s), first at {where}.")
    if column.clock:
        return np.round(time - time[0], 6)
    return time if per_second == 1 else time / per_second


def _counts_days(time: Floats) -> bool:
    """A date from 1982 on, or a time of day, that as seconds would run at over 50 or 500 kHz."""
    step = usual_step(np.diff(time[:10_000])) or np.inf
    return bool((3e4 < time[0] < 8e4 and step < 2e-5) or (0.01 < time[0] < 1 and step < 2e-6))


def _drop_rows_without_time(stream: Stream, source: str) -> None:
    assert stream.time is not None
    timed = np.isfinite(stream.time)
    if timed.all():
        return
    if not timed.any():
        raise InputError(f"{source} has no time in any row; check that it is the whole recording.")
    kept, place = np.flatnonzero(timed), stream.place
    stream.notes.append(
        f"{len(timed) - len(kept)} row(s) with no time are left out, "
        f"first at {place(int(timed.argmin()))}."
    )
    stream.time = stream.time[kept]
    stream.place = lambda row: place(int(kept[row]))
    for column in stream.columns:
        column.values = column.values[kept]


def _unit_from_rate(stream: Stream, column: Column, source: str, rate: float) -> None:
    found = _measured_rate(column.values[np.isfinite(column.values)])
    for unit, per_second in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        if found is None or _agree(found * per_second, rate):
            column.unit = unit
            stream.notes.append(f"'time' has no unit, and is in {unit} if --rate is right.")
            return
    if found != 1:
        raise InputError(
            f"{source}: --rate {rate:g} fits the time column in no usual unit; correct the rate, "
            "or leave it out and give the unit with --map 'time=time [ms]'."
        )
    column.name = "counter" if stream.column("counter") is None else "time_original"


def _time_from_rate(stream: Stream, source: str, rate: float | None) -> None:
    if rate and stream.rate and not _agree(stream.rate, rate):
        raise _contradiction(source, rate, f"the file states {stream.rate:.6g} Hz")
    if rate := rate or stream.rate:
        counter = packet_counter(stream)
        index = np.arange(len(stream)) if counter is None else counter - counter[0]
        stream.time = stream.start + index / rate


def _check_rate(stream: Stream, time: Floats, source: str, rate: float) -> None:
    found = _measured_rate(time)
    if found is not None and not _agree(found, rate):
        raise _contradiction(source, rate, f"its time column runs at {found:.6g} Hz")
    if found is not None and _is_coarse(np.diff(time)):
        stream.time = time[0] + np.arange(len(time)) / rate
        stream.notes.append("timestamps repeat throughout, so --rate spaces the samples.")


def _measured_rate(time: Floats) -> float | None:
    steps = np.diff(time)
    usual = usual_step(steps)
    if usual is None:
        return None
    if _is_coarse(steps):  # count from tick to tick, since the first and last are partial
        ticks = np.flatnonzero(steps > 0) + 1
        if len(ticks) < 2 or time[ticks[-1]] <= time[ticks[0]]:
            return None
        return float((ticks[-1] - ticks[0]) / (time[ticks[-1]] - time[ticks[0]]))
    return float(1 / steps[(steps > 0) & (steps < 1.6 * usual)].mean())


def _is_coarse(steps: Floats) -> bool:
    """Whether the clock ticks more slowly than samples come, or stamps them in bursts."""
    return bool(np.mean(steps == 0) > 0.1)


def _agree(found: float, rate: float) -> bool:
    return abs(found / rate - 1) <= RATE_TOLERANCE


def _contradiction(source: str, rate: float, fact: str) -> InputError:
    return InputError(
        f"{source}: --rate says {rate:g} Hz, but {fact}; leave --rate out, or correct the sample "
        "rate that is wrong."
    )
