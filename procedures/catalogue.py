"""Every procedure, and which of them a bench runs."""

import importlib
import pkgutil
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import InputError
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.setup import Setup


@cache
def _found_in(folder: str) -> dict[str, Procedure]:
    """A procedure is the `PROCEDURE` of a module, or of the `steps.py` of a folder."""
    package = importlib.import_module(f"tiprig.procedures.{folder}")
    found = pkgutil.iter_modules(package.__path__)
    names = [f"{module.name}.steps" if module.ispkg else module.name for module in found]
    names = [name for name in names if find_spec(f"{package.__name__}.{name}")]
    modules = [importlib.import_module(f"{package.__name__}.{name}") for name in names]
    return {m.PROCEDURE.name: m.PROCEDURE for m in modules if hasattr(m, "PROCEDURE")}


def procedures() -> list[Procedure]:
    """In the order in which they run; a stand-in follows what it stands in for."""
    found = [*_found_in("calibration").values(), *_found_in("validation").values()]
    return sorted(found, key=lambda p: (p.order, bool(p.stands_in_for), p.name))


def procedure(name: str) -> Procedure:
    for folder in ("calibration", "validation"):
        if found := _found_in(folder).get(name.strip().lower()):
            return found
    known = ", ".join(p.name for p in procedures())
    raise InputError(f"There is no procedure '{name}'. Choose from: {known}.")


def gives_coefficients(candidate: Procedure) -> bool:
    return candidate.name in _found_in("calibration")


@dataclass(frozen=True)
class Planned:
    procedure: Procedure
    obstacle: str = ""
    """Why this bench cannot run it."""
    from_files: bool = False


def _lacking_channels(candidate: Procedure, bench: Bench) -> list[str]:
    return [name for name in candidate.channels if bench.stream_of(name) is None]


def _obstacle(candidate: Procedure, bench: Bench, setup: Setup) -> str:
    present = bench.instruments()
    if lacking := [
        role for role in dict.fromkeys(("tip", *candidate.needs)) if role not in present
    ]:
        return f"The bench has no {' and no '.join(lacking).replace('_', ' ')}."
    if lacking := _lacking_channels(candidate, bench):
        return f"The tip has no {', '.join(lacking)} channel."
    if (setup.plan, candidate.name) == ("auto", "gyro"):
        from tiprig.procedures.auto.planning import cannot_spin

        return cannot_spin(bench, setup)
    return candidate.unavailable(bench, setup) if candidate.unavailable else ""


def _best_for(wanted: Procedure, bench: Bench, setup: Setup) -> Planned:
    """`wanted`, or else the first stand-in that the bench can run."""
    for candidate in (wanted, *(p for p in procedures() if p.stands_in_for == wanted.name)):
        if not _obstacle(candidate, bench, setup):
            return Planned(candidate)
    return Planned(wanted, _obstacle(wanted, bench, setup))


def standard_steps(bench: Bench) -> list[Procedure]:
    """The standard procedures, less those for a sensor that this tip does not have."""
    return [
        p
        for p in procedures()
        if p.standard
        and not p.stands_in_for
        and not (bench.tip is not None and _lacking_channels(p, bench))
    ]


def default_plan(bench: Bench, setup: Setup) -> str:
    """`auto`, unless the bench cannot run it, or could pass a tip only with `standard`."""
    from tiprig.procedures.auto import planning as auto  # late, as it loads most procedures

    rests_on = {"fixture", *(["encoder"] if bench.stream_of("incl_y") else [])}
    able = not auto.obstacle(bench) and rests_on <= setup.references.keys()
    return "auto" if able and setup.method != "published" else "standard"


def plan(
    bench: Bench, setup: Setup, only: Sequence[str] = (), files: Collection[str] = ()
) -> list[Planned]:
    """One entry for each step. `only` may hold `standard`; `files` names procedures."""
    from tiprig.procedures.auto import planning as auto

    if setup.plan == "auto" and (obstacle := auto.obstacle(bench)):
        raise InputError(f"This bench cannot run the auto plan. {obstacle} Use --plan standard.")
    steps: dict[str, Planned] = {}
    named = [procedure(name) for name in only if name != "standard"]
    imported = [procedure(name) for name in files]
    for group in (named, imported):
        for one, other in ((a, b) for a in group for b in group if a.name < b.name):
            if one.step == other.step:
                raise InputError(f"'{one.name}' and '{other.name}' do the same step; name one.")
    for wanted in [*(standard_steps(bench) if not only or "standard" in only else ()), *named]:
        steps[wanted.step] = _best_for(wanted, bench, setup)
    for wanted in imported:
        steps[wanted.step] = Planned(wanted, from_files=True)
    ordered = sorted(steps.values(), key=lambda planned: planned.procedure.order)
    live = [p.procedure.name for p in ordered if not (p.obstacle or p.from_files)]
    served = auto.wanted(live, [p.name for p in imported]) if setup.plan == "auto" else []
    walks = "estimators" in live
    return [replace(p, procedure=auto.taken_over(p.procedure, served, walks)) for p in ordered]
