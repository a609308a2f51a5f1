"""The history as an HTML page. Its links are those that the station serves."""

from pathlib import Path
from typing import Any
from urllib.parse import quote

from tiprig.procedures.results import Table
from tiprig.reports import arrival
from tiprig.reports.history.listing import history
from tiprig.reports.render.document import (
    Banner,
    Block,
    Document,
    Figures,
    Grid,
    Search,
    Text,
    Tone,
    grid_of,
)
from tiprig.reports.render.html import to_html

_TONES: dict[str, Tone] = {
    **dict.fromkeys(("ok", "pass", "steady"), "good"),
    **dict.fromkeys(("due soon", "drifted", "unusual", "inconclusive"), "doubt"),
    **dict.fromkeys(("overdue", "no full pass", "not passed since", "fail", "VOID"), "bad"),
    **dict.fromkeys(("refused", "fault", "stopped"), "doubt"),
}
_DOCUMENTS = {"Open": "certificate.html", "PDF": "certificate.pdf", "Label": "label.html"}
_EXPORTS = {"Header": "tip.h", "JSON": "tip.json"}


def history_page(store: str | Path, serial: str | None = None, search: str = "") -> str:
    """A serial links to `?serial=...`, and a run to `/run/ID/NAME` for the names of `handouts`."""
    result = history(store, serial, search=search, details=serial is not None)
    runs, summary = result.values["runs"], result.values["summary"]
    blocks: list[Block] = [Search(search)]
    if summary:
        well = all(tip["status"] == "ok" for tip in result.values["tips"])
        blocks.append(Banner(summary[0], summary[1:], "plain" if well else "doubt"))
    by_path = {run["artefact"]: run for run in runs}
    grids = [_grid(table, by_path, linked=serial is None) for table in result.tables]
    short = [grid for grid in grids if grid.columns[0] != "Coefficient"]
    blocks += [*short, Figures(result.plots), *(grid for grid in grids if grid not in short)]
    if result.notes:
        blocks.insert(2 if summary else 1, Banner("Notes", result.notes, "plain"))
    if not grids and not summary:
        blocks.append(Text("There are no runs yet."))
    simulated = bool(runs) and all(run["simulated"] for run in runs)
    subject = "all tips" if serial is None else f"tip {runs[-1]['serial'] if runs else serial}"
    return to_html(Document(f"History of {subject}", f"Store: {store}", subject, simulated, blocks))


def _quoted(text: str) -> str:
    return quote(text, safe="", errors="replace")


def _grid(table: Table, runs: dict[str, dict[str, Any]], linked: bool) -> Grid:
    grid = grid_of(table)
    if grid.columns[-1] == "Artefact":
        grid.columns[-1:] = ["Run", "Document", "", "", "Export", ""]
        for at, row in enumerate(grid.rows):
            run = runs[row[-1]]
            row[-1] = run["id"]
            usable = run["verdict"] in ("pass", "none") and not run["void"]
            for text, name in (_DOCUMENTS | _EXPORTS).items():
                offered = usable or text in _DOCUMENTS
                if offered:
                    grid.links[at, len(row)] = f"/run/{_quoted(run['id'])}/{name}"
                row.append(text if offered else "")
    if linked and "Serial" in grid.columns:
        column = grid.columns.index("Serial")
        for at, row in enumerate(grid.rows):
            if row[column]:
                grid.links[at, column] = f"?serial={_quoted(row[column])}"
    return grid.toned(_tone, "Verdict", "Last verdict", "Status", "Outcome", "")


def _tone(text: str) -> Tone | None:
    return "bad" if arrival.TITLE in text else _TONES.get(text.split(",")[0].split(" (")[0])
