"""A run as the terminal and `--json` show it."""

from dataclasses import asdict
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tiprig.procedures.crosschecks.finding import AGREE, DISAGREE
from tiprig.procedures.results import Measurement, Result
from tiprig.procedures.rounding import plus_minus
from tiprig.procedures.run import Run
from tiprig.procedures.verdict import PASS, WAIVED, Check
from tiprig.reports import arrival, standing
from tiprig.reports.coefficients import entries, numbers
from tiprig.run.analysis import missed


def _measurement_json(found: Measurement) -> dict[str, Any]:
    return {"value": found.value, "uncertainty": found.uncertainty, "unit": found.unit}


def result_json(result: Result) -> dict[str, Any]:
    return {
        **result.values,
        "measurements": {m.name: _measurement_json(m) for m in result.measurements},
        "formula": result.formula,
        "notes": result.notes,
        "account": [asdict(item) for item in result.account],
    }


def checks_json(checks: list[Check]) -> list[dict[str, Any]]:
    return [
        {
            "name": check.key,
            "value": check.measurement.value if check.measurement else None,
            "uncertainty": check.measurement.uncertainty if check.measurement else None,
            "unit": check.limit.unit,
            "limit": check.limit.value,
            "side": check.limit.side,
            "outcome": check.outcome,
            "waived": check.limit.waived,
        }
        for check in checks
    ]


def run_json(run: Run) -> dict[str, Any]:
    return {
        "verdict": run.verdict,
        "reasons": run.reasons,
        "caveats": standing.caveats(run),
        "arrived_out_of_tolerance": [asdict(excess) for excess in arrival.excesses(run)],
        "advice": run.advice,
        "serial": run.serial,
        "simulated": run.simulated,
        "partial": run.partial,
        "motor_at_rest": run.motor_at_rest,
        "batch": run.batch,
        "redone": run.redone,
        "steps": {
            step.name: {
                key: getattr(step, key) for key in ("status", "detail", "operator", "taken")
            }
            for step in run.steps
        },
        "capture_seconds": run.capture_seconds(),
        "checks": checks_json(run.checks),
        "crosschecks": [asdict(finding) for finding in run.crosschecks],
        "hands": run.hands,
        "as_found": checks_json(run.as_found),
        "results": {name: result_json(result) for name, result in run.results.items()},
    }


def _unit(unit: str) -> str:
    return "" if unit == "1" else unit


def _stated(found: Measurement | None) -> str:
    return "" if found is None else plus_minus(found.value, found.uncertainty)


def _check_table(title: str, checks: list[Check]) -> Table:
    table = Table(title, "result ± U95", "limit", "outcome", box=None, pad_edge=False)
    table.columns[0].overflow = "fold"
    for check in checks:
        limit = check.limit
        bound = f"{'≤' if limit.side == 'max' else '≥'} {limit.value:g} {_unit(limit.unit)}"
        outcome = Text(
            check.outcome, {PASS: "green", WAIVED: "yellow"}.get(check.outcome, "bold red")
        )
        table.add_row(check.key, _stated(check.measurement), bound, outcome)
    return table


def _crosscheck_table(run: Run) -> Table:
    table = Table("cross-check", "difference", "allowed", "outcome", box=None, pad_edge=False)
    for found in run.crosschecks:
        difference = "" if found.difference is None else f"{found.difference:.2g}"
        allowed = "" if found.allowed is None else f"≤ {found.allowed:.2g} {found.unit}"
        style = {AGREE: "green", DISAGREE: "bold red"}.get(found.outcome, "yellow")
        table.add_row(found.name, difference, allowed, Text(found.outcome, style))
    return table


def reservations(run: Run) -> str:
    """What follows the verdict wherever it is said, such as `, but gravity was not checked`."""
    said = [f"it {arrival.TITLE}"] if arrival.excesses(run) else []
    said += standing.caveats(run) if run.verdict in standing.JUDGED else []
    return f"{', but' if run.verdict == 'pass' else ';'} {'; '.join(said)}" if said else ""


def steps_to_redo(run: Run) -> list[str]:
    """Those that missed a limit, where others can be kept."""
    blamed = list(dict.fromkeys(c.step for c in missed(run.checks) if c.step in run.results))
    return blamed if run.verdict in standing.JUDGED and len(blamed) < len(run.results) else []


def print_verdict(run: Run) -> None:
    """The checks, then the verdict with its reasons."""
    console = Console(markup=False, highlight=False, emoji=False)
    done = [check for check in run.checks if check.step in run.results]
    for title, checks in (("as found", run.as_found), ("as left" if run.as_found else "", done)):
        if checks:
            console.print()
            console.print(_check_table(title or "check", checks))
    if run.crosschecks:
        console.print()
        console.print(_crosscheck_table(run))
    console.print()
    for step in run.steps:
        if step.status == "not run":
            console.print(f"{step.title}: not run. {step.detail}", soft_wrap=True)
    line = f"{run.serial or 'Verdict'}: {run.verdict.upper()}"
    if run.partial:
        line += f" (only {', '.join(step.name for step in run.steps)})"
    line += reservations(run)
    if run.simulated:
        line += " - SIMULATED, no real tip was measured"
    console.print(Text(line, "bold green" if run.verdict == "pass" else "bold red"), soft_wrap=True)
    for sentence in arrival.arrival_lines(run):
        console.print(Text(sentence, "bold yellow"), soft_wrap=True)


def print_result(result: Result) -> None:
    """Coefficients with their uncertainty, then the measurements."""
    for entry in entries(result.values, result.units):
        if entry.uncertainty is not None:
            unit = f" [{entry.unit}]" if _unit(entry.unit) else ""
            print(f"{entry.name}{unit}, ± U95")
            rows = (np.atleast_2d(np.asarray(v, float)) for v in (entry.value, entry.uncertainty))
            for values, spreads in zip(*np.broadcast_arrays(*rows), strict=True):
                cells = [f"{v:>13.7g} ± {u:<8.2g}" for v, u in zip(values, spreads, strict=True)]
                for start in range(0, len(cells), 3):
                    print(" ".join(cells[start : start + 3]).rstrip())
        elif entry.keys == ("knots",) and (knots := numbers(entry.value)) is not None:
            print(f"knots [{entry.unit}]: {', '.join(f'{knot:.6g}' for knot in knots)}")
    print(f"\n{result.formula}\n" if result.formula else "", end="")
    for found in result.measurements:
        print(f"  {found.name}: {_stated(found)} {_unit(found.unit)}".rstrip())
    for item in result.account:
        print(item.sentence())
