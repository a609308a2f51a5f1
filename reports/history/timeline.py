"""A store's runs in the order in which they were measured, and tip by tip."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from tiprig.reports.arrival import Excess
from tiprig.reports.store.folders import serial_key
from tiprig.reports.store.index import Summary
from tiprig.reports.wording import moment

Tip = tuple[str, bool]
"""A serial's key, and whether the tip is simulated."""

_UNDATED = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Measured:
    """An analysis, dated by when its captures were made."""

    time: datetime
    origin: str
    """The same for all analyses of those captures."""
    run: Summary
    excesses: list[Excess]
    """How it arrived out of tolerance. A void run has none."""

    @property
    def day(self) -> str:
        return self.time.date().isoformat()

    @property
    def outcome(self) -> str:
        run = self.run
        return "void" if run.void else run.verdict + (" (partial)" if run.partial else "")

    @property
    def whole_pass(self) -> bool:
        return self.run.verdict == "pass" and not self.run.partial


def tip_of(one: Measured) -> Tip:
    return serial_key(one.run.serial), one.run.simulated


def in_order(summaries: Iterable[Summary]) -> list[Measured]:
    """Oldest first, a reanalysis straight after its original, and copies of a file once."""
    runs = {(run.id, run.serial, run.simulated, run.finished): run for run in summaries}.values()
    first_hand = {(run.serial, run.measured): run.id for run in runs if not run.original}
    ids = {run.id for run in runs if not run.original}

    def origin(run: Summary) -> str:
        if (named := run.original or run.id) in ids:
            return named
        return first_hand.get((run.serial, run.measured), run.measured)

    days = {run.id: run.measured[:10] for run in runs}

    def excesses(run: Summary) -> list[Excess]:
        found = (Excess(**fields) for fields in (() if run.void else run.arrival))
        return [replace(one, since=days.get(one.earlier_run, one.since)) for one in found]

    dated = [Measured(moment(r.measured) or _UNDATED, origin(r), r, excesses(r)) for r in runs]
    return sorted(
        dated, key=lambda m: (m.time, bool(m.run.original), moment(m.run.finished) or m.time)
    )


def by_tip(dated: Iterable[Measured]) -> dict[Tip, list[Measured]]:
    """Each tip's measurements: one for each time on the bench, as last analysed. None is void."""
    tips: dict[Tip, dict[str, Measured]] = {}
    for one in dated:
        if one.run.kind == "calibration" and not one.run.void:
            tips.setdefault(tip_of(one), {})[one.origin] = one
    return {tip: list(runs.values()) for tip, runs in tips.items()}
