"""The simulated bench's bench file: as it should be, and then as a tired person types it."""

import re
from collections.abc import Callable, Mapping

from tiprig.drivers.errors import InputError
from tiprig.drivers.sim.emulators.emulator import Plug
from tiprig.drivers.sim.world import references
from tiprig.drivers.sim.world.world import World

_TRACED = ', certificate = "SIMULATED", due = 2099-12-31'
Typo = tuple[str, Callable[[str, float], str]]
"""A pattern, and what its one group becomes, given that text and the blunder's size."""


def bench_text(
    world: World, plugs: Mapping[str, Plug], addresses: Mapping[str, str], simulation: str
) -> str:
    """`addresses` are by role, and `simulation` holds the keys of that table."""
    listed = {name: f'uncertainty = "{size}"' for name, size in world.references.stated.items()}
    listed["check_mass"] += f', mass = "{references.CHECK_MASS:g} kg"'
    if all(plug.role != "force_plate" for plug in plugs.values()):
        del listed["check_mass"]
    tables = [
        f"# A simulated bench: tip {world.tip.model}, seed {world.seed}.\nformat = 1\n",
        f"[simulation]\n{simulation}",
        '[laboratory]\nname = "Simulated bench"\n',
        '[conditions]\ntemperature = "20 °C (simulated)"\n',
        f'[site]\ngravity = "{references.GRAVITY} m/s^2"\n'
        f'gravity_uncertainty = "{references.GRAVITY_UNCERTAINTY} m/s^2"\n'
        f'latitude = "{references.LATITUDE} deg"\nheight = "{references.HEIGHT} m"\n'
        f'flight_height = "{references.FLIGHT_HEIGHT} m"\n',
        "[references]\n"
        + "".join(f"{name} = {{ {keys}{_TRACED} }}\n" for name, keys in listed.items()),
    ]
    for name, plug in plugs.items():
        keys = plug.table(world, addresses.get(plug.role, ""))
        tables.append(f'[{plug.role}]\ndriver = "{name}"\n{keys}')
    text = "\n".join(tables)
    for name, typo in TYPOS.items():
        if world.faults.active(name):
            text = _mistyped(text, name, typo, world.faults.size(name))
    return text


def _mistyped(text: str, name: str, typo: Typo, size: float) -> str:
    found = list(re.finditer(typo[0], text, re.MULTILINE))
    if not found:
        raise InputError(f"The fault '{name}' cannot happen: this bench has no such key.")
    for match in reversed(found):
        text = text[: match.start(1)] + typo[1](match[1], size) + text[match.end(1) :]
    return text


def _larger(text: str, percent: float) -> str:
    return f"{float(text) * (1 + percent / 100):.7g}"


def _as_size(text: str, size: float) -> str:
    return f"{size:g}"


def _becomes(new: str) -> Callable[[str, float], str]:
    return lambda text, size: new


def _turned(mounting: str, quarters: float) -> str:
    x, y, z = mounting.split(",")
    for _ in range(round(quarters)):
        x, y = y, f"-{x}".removeprefix("--")
    return f"{x},{y},{z}"


def _other_input(text: str, size: float) -> str:
    """The two have neighbouring inputs."""
    name, number = text.split(" = { input = ")
    return f"{name} = {{ input = {int(number) + (1 if name == 'plate_fz' else -1)}"


_NUMBER = r"([\d.e-]+)"
TYPOS: dict[str, Typo] = {
    "plate-scale": (rf'^(?:scale|capacity) = "{_NUMBER}', _larger),
    "amplifier-gain": (rf"^gain = {_NUMBER}", _as_size),
    "plate-inverted": (r"^\[force_plate\]\n()", _becomes("inverted = true\n")),
    "daq-inputs-swapped": (r"^((?:plate_fz|photocell) = \{ input = \d+)", _other_input),
    "photocell-level": (r"^\[photocell\]\n()", _becomes('blocked = "high"\n')),
    "check-mass-mislisted": (rf', mass = "{_NUMBER}', _larger),
    "sensitivity-typed": (rf'^force_sensitivity = "{_NUMBER}', _larger),
    "gravity-typed": (rf'^gravity = "{_NUMBER}', _as_size),
    "longitude-as-latitude": (rf'^latitude = "{_NUMBER}', _as_size),
    "height-typed": (rf'^height = "{_NUMBER}', _as_size),
    "flight-typed": (rf'^flight_height = "{_NUMBER}', _larger),
    "mounting-typed": (r'^mounting = "(.*)"', _turned),
    "lever-typed": (rf'^lever = "{_NUMBER}', _as_size),
    "rate-typed": (rf'^\[tip\]\n(?:.+\n)*?rate = "{_NUMBER}', _larger),
    "accel-unit": (r'(?:acc_. \[|^acc = "\S+ )(m/s\^2)', _becomes("g")),
    "gyro-unit": (r'(?:gyr_. \[|^gyr = "\S+ )(rad/s)', _becomes("deg/s")),
    "columns-swapped": (r"(incl_x \[V\], incl_y)", _becomes("incl_y [V], incl_x")),
    "uncertainty-understated": (
        rf'\{{ uncertainty = "{_NUMBER}',
        lambda text, times: f"{float(text) / times:.6g}",
    ),
    "overdue": (r"due = (2099)", _becomes("2019")),
    "no-certificate": (r"(, certificate = .*) \}", _becomes("")),
    "no-check-mass": (r"^(check_mass = .*\n)", _becomes("")),
    "no-witness": (r"^((?:check_mass|force_sensitivity|latitude|height) = .*\n)", _becomes("")),
}
"""The listed weights are not here: the hands find them lighter than the list says."""
