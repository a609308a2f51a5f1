"""Which driver a bench file's `driver = "name"` means.

Another package adds one with an entry point that names a `Driver`:

    [project.entry-points."tiprig.drivers"]
    my-servo = "my_package.servo:DRIVER"
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from tiprig.drivers.bench import Bench
from tiprig.drivers.clock import Clock
from tiprig.drivers.errors import InputError
from tiprig.drivers.interfaces import Instrument
from tiprig.drivers.settings import Settings, unknown
from tiprig.drivers.wire.link import Link

GROUP = "tiprig.drivers"
BUILT_IN = {
    "akd": "servo.akd.driver:DRIVER",
    "standa": "servo.standa.driver:DRIVER",
    "hand": "servo.hand:HAND",
    "u2300a": "daq.u2300a:DRIVER",
    "nidaqmx": "daq.nidaq:DRIVER",
    "tip-v1": "tip.v1:TIP",
    "tip-v2": "tip.v2.driver:DRIVER",
    "xsens": "tip.xsens.driver:DRIVER",
    "bertec": "references.bertec:DRIVER",
    "load-cell": "references.load_cell:DRIVER",
    "ttl": "references.photocell:DRIVER",
    "protractor": "references.protractor:DRIVER",
    "dead-weights": "references.weights:DEAD_WEIGHTS",
    "timy": "references.timy:DRIVER",
    "motion-lines": "tip.v1:MOTION",
}


@dataclass(frozen=True)
class Wiring:
    """What a driver is built with."""

    bench: Bench
    """Its `desk` asks the operator. Roles are built in the order of `ROLES`."""
    clock: Clock
    link: Callable[[Link], Link] = lambda link: link
    """Pass the unopened link through this, and use what it returns: so the driver can be
    simulated, traced and replayed."""
    stand_in: Any = None
    """On a simulated bench, what replaces a vendor's library that is not a link."""

    def need_daq_channel(self, channel: str, key: str) -> None:
        """Refuse a bench whose DAQ lacks the channel that the table `key` is wired to."""
        if self.bench.daq is None or channel not in self.bench.daq.units:
            raise InputError(
                f"{key} is read through the DAQ; expected a [daq] with '{channel}' "
                "under daq.channels."
            )


@dataclass(frozen=True)
class Driver:
    role: str
    """The table of the bench file that it may fill: one of `ROLES`."""
    settings: type[Settings]
    build: Callable[[Any, Wiring], Instrument]
    """Makes the instrument from its settings, without touching it."""


def driver_names() -> list[str]:
    return [*BUILT_IN, *sorted(entry_points(group=GROUP).names - BUILT_IN.keys())]


def find_driver(name: str, role: str) -> Driver:
    """Import the named driver, and no other."""
    if name.lower() in BUILT_IN:
        driver = EntryPoint(name, f"tiprig.drivers.{BUILT_IN[name.lower()]}", GROUP).load()
    else:
        driver = _from_package(name, role)
    if not isinstance(driver, Driver):
        raise InputError(f"{role}.driver: the entry point '{name}' does not name a tiprig Driver.")
    if driver.role != role:
        raise InputError(f"{role}.driver: '{name}' is for [{driver.role}]; expected a {role}'s.")
    return driver


def _from_package(name: str, role: str) -> object:
    points = list(entry_points(group=GROUP, name=name))
    if not points:
        raise InputError(f"{role}.driver: '{name}' is not known; {unknown(name, driver_names())}")
    try:
        return points[0].load()
    except Exception as error:  # another package's import can raise anything
        raise InputError(
            f"{role}.driver: '{name}' could not be loaded from {points[0].value} ({error}). "
            "Reinstall the package that provides it."
        ) from error
