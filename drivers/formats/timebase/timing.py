"""A stream's clock: from a time column, a counter or a rate, each checked against the others."""

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.stream import Column, Routine, Stream
from tiprig.drivers.formats.timebase.bursts import mean_step, sample_clock
from tiprig.drivers.formats.timebase.rates import (
    RATE_TOLERANCE,
    agree,
    is_coarse,
    measured_rate,
    unit_for,
    usual_step,
)
from tiprig.drivers.formats.timebase.wraps import (
    join_restarts,
    strays,
    unwrap_clock,
    unwrap_counter,
)
from tiprig.drivers.recording import Floats
from tiprig.drivers.units import si_factor

UNIT_ADVICE = "write its header as 'time [s]', or give --map 'time=time [ms]' or --rate"


def set_time(stream: Stream, source: str, rate: float | None, skip_bad: bool) -> None:
    """Leave seconds in `stream.time`, where anything tells them."""
    column, arrivals = _clock_column(stream, source, rate)
    if column is not None:
        stream.columns = [other for other in stream.columns if other is not column]
        stream.time = column.values
    if stream.time is not None:
        if not np.isfinite(stream.time).any():
            raise InputError(
                f"{source} has no time in any row; check that it is the whole recording."
            )
        stream.leave_out(~np.isfinite(stream.time), "no time")
        if skip_bad or stream.log:
            stream.leave_out(strays(stream.time), "a time out of line with its neighbours")
    _unwrap_counter(stream)
    if column is not None:
        stream.time = _seconds(stream, column, source)
        if skip_bad or stream.log:
            stream.time = _past_restarts(stream, stream.time)
        _respace(stream, stream.time, rate, arrivals)
    if stream.time is None:
        _time_from_rate(stream, source, rate)
    elif rate:
        _check_rate(stream, stream.time, source, rate)


def packet_counter(stream: Stream) -> Floats | None:
    """The `counter` column, if it counts samples one by one."""
    column = stream.column("counter")
    if column is None or len(stream) < 2 or (column.values % 1 != 0).any():
        return None
    return column.values if np.mean(np.diff(column.values) == 1) >= 0.5 else None


def _clock_column(stream: Stream, source: str, rate: float | None) -> tuple[Column | None, bool]:
    """The sender's own time, or else a serial monitor's; and whether it is the monitor's."""
    column = stream.column("time")
    if column is not None and not column.unit:
        _find_unit(stream, column, source, rate)
    if column is not None and column.unit:
        if stream.arrival is not None:
            why = "the lines carry their own time"
            stream.notes.append(Routine("left out", "the times of arrival", why=why))
        return column, False
    if stream.arrival is None:
        return None, False
    return Column("time", "s", stream.arrival, clock=True), True


def _find_unit(stream: Stream, column: Column, source: str, rate: float | None) -> None:
    if rate:
        bounds, why = (rate * (1 - RATE_TOLERANCE), rate * (1 + RATE_TOLERANCE)), "to suit --rate"
    elif stream.arrival is not None and len(stream) > 1:
        step = mean_step(stream.arrival[np.isfinite(stream.arrival)]) or np.inf
        bounds, why = (0.3 / step, 3 / step), "to suit the times of arrival"
    elif stream.format == "line protocol":
        bounds, why = (2, 2000), "for a rate of 2 to 2000 Hz; else give --map 'time=time [ms]'"
    else:
        stream.notes += [f"'time' has no unit; {UNIT_ADVICE}."] * (stream.time is None)
        return
    if unit := unit_for(column.values, *bounds):
        column.unit = unit
        stream.notes.append(
            Item("assumed", f"that 'time' is in {unit}", why=f"it has no unit; {why}")
        )
    elif measured_rate(column.values[np.isfinite(column.values)]) == 1 or not rate:
        counts = rate and stream.column("counter") is None
        column.name = "counter" if counts else "time_original"
        why = f"it fits no unit of time, so it is kept as '{column.name}'"
        stream.notes.append(Item("assumed", "that 'time' is no clock", why=why))
    else:
        raise InputError(
            f"{source}: --rate {rate:g} fits the time column in no usual unit; correct the rate, "
            "or leave it out and give the unit with --map 'time=time [ms]'."
        )


def _unwrap_counter(stream: Stream) -> None:
    column = stream.column("counter")
    if column is not None and (counter := packet_counter(stream)) is not None:
        column.values, wrapped = unwrap_counter(counter)
        _report_wraps(stream, "the counter", wrapped)


def _report_wraps(stream: Stream, what: str, rows: NDArray[np.intp]) -> None:
    if len(rows):
        why = f"it wraps {len(rows)} time(s), first at {stream.place(int(rows[0]) + 1)}"
        stream.notes.append(Item("changed", f"{what}, to run on", why=why))


