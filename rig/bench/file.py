"""The bench file: which instruments a bench has, how they are wired, and what they are worth."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tiprig.bench.tables import (
    Laboratory,
    ListedMass,
    ListedReference,
    Simulation,
    Site,
)
from tiprig.drivers.bench import ROLES, Bench
from tiprig.drivers.clock import Clock, RealClock
from tiprig.drivers.errors import InputError, refused_at
from tiprig.drivers.formats.channels.mounting import parse_mounting
from tiprig.drivers.formats.toml import parse_toml, read_toml
from tiprig.drivers.operator import Desk, Operator
from tiprig.drivers.registry import Driver, Wiring, driver_names, find_driver
from tiprig.drivers.settings import Settings, TipSettings, read_settings, unknown
from tiprig.drivers.units import parse_quantity
from tiprig.drivers.wire.trace import Trace
from tiprig.procedures.gravity import site_gravity
from tiprig.procedures.in_use import read_figures
from tiprig.procedures.setup import REFERENCE_KINDS, Reference, Setup

FORMAT = 1
KEYS = ("format", "site", "references", "laboratory", "conditions", "in_use", "simulation", *ROLES)


@dataclass(frozen=True)
class BenchFile:
    text: str
    path: Path | None
    instruments: dict[str, tuple[Driver, Settings]]
    """By role, in the order in which they are built."""
    laboratory: dict[str, str]
    conditions: dict[str, str]
    simulation: Simulation | None
    _setup: Setup

    def setup(self) -> Setup:
        return self._setup

    @property
    def simulated(self) -> bool:
        return self.simulation is not None

    @property
    def addresses(self) -> list[str]:
        """What its instruments are reached by. A simulation in memory shares nothing."""
        if self.simulation is not None and self.simulation.hands_port is None:
            return []
        return [a for _, settings in self.instruments.values() if (a := settings.address())]


def load_bench(path: str | Path) -> BenchFile:
    """Read and check a bench file. No instrument is touched."""
    return parse_bench(read_toml(path, "bench file", "`tiprig init` writes one."), Path(path))


def parse_bench(text: str, path: Path | None = None) -> BenchFile:
    with refused_at(path or "The bench file"):
        return _checked(text, path)


def _checked(text: str, path: Path | None) -> BenchFile:
    tables = parse_toml(text)
    _check_outline(tables)
    mistakes: list[str] = []

    def attempt(read: Callable[..., Any], *arguments: Any) -> Any:
        """So that one run reports the mistakes of every table."""
        try:
            return read(*arguments)
        except InputError as error:
            mistakes.append(str(error))
            return None

    site, laboratory, simulation = (
        attempt(read_settings, model, tables.get(key, {}), key)
        for key, model in (("site", Site), ("laboratory", Laboratory), ("simulation", Simulation))
    )
    conditions = attempt(_conditions, tables.get("conditions", {}))
    in_use = attempt(read_figures, tables.get("in_use", {}))
    listed = tables.get("references", {})
    references = {name: attempt(_reference, name, table) for name, table in listed.items()}
    tip = None
    if "tip" in tables and tables["tip"].keys() <= TipSettings.model_fields.keys():
        tip = attempt(read_settings, TipSettings, tables.pop("tip"), "tip")  # it has no driver
    found = {role: attempt(_instrument, role, tables[role]) for role in ROLES if role in tables}
    instruments = {role: instrument for role, instrument in found.items() if instrument}
    attempt(_check_addresses, instruments)
    tip_facts = attempt(_tip, instruments["tip"][1] if "tip" in instruments else tip)
    if mistakes:
        raise InputError("\n  ".join(mistakes))
    return BenchFile(
        text,
        path,
        instruments,
        {key: value for key, value in laboratory.model_dump(by_alias=True).items() if value},
        conditions,
        simulation if "simulation" in tables else None,
        Setup(
            references=references,
            flight_height=site.flight_height,
            check_mass=_check_mass(listed),
            in_use=in_use,
            **_gravity(site),
            **tip_facts,
        ),
    )


def _check_outline(tables: dict[str, Any]) -> None:
    if "format" not in tables:
        raise InputError(f"format is missing; expected 'format = {FORMAT}' above the first table.")
    if str(tables["format"]).strip() != str(FORMAT):
        raise InputError(
            f"format is {tables['format']!r}; expected {FORMAT}. A later one needs a later tiprig."
        )
    for key, table in tables.items():
        if key not in KEYS:
            raise InputError(f"{key} is not a known table; {unknown(key, list(KEYS))}")
        if key != "format" and not isinstance(table, dict):
            raise InputError(f"{key} is not valid; expected one table, headed [{key}].")


def _instrument(role: str, table: dict[str, Any]) -> tuple[Driver, Settings]:
    if "driver" not in table:
        raise InputError(f"{role}.driver is missing; expected one of: {', '.join(driver_names())}.")
    driver = find_driver(str(table["driver"]).strip(), role)
    keys = {key: value for key, value in table.items() if key != "driver"}
    return driver, read_settings(driver.settings, keys, role)


def _check_addresses(instruments: dict[str, tuple[Driver, Settings]]) -> None:
    users: dict[str, str] = {}
    for role, (_, settings) in instruments.items():
        if (address := settings.address()) and users.setdefault(address, role) != role:
            raise InputError(
                f"{users[address]} and {role} are both at {address}; expected one each."
            )


def _conditions(table: dict[str, Any]) -> dict[str, str]:
    for key, value in table.items():
        if not isinstance(value, str):
            raise InputError(f'conditions.{key} is not text; expected some such as "21 °C".')
    return {key: value.strip() for key, value in table.items()}


def _gravity(site: Site) -> dict[str, Any]:
    with refused_at("site"):
        return site_gravity(site.gravity, site.gravity_uncertainty, site.latitude, site.height)


def _check_mass(listed: dict[str, Any]) -> float | None:
    if "check_mass" not in listed:
        return None
    return read_settings(ListedMass, listed["check_mass"], "references.check_mass").mass


def _tip(tip: Settings | None) -> dict[str, Any]:
    if tip is None:
        return {}
    if not isinstance(tip, TipSettings):
        raise InputError("tip.driver: the settings of a tip's driver must extend TipSettings.")
    with refused_at("tip.mounting"):
        mounting = tuple(tuple(map(float, row)) for row in parse_mounting(tip.mounting))
    return {
        "tip_model": tip.model,
        "mounting": mounting,
        "lever": tip.lever,
        "foot_radius": tip.foot_radius,
        "force_sensitivity": tip.force_sensitivity,
    }


def _reference(name: str, table: Any) -> Reference:
    key = f"references.{name}"
    if name not in REFERENCE_KINDS:
        raise InputError(f"{key} is not a known reference; {unknown(name, list(REFERENCE_KINDS))}")
    listed = read_settings(ListedMass if name == "check_mass" else ListedReference, table, key)
    with refused_at(f"{key}.uncertainty"):
        uncertainty = parse_quantity(listed.uncertainty, REFERENCE_KINDS[name])
    if uncertainty <= 0:
        raise InputError(f"{key}.uncertainty is '{listed.uncertainty}'; expected more than zero.")
    return Reference(uncertainty, listed.certificate, listed.due.isoformat() if listed.due else "")


def build_bench(
    bench_file: BenchFile, operator: Operator | None = None, trace: str | Path | None = None
) -> Bench:
    """The instruments, not yet open. On a served simulation, `operator` only looks on."""
    clock: Clock = RealClock()
    if (simulation := bench_file.simulation) is not None:
        from tiprig.drivers.sim.clocks import ScaledClock
        from tiprig.drivers.sim.operator.desk import SimulatedOperator
        from tiprig.drivers.sim.operator.remote import RemoteHands

        if simulation.hands_port is None:
            raise InputError(
                "simulation.hands_port is missing, so this bench file describes a simulation "
                "that ran in memory. Use --sim, or the file that `tiprig sim serve` writes."
            )
        clock = ScaledClock(simulation.speed)
        operator = SimulatedOperator(RemoteHands(simulation.hands_port, clock), operator)
    bench = Bench(clock, Desk(operator))
    return equip(bench, bench_file, lambda role: Wiring(bench, clock), trace)


def equip(
    bench: Bench,
    bench_file: BenchFile,
    wiring: Callable[[str], Wiring],
    trace: str | Path | None = None,
) -> Bench:
    """Build each instrument into an empty bench, with the wiring given for its role."""
    tracer = None if trace is None else Trace(Path(trace), bench_file.text)
    for role, (driver, settings) in bench_file.instruments.items():
        build = functools.partial(driver.build, settings)
        with refused_at(bench_file.path or "The bench file"):
            built = tracer.build(role, build, wiring(role)) if tracer else build(wiring(role))
        setattr(bench, role, built)
    return bench
