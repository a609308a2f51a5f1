"""Xsens MT Manager and DOT exports: plain tables, with names and units fixed by Xsens."""

import re

import numpy as np

from tiprig.drivers.formats.channels.names import key
from tiprig.drivers.formats.stream import Routine, Stream

_SIGNATURE = re.compile(
    r'^"?//\s*(MT Manager|XDA version|Scenario:|Filter Profile|Start Time:)', re.MULTILINE
)
_RATE = re.compile(r"//\s*(?:sample|update) rate:\s*(\d+(?:[.,]\d+)?)\s*Hz", re.IGNORECASE)
_UNITS = {
    "acc[xyz]|freeacc[xyzenu]": "m/s^2",
    "gyr[xyz]": "rad/s",
    "mag[xyz]": "a.u.",
    "velinc[xyz]": "m/s",
    "roll|pitch|yaw": "deg",
    "pressure": "Pa",
}
_NAMES = {
    **{f"quat{part}": f"q{part}" for part in "wxyz"},
    **{f"quatq{index}": f"q{part}" for index, part in enumerate("wxyz")},
}
_DOT = re.compile(r'^"?(sep=|DeviceTag:)', re.MULTILINE)


def name_channels(stream: Stream, head: str) -> None:
    """Give standard names and units to a table that Xsens wrote; leave any other alone."""
    names = {column.name for column in stream.columns}
    familiar = head.startswith("//") and "Acc_X" in names and names & {"Counter", "PacketCounter"}
    dot = (
        not head.startswith("//")
        and {"packetcounter", "sampletimefine"} <= set(map(key, names))
        and _DOT.search(head)
    )
    if not (familiar or dot or _SIGNATURE.search(head)):
        return
    stream.format = "xsens"
    tick, known = ("us", _UNITS | {"gyr[xyz]": "deg/s"}) if dot else ("0.1 ms", _UNITS)
    what = f"the units of Xsens {'DOT' if dot else 'MT Manager'}"
    stream.notes.append(Routine("assumed", what, why="the file states none"))
    if rate := _RATE.search(head):
        stream.rate = float(rate[1].replace(",", ".")) or None
    for column in stream.columns:
        name, column.alias = key(column.name), column.name
        column.name = _NAMES.get(name, column.name)
        units = [unit for pattern, unit in known.items() if re.fullmatch(pattern, name)]
        column.unit = column.unit or "".join(units)
        if name == "sampletimefine" and not np.isnan(column.values).all():
            column.name, column.unit = "time", column.unit or tick
