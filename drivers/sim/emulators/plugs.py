"""Which emulator stands behind each driver, and the bench file that names them."""

import pkgutil
from collections.abc import Iterable

from tiprig.drivers.bench import ROLES
from tiprig.drivers.errors import InputError
from tiprig.drivers.settings import unknown
from tiprig.drivers.sim.emulators.emulator import Plug

PLUGS = {
    "akd": "akd:PLUG",
    "standa": "standa:PLUG",
    "hand": "manual:HAND",
    "u2300a": "u2300a:PLUG",
    "nidaqmx": "nidaq:PLUG",
    "tip-v1": "logger:TIP",
    "tip-v2": "tip_ble:PLUG",
    "xsens": "xsens:PLUG",
    "bertec": "signals:PLATE",
    "load-cell": "load_cell:PLUG",
    "ttl": "signals:PHOTOCELL",
    "protractor": "signals:PROTRACTOR",
    "dead-weights": "manual:DEAD_WEIGHTS",
    "timy": "timy:PLUG",
    "motion-lines": "logger:MOTION",
}
USUAL = ("akd", "u2300a", "bertec", "ttl", "protractor", "dead-weights", "timy", "motion-lines")
ON_THE_DAQ = ("force_plate", "photocell")


def choose_plugs(tip: str, using: Iterable[str], without: Iterable[str]) -> dict[str, Plug]:
    """By driver name, in the order of `ROLES`. A driver in `using` takes its role's place."""
    left_out = set(without)
    for role in left_out - set(ROLES):
        raise InputError(f"A bench has no '{role}' to go without; {unknown(role, list(ROLES))}")
    if "daq" in left_out:
        left_out.update(ON_THE_DAQ)
    by_role = {}
    for name in (*USUAL, f"tip-{tip}", *using):
        if name not in PLUGS:
            raise InputError(f"The driver '{name}' has no emulator; {unknown(name, list(PLUGS))}")
        plug = pkgutil.resolve_name(f"tiprig.drivers.sim.emulators.{PLUGS[name]}")
        by_role[plug.role] = (name, plug)
    return dict(by_role[role] for role in ROLES if role in by_role.keys() - left_out)
