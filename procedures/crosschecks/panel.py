"""Calls every pair of witnesses: each module here that has a `compare(job)`.

`compare` is pure, and is called after every capture and every analysis, with whatever the run
holds by then. It gives nothing where its captures are absent, and keeps costly work in
`Capture.derived`. A blunder can upset several pairs, so each module has a `RANK`: the lower it
is, the more surely that pair tells the cause.
"""

import importlib
import pkgutil
from functools import cache
from types import ModuleType

from tiprig.procedures import crosschecks
from tiprig.procedures.crosschecks.finding import DISAGREE, CrossCheck
from tiprig.procedures.procedure import Job


@cache
def _pairs() -> list[ModuleType]:
    names = (module.name for module in pkgutil.iter_modules(crosschecks.__path__))
    modules = (importlib.import_module(f"{crosschecks.__name__}.{name}") for name in names)
    return sorted((m for m in modules if hasattr(m, "compare")), key=lambda m: m.RANK)


def crosscheck(job: Job) -> list[CrossCheck]:
    """Disagreements first, and the likeliest cause first among them."""
    found = [finding for pair in _pairs() for finding in pair.compare(job)]
    return sorted(found, key=lambda finding: finding.outcome != DISAGREE)