def _seconds(stream: Stream, column: Column, source: str) -> Floats:
    assert stream.time is not None
    try:
        per_second = float(f"{1 / si_factor(column.unit, 'time'):.15g}")
    except InputError as error:
        raise InputError(
            f"{source}: the time column is in '{column.unit}', which is not a unit of time; "
            "give its unit with --map 'time=time [ms]'."
        ) from error
    if per_second == 1 and not column.clock and _counts_days(stream.time):
        raise InputError(
            f"{source}, {stream.place(0)}: the time, {stream.time[0]:.12g}, seems to be a "
            "spreadsheet's count of days, not seconds; give --map 'time=time [day]'."
        )
    time, wrapped = unwrap_clock(stream.time, per_second, column.clock)
    _report_wraps(stream, "the clock", wrapped)
    if column.clock:
        return np.round(time - time[0], 6)
    return time if per_second == 1 else time / per_second


def _past_restarts(stream: Stream, time: Floats) -> Floats:
    time, rows = join_restarts(time)
    if len(rows):
        first = stream.place(int(rows[0]) + 1)
        why = f"it restarts {len(rows)} time(s), first at {first}; how long that took is unknown"
        stream.notes.append(Item("changed", "the clock, to run on after a gap", why=why))
    return time


def _counts_days(time: Floats) -> bool:
    """A date from 1982 on, or a time of day, that as seconds would run at over 50 or 500 kHz."""
    step = usual_step(np.diff(time[:10_000])) or np.inf
    step = max(step, mean_step(time[:10_000]))
    return bool((3e4 < time[0] < 8e4 and step < 2e-5) or (0.01 < time[0] < 1 and step < 2e-6))


def _respace(stream: Stream, stamps: Floats, rate: float | None, arrivals: bool) -> None:
    """Put the sample clock in place of a computer's times of arrival."""
    clock = sample_clock(stamps, packet_counter(stream), arrivals)
    if clock is None or np.abs(clock.time - stamps).max() < 1e-6:
        if arrivals:
            what = "that each sample was taken as it arrived"
            stream.notes.append(Routine("assumed", what, why="the time is the serial monitor's"))
        return
    found, tied = 1 / clock.period, np.diff(stamps) == 0
    if _rows_repeat(stream, tied):
        return
    stream.time = clock.time
    if rate and not agree(found, rate) and agree(measured_rate(stamps) or 0, rate):
        stream.time = stamps  # the user knows that the pauses are real
        return
    if rate and abs(clock.count[-1] / rate - (clock.time[-1] - stamps[0])) <= clock.wait:
        stream.time, found = stamps[0] + clock.count / rate, rate
    stream.info["timing"] = {"repeated": int(tied.sum())}
    moved = np.abs(stream.time - stamps).max()
    why = f"the stamps are uneven, as times of arrival are; moved by up to {moved:.2g} s"
    stream.notes.append(Item("changed", f"the times, to even steps at {found:.6g} Hz", why=why))


def _rows_repeat(stream: Stream, tied: NDArray[np.bool_]) -> bool:
    """Whether equal stamps belong to one sample that was written twice, and so are the sender's."""
    if not tied.any() or not stream.columns:
        return False
    same = np.all([np.diff(column.values) == 0 for column in stream.columns], axis=0)
    return bool(same[tied].all() and same[~tied].mean() < 0.5)


def _time_from_rate(stream: Stream, source: str, rate: float | None) -> None:
    if rate and stream.rate and not agree(stream.rate, rate, RATE_TOLERANCE + stream.rate_doubt):
        raise _contradiction(source, rate, f"the file states {stream.rate:.6g} Hz")
    if rate:
        stream.notes.append(Routine("assumed", f"a rate of {rate:g} Hz", why="given by --rate"))
    if rate := rate or stream.rate:
        counter = packet_counter(stream)
        index = np.arange(len(stream)) if counter is None else counter - counter[0]
        stream.time = stream.start + index / rate


def _check_rate(stream: Stream, time: Floats, source: str, rate: float) -> None:
    found = measured_rate(time)
    if found is not None and not agree(found, rate):
        raise _contradiction(source, rate, f"its time column runs at {found:.6g} Hz")
    if found is not None and is_coarse(np.diff(time)):
        stream.time = time[0] + np.arange(len(time)) / rate
        what = f"the times, to even steps at {rate:g} Hz"
        stream.notes.append(Item("changed", what, why="the stamps repeat, so --rate spaces them"))


def _contradiction(source: str, rate: float, fact: str) -> InputError:
    return InputError(
        f"{source}: --rate says {rate:g} Hz, but {fact}; leave --rate out, or correct the sample "
        "rate that is wrong."
    )
