"""The history of a store or of one tip, as plain data for the terminal and the station page."""

from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from tiprig.drivers.errors import InputError
from tiprig.procedures.results import Result, Table
from tiprig.procedures.rounding import plus_minus, rounded
from tiprig.reports.history import trends
from tiprig.reports.history.lookup import last_calibration as last_calibration
from tiprig.reports.history.lookup import runs_of
from tiprig.reports.history.timeline import Measured, Tip, by_tip, in_order, tip_of
from tiprig.reports.store.index import scan
from tiprig.reports.wording import unit_text, when

Row = dict[str, Any]

DEFAULT_INTERVAL_DAYS = 365.0
LONGEST_INTERVAL_DAYS = 36_500
_RECENT_RUNS = 20
_JUDGED = ("pass", "fail", "inconclusive")
_URGENCY = ("not passed since", "overdue", "no full pass", "due soon", "ok")


def history(
    store: str | Path,
    serial: str | None = None,
    interval_days: float = DEFAULT_INTERVAL_DAYS,
    today: date | None = None,
) -> Result:
    """`values` holds the rows `runs`, `tips`, `drift`, `peers` and `damaged`.

    `tables`, `plots` and `notes` say the same for a reader. Drift and peers need a serial.
    """
    if not 1 <= interval_days <= LONGEST_INTERVAL_DAYS:
        raise InputError(f"The interval must be from 1 to {LONGEST_INTERVAL_DAYS} days.")
    summaries, damaged = scan(Path(store))
    dated = in_order(summaries)
    tips = by_tip(dated)
    runs = dated if serial is None else runs_of(serial, dated, store, len(damaged))
    chosen = {tip: tips[tip] for tip in map(tip_of, runs) if tip in tips}
    interval = timedelta(days=interval_days)
    standing = [_standing(own, interval, today or date.today()) for own in chosen.values()]
    standing.sort(
        key=lambda row: (row["simulated"], _URGENCY.index(row["status"]), row["due"] or "")
    )
    result = Result(
        {
            "runs": [_run_row(one) for one in runs],
            "tips": standing,
            "drift": [],
            "peers": [],
            "damaged": [{"artefact": path, "problem": why} for path, why in damaged.items()],
        },
        notes=[f"Left out: {why}" for why in damaged.values()],
    )
    result.tables += [_tips_table(standing, interval_days), _runs_table(runs, serial is None)]
    for tip in sorted(chosen) if serial is not None else ():
        _add_trends(result, tip, tips)
    result.tables = [table for table in result.tables if table.rows]
    return result


def _standing(runs: Sequence[Measured], interval: timedelta, today: date) -> Row:
    last = runs[-1].run
    return {
        "serial": last.serial,
        "simulated": last.simulated,
        "measurements": len(runs),
        "last_verdict": last.verdict,
        **trends.due(runs, interval, today),
    }


def _run_row(one: Measured) -> Row:
    run = one.run
    copied = ("id", "serial", "simulated", "kind", "verdict", "partial", "operator")
    return {name: getattr(run, name) for name in copied} | {
        "measured": one.time.isoformat(),
        "original": run.original or None,
        "artefact": run.path,
    }


def _source(simulated: bool) -> str:
    return "SIMULATED" if simulated else "real"


def _tips_table(standing: list[Row], interval_days: float) -> Table:
    keys = ("measurements", "last_verdict", "last_pass", "due", "status")
    return Table(
        f"What is due, at an interval of {interval_days:g} days",
        ["Serial", "Bench", "Runs", "Last verdict", "Last full pass", "Due", "Status"],
        [[row["serial"], _source(row["simulated"]), *(row[k] for k in keys)] for row in standing],
    )


def _runs_table(runs: list[Measured], recent: bool) -> Table:
    shown = runs[-_RECENT_RUNS:] if recent else runs
    rows = []
    for one in reversed(shown):
        run = one.run
        marks = {"partial": run.partial, "reanalysis": run.original, "fit": run.kind == "fit"}
        verdict = ", ".join([run.verdict, *(mark for mark, holds in marks.items() if holds)])
        time = when(one.time.isoformat())
        rows.append([time, run.serial, _source(run.simulated), verdict, run.operator, run.path])
    title = "Runs" if len(shown) == len(runs) else f"The last {len(shown)} of {len(runs)} runs"
    return Table(title, ["Measured", "Serial", "Bench", "Verdict", "Operator", "Artefact"], rows)


def _add_trends(result: Result, tip: Tip, tips: dict[Tip, list[Measured]]) -> None:
    simulated = tip[1]
    own = [one for one in tips[tip] if one.run.verdict in _JUDGED]
    others = [runs for other, runs in tips.items() if other != tip and other[1] == simulated]
    drift, peers = trends.drift(own), trends.against_peers(own, others)
    suffix = " (SIMULATED)" if simulated else ""
    for key, rows in (("drift", drift), ("peers", peers)):
        result.values[key] += [{"simulated": simulated, **row} for row in rows]
    result.tables += [_drift_table(drift, suffix), _peers_table(peers, suffix)]
    result.plots += trends.drift_plots(own, suffix)
    if any(row["drifted"] for row in drift):
        result.notes.append("By chance alone, about one change in twenty exceeds its U.")
    if any(row["score"] is None for row in peers):
        result.notes.append(f"It takes {trends.FEWEST_PEERS} other tips to call one unusual.")


def _start(row: Row) -> list[str]:
    return [
        row["coefficient"],
        unit_text(row["unit"]),
        plus_minus(row["value"], row["uncertainty"]),
    ]


def _drift_table(drift: list[Row], suffix: str) -> Table:
    rows = [
        [
            *_start(row),
            plus_minus(row["change"], row["change_uncertainty"]),
            f"{row['ratio']:+z.1f}",
            f"{row['ratio_since_first']:+z.1f}",
            "drifted" if row["drifted"] else "",
        ]
        for row in drift
    ]
    columns = ["Coefficient", "Unit", "Latest ± U", "Last change ± U", "Change / U"]
    return Table(f"Drift{suffix}", [*columns, "Since first / U", ""], rows)


def _peers_table(peers: list[Row], suffix: str) -> Table:
    rows = [
        [
            *_start(row),
            row["others"],
            *rounded(row["median"], row["deviation"]),
            None if row["score"] is None else f"{row['score']:+z.1f}",
            "unusual" if row["unusual"] else "",
        ]
        for row in peers
    ]
    columns = [
        "Coefficient",
        "Unit",
        "Latest ± U",
        "Others",
        "Median",
        "Spread",
        "Spreads away",
        "",
    ]
    return Table(f"Against the other tips{suffix}", columns, rows)
