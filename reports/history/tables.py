"""The history in words and tables."""

from collections.abc import Sequence
from typing import Any

from tiprig.procedures.results import Table
from tiprig.procedures.rounding import plus_minus, rounded
from tiprig.reports import arrival
from tiprig.reports.history.timeline import Measured
from tiprig.reports.standing import void_sentence
from tiprig.reports.wording import SENSORS, listed, unit_text, when

Row = dict[str, Any]


def _source(simulated: bool) -> str:
    return "SIMULATED" if simulated else "real"


def _sensor(row: Row) -> str:
    return SENSORS.get(row["sensor"]) or row["sensor"]


def summary(tip: Row, runs: Sequence[Measured], sensors: list[Row], peers: list[Row]) -> list[str]:
    """One tip in a few sentences."""
    passed = f"Last passed on {tip['last_pass']}" if tip["last_pass"] else "It has no whole pass"
    due = f"; due on {tip['due']}" if tip["due"] else ""
    name = tip["serial"] + (" (SIMULATED)" if tip["simulated"] else "")
    lines = [f"{name}: {tip['status']}. {passed}{due}."]
    for at, one in enumerate(one for one in reversed(runs) if one.excesses):
        said = [excess.sentence() for excess in one.excesses]
        said.append(arrival.question(one.excesses, tip["serial"]))
        if at:
            spans = (f"{e.sensor} (data suspect since {e.since})" for e in one.excesses)
            lines.append(f"On {one.day} too it {arrival.TITLE}: {', '.join(spans)}.")
        else:
            lines += [f"Found on {one.day}:", *(f"  {line}" for line in said if line)]
    moved = [_sensor(row) for row in sensors if row["drifted"]]
    if moved:
        lines.append(f"Drifted by more than the error in use: the {listed(moved)}.")
    elif any(row["drifted"] is False for row in sensors):
        lines.append("No sensor has drifted by more than its error in use.")
    if unusual := [row["coefficient"] for row in peers if row["unusual"]]:
        lines.append(f"Unusual among the other tips: {', '.join(unusual)}.")
    return lines


def void_lines(runs: Sequence[Measured]) -> list[str]:
    return [f"Run {one.run.id}: {void_sentence(one.run.void)}" for one in runs if one.run.void]


def tips_table(standing: list[Row], interval_days: float) -> Table:
    keys = ("measurements", "last_verdict", "last_pass", "due", "status")
    return Table(
        f"What is due, at an interval of {interval_days:g} days",
        ["Serial", "Bench", "Runs", "Last verdict", "Last full pass", "Due", "Status"],
        [[row["serial"], _source(row["simulated"]), *(row[k] for k in keys)] for row in standing],
    )


def arrivals_table(standing: list[Row]) -> Table:
    rows = [
        [tip["serial"], excess.sensor, excess.amount().removeprefix("its "), excess.since or None]
        for tip in standing
        for excess in (arrival.Excess(**fields) for fields in tip["arrived_out_of_tolerance"])
    ]
    return Table(
        "Arrived out of tolerance", ["Serial", "Sensor", "As found", "Data suspect since"], rows
    )


def runs_table(runs: Sequence[Measured], most: int) -> Table:
    rows = []
    for one in reversed(runs[-most:]):
        run = one.run
        marks = {
            "partial": run.partial,
            "reanalysis": run.original,
            "redone": run.redone,
            "fit": run.kind == "fit",
            arrival.TITLE: one.excesses,
        }
        verdict = f"VOID (was {run.verdict})" if run.void else run.verdict
        verdict = ", ".join([verdict, *(mark for mark, holds in marks.items() if holds)])
        time, names = when(one.time.isoformat()), ", ".join(run.operators)
        rows.append([time, run.serial, _source(run.simulated), verdict, names, run.path])
    title = f"Runs: the last {most} of {len(runs)}" if len(runs) > most else "Runs"
    return Table(title, ["Measured", "Serial", "Bench", "Verdict", "Operator", "Artefact"], rows)


def reliance_table(reliance: list[Row], certificate: str) -> Table:
    rows = [
        [
            row["serial"],
            _source(row["simulated"]),
            listed(row["references"]).replace("_", " "),
            row["first"],
            row["last"],
            row["replaced"] or "no",
        ]
        for row in reliance
    ]
    columns = ["Serial", "Bench", "Reference", "First run", "Last run", "Passed since without it"]
    return Table(f"Tips that relied on certificate {certificate}", columns, rows)


def sensors_table(sensors: list[Row], suffix: str) -> Table:
    outcomes = {True: "drifted", False: "steady", None: "cannot be compared"}
    rows = [
        [
            _sensor(row),
            *(
                None if row[k] is None else f"{row[k]:.2g}"
                for k in ("shift", "since_first", "in_use")
            ),
            unit_text(row["unit"]),
            outcomes[row["drifted"]],
        ]
        for row in sensors
    ]
    columns = ["Sensor", "Last change", "Since the first run", "Error in use", "Unit", "Outcome"]
    return Table(f"Drift of a reading{suffix}", columns, rows)


def _start(row: Row) -> list[str]:
    stated = plus_minus(row["value"], row["uncertainty"])
    return [row["coefficient"], unit_text(row["unit"]), stated]


def drift_table(drift: list[Row], suffix: str) -> Table:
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
    return Table(f"Change of each coefficient{suffix}", [*columns, "Since first / U", ""], rows)


def peers_table(peers: list[Row], suffix: str) -> Table:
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
    columns = ["Coefficient", "Unit", "Latest ± U", "Others", "Median", "Spread", "Spreads away"]
    return Table(f"Against the other tips{suffix}", [*columns, ""], rows)
