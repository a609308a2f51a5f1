"""The history as a self-contained HTML page."""

from pathlib import Path
from urllib.parse import quote

from tiprig.procedures.results import Table
from tiprig.reports.history.listing import DEFAULT_INTERVAL_DAYS, history
from tiprig.reports.render.document import (
    Banner,
    Block,
    Document,
    Figures,
    Grid,
    Text,
    Tone,
    grid_of,
)
from tiprig.reports.render.html import to_html

_TONES: dict[str, Tone] = {
    **dict.fromkeys(("ok", "pass"), "good"),
    **dict.fromkeys(("due soon", "drifted", "unusual", "inconclusive"), "doubt"),
    **dict.fromkeys(("overdue", "no full pass", "not passed since", "fail"), "bad"),
}


def history_page(
    store: str | Path, serial: str | None = None, interval_days: float = DEFAULT_INTERVAL_DAYS
) -> str:
    """On the page of all tips, each serial links to `?serial=...`."""
    result = history(store, serial, interval_days)
    blocks: list[Block] = [_grid(table, linked=serial is None) for table in result.tables]
    if result.notes:
        blocks.insert(0, Banner("Notes", result.notes, "plain"))
    blocks.append(Figures(result.plots) if result.tables else Text("There are no runs yet."))
    runs = result.values["runs"]
    simulated = bool(runs) and all(run["simulated"] for run in runs)
    subject = "all tips" if serial is None else f"tip {runs[-1]['serial']}"
    return to_html(Document(f"History of {subject}", f"Store: {store}", subject, simulated, blocks))


def _grid(table: Table, linked: bool) -> Grid:
    grid = grid_of(table)
    for at, row in enumerate(grid.rows):
        for column, (name, text) in enumerate(zip(grid.columns, row, strict=True)):
            if name == "Serial" and linked and text:
                grid.links[at, column] = f"?serial={quote(text, safe='', errors='replace')}"
            elif name not in ("Serial", "Operator") and text in _TONES:
                grid.tones[at, column] = _TONES[text]
    return grid
