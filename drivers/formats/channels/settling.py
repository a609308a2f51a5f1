"""The last word on a stream's columns: which is time, which is temperature, and what is refused."""

import re

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels.names import key, standard_name, tidy_unit
from tiprig.drivers.formats.stream import Column, Routine, Stream, is_rare
from tiprig.drivers.units import usual_unit

_TIME = re.compile(
    r"(relative|elapsed|device|sensor|sample|system|unix|epoch|up)?"
    r"(t|ts|time|timestamp|elapsed|tiempo|zeit|temps|tempo)?"
    r"(?P<unit>s|secs?|seconds|ms|msec|millis|milliseconds|us|usec|micros|microseconds|ns)?(elapsed)?"
)
_CLOCK_WORDS = re.compile("^ts?$|^t.?s$|time|elapsed|tiempo|zeit|temp[so]|millis|micros|seconds")
_TEMPERATURE = re.compile(
    r"(imu|sensor|chip|die|board|tip)?(tmp|temp|temperatur[ae]?|température|t(?=degc$))"
    r"(?P<unit>(deg)?[cf]|k|celsius)?"
)
_TO_CELSIUS = {"k": (1.0, -273.15), "f": (5 / 9, -160 / 9), "degf": (5 / 9, -160 / 9)}


def settle(stream: Stream, source: str, skip_bad: bool) -> None:
    """Pick the time column, and refuse cells and names that could mislead."""
    _pick_time(stream)
    for column in stream.columns:
        if stream.format != "c3d" or column.unit.isascii():
            column.unit = tidy_unit(column.name, column.unit)
        if column.problem and (column.labels is None or standard_name(column.name)):
            _bad_cell(stream, column, source, skip_bad)
        elif column.labels == []:
            stream.notes.append(Item("left out", f"the column '{column.name}'", why="free text"))
    stream.columns = [column for column in stream.columns if column.labels != []]
    seen: set[str] = set()
    for column in stream.columns:
        if column.name in seen and standard_name(column.name):
            raise InputError(
                f"{source} has two columns named '{column.name}'; say which is meant with "
                f"--columns, or by number: --map '{column.name}={column.number}'."
            )
        if column.name in seen:
            column.name += f"_{column.number}"
        seen.add(column.name)
    _offer_temperature(stream)


def _pick_time(stream: Stream) -> None:
    """A logger's count of seconds comes before a clock time, which is often the computer's."""
    named = stream.column("time")
    if stream.time is not None or (named and not np.isnan(named.values).all()):
        return
    if named is None:
        found = [(c, unit) for c in stream.columns if (unit := _time_unit(c, stream)) is not None]
        for column, unit in (found or [(c, c.unit) for c in stream.columns if c.clock])[:1]:
            what = f"that '{column.name}' is the time" + f", in {unit}" * bool(
                unit and not column.clock
            )
            why = "by its cells" if column.clock else "by its name"
            stream.notes.append((Routine if column.unit else Item)("assumed", what, why=why))
            column.name, column.unit = "time", unit
    elif not named.problem:
        stream.columns = [column for column in stream.columns if column is not named]
        stream.notes.append(Item("left out", "the time column", why="it is empty"))


def _time_unit(column: Column, stream: Stream) -> str | None:
    """None unless the name says time. The unit may be in the name, as in `time_ms`."""
    name = key(column.name).replace("μ", "u")
    match = _TIME.fullmatch(name)
    if not match or not _CLOCK_WORDS.search(name) or column.clock:
        return None
    if column.unit:
        return column.unit if usual_unit(column.unit, "time") else None
    steps = np.diff(column.values[:5000])
    if column.labels is not None or not (steps > 0).any() or np.mean(steps < 0) > 0.02:
        return None
    if match["unit"] and not re.fullmatch(r"[a-z]*(t|time|stamp|temp)s", column.name.lower()):
        return usual_unit(match["unit"], "time")
    return None if stream.arrival is None else ""


def _offer_temperature(stream: Stream) -> None:
    """The one column named like a temperature is also `temperature`, in °C."""
    found = [(c, m) for c in stream.columns if (m := _TEMPERATURE.fullmatch(key(c.name)))]
    if len(found) != 1 or stream.column("temperature") or found[0][0].labels is not None:
        return
    column, match = found[0]
    unit = column.unit or match["unit"] or ""
    gain, offset = _TO_CELSIUS.get(key(unit), (1.0, 0.0))
    if offset or usual_unit(unit, "temperature"):
        unit = "degC"
    elif unit and not usual_unit(unit, "raw", "voltage"):
        return
    stream.columns.append(Column("temperature", unit, gain * column.values + offset))
    stream.info["added"] = ["temperature"]
    what = f"that '{column.name}' is the temperature"
    stream.notes.append(
        Routine("assumed", what, why="by its name" + "; turned into °C" * bool(offset))
    )


def _bad_cell(stream: Stream, column: Column, source: str, skip_bad: bool) -> None:
    problem = f"{column.problem} in column '{column.name}'" + " is not a number" * (
        not column.clock
    )
    advice = "mend it, or give --skip-bad-lines"
    doubtful = re.search(r"'[-+]?\d+[.,]\d{3}'$", column.problem)
    expected = stream.log and is_rare(column.spoiled, len(stream)) and not doubtful
    if column.labels is None and (skip_bad or expected):
        stream.notes.append(Item("changed", "cells to missing values", column.spoiled, problem))
        return
    if doubtful:
        advice = "if it has a thousands mark, name the decimal mark with --decimal"
    elif column.labels is not None:
        advice = "a cell holds a bare number or h:mm:ss, and the unit goes in the header"
    raise InputError(f"{source}, {problem}; {advice}.")
