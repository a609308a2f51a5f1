"""The history of a store or of one tip, as plain data for the terminal and the station page."""

from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

from tiprig.drivers.errors import InputError
from tiprig.procedures.results import Result
from tiprig.reports import arrival
from tiprig.reports.history import tables, trends
from tiprig.reports.history.lookup import matches, runs_of
from tiprig.reports.history.tables import Row
from tiprig.reports.history.timeline import Measured, Tip, by_tip, in_order, tip_of
from tiprig.reports.standing import JUDGED
from tiprig.reports.store.folders import serial_key
from tiprig.reports.store.index import scan

DEFAULT_INTERVAL_DAYS = 365.0
LONGEST_INTERVAL_DAYS = 36_500
_RECENT_RUNS = 20
_URGENCY = ("not passed since", arrival.TITLE, "overdue", "no full pass", "due soon", "ok")


def history(
    store: str | Path,
    serial: str | None = None,
    interval_days: float = DEFAULT_INTERVAL_DAYS,
    today: date | None = None,
    *,
    search: str = "",
    reference: str | None = None,
    details: bool = False,
) -> Result:
    """`values` holds `summary`, in sentences, and rows under its other keys.

    `tables`, `plots` and `notes` say the same for a reader; with `details`, of every run and
    coefficient. `search` and `reference`, a certificate's number, narrow the runs.
    """
    if not 1 <= interval_days <= LONGEST_INTERVAL_DAYS:
        raise InputError(f"The interval must be from 1 to {LONGEST_INTERVAL_DAYS} days.")
    summaries, damaged = scan(Path(store))
    dated = in_order(summaries)
    tips = by_tip(dated)
    runs = dated if serial is None else runs_of(serial, dated, store, len(damaged))
    runs = [one for one in runs if matches(one, search)] if search.strip() else runs
    result = Result(
        {key: [] for key in ("runs", "tips", "drift", "peers", "damaged", "summary", "sensors")},
        notes=[f"Left out: {why}" for why in damaged.values()],
    )
    if reference is not None:
        runs = _add_reliance(result, reference, runs, tips)
    elif search.strip() and not runs:
        result.values["summary"].append(f"No run matches '{search}'.")
    latest = {tip_of(one): one for one in runs if one.run.kind == "calibration"}
    interval, day = timedelta(days=interval_days), today or date.today()
    standing = {
        tip: _standing(one, tips.setdefault(tip, []), interval, day) for tip, one in latest.items()
    }
    rows = sorted(
        standing.values(),
        key=lambda row: (row["simulated"], _URGENCY.index(row["status"]), row["due"] or ""),
    )
    result.values |= {
        "runs": [_run_row(one) for one in runs],
        "tips": rows,
        "damaged": [{"artefact": path, "problem": why} for path, why in damaged.items()],
    }
    if serial is None and reference is None:
        result.tables += [tables.tips_table(rows, interval_days), tables.arrivals_table(rows)]
    every = details or reference is not None or search.strip()
    result.tables.append(tables.runs_table(runs, len(runs) if every else _RECENT_RUNS))
    if serial is not None:
        for tip in sorted(standing):
            _add_trends(result, tip, standing[tip], tips, details)
        result.values["summary"] += tables.void_lines(runs)
    result.tables = [table for table in result.tables if table.rows]
    return result


def _standing(any_run: Measured, runs: Sequence[Measured], interval: timedelta, today: date) -> Row:
    """`runs` is empty where all the tip's runs are void."""
    last = (runs[-1] if runs else any_run).run
    return {
        "serial": last.serial,
        "simulated": last.simulated,
        "measurements": len(runs),
        "last_verdict": last.verdict if runs else "void",
        **trends.due(runs, interval, today),
    }


def _run_row(one: Measured) -> Row:
    run = one.run
    copied = ("id", "serial", "simulated", "kind", "verdict", "partial", "operator", "operators")
    return {name: getattr(run, name) for name in copied} | {
        "measured": one.time.isoformat(),
        "original": run.original or None,
        "redone": run.redone or None,
        "batch": run.batch,
        "void": run.void or None,
        "arrived_out_of_tolerance": [vars(excess) for excess in one.excesses],
        "artefact": run.path,
    }


def _add_reliance(
    result: Result, certificate: str, runs: list[Measured], tips: dict[Tip, list[Measured]]
) -> list[Measured]:
    """Gives the runs that relied on it. Void and failed ones count: they may have been acted on."""
    if not (key := serial_key(certificate)):
        raise InputError("--reference takes the number of a reference's certificate.")

    def names(one: Measured) -> list[str]:
        return [name for name, own in one.run.certificates.items() if serial_key(own) == key]

    relied: dict[Tip, list[Measured]] = {}
    for one in filter(names, runs):
        relied.setdefault(tip_of(one), []).append(one)
    rows = []
    for tip, own in sorted(relied.items()):
        later = (one for one in tips.get(tip, ()) if one.time > own[-1].time and not names(one))
        rows.append(
            {
                "serial": own[-1].run.serial,
                "simulated": tip[1],
                "references": sorted({name for one in own for name in names(one)}),
                "first": own[0].day,
                "last": own[-1].day,
                "replaced": next((one.day for one in later if one.whole_pass), None),
            }
        )
    result.values["relied"] = rows
    result.tables.append(tables.reliance_table(rows, certificate))
    if not rows:
        known = sorted({own for one in runs for own in one.run.certificates.values() if own})
        said = f"No run relied on '{certificate}'. The runs name: {', '.join(known) or 'none'}."
        result.values["summary"].append(said)
    if blank := sum(not all(one.run.certificates.values()) for one in runs):
        result.notes.append(f"Runs that used a reference with no number cannot be traced: {blank}.")
    return list(filter(names, runs))


def _add_trends(
    result: Result, tip: Tip, standing: Row, tips: dict[Tip, list[Measured]], details: bool
) -> None:
    simulated = tip[1]
    judged = [one for one in tips[tip] if one.run.verdict in JUDGED]
    redone = {one.run.redone for one in judged}  # their captures live on, and would hide a drift
    own = [one for one in judged if redone.isdisjoint((one.run.id, one.origin))]
    others = [runs for other, runs in tips.items() if other != tip and other[1] == simulated]
    sensors, peers = trends.sensor_drift(own), trends.against_peers(own, others)
    drift = trends.drift(own, [row["sensor"] for row in sensors if row["drifted"]])
    suffix = " (SIMULATED)" if simulated else ""
    for key, rows in (("sensors", sensors), ("drift", drift), ("peers", peers)):
        result.values[key] += [{"simulated": simulated, **row} for row in rows]
    result.values["summary"] += tables.summary(standing, own, sensors, peers)
    result.tables.append(tables.sensors_table(sensors, suffix))
    result.plots += trends.drift_plots(own, suffix)
    if details:
        result.tables += [tables.drift_table(drift, suffix), tables.peers_table(peers, suffix)]
        if any(row["score"] is None for row in peers):
            result.notes.append(f"It takes {trends.FEWEST_PEERS} other tips to call one unusual.")
