"""A label to stick on the tip: serial, date, result and a QR code."""

import io
import textwrap
from html import escape
from pathlib import Path

import segno

from tiprig.drivers.errors import InputError, require
from tiprig.procedures.run import Run
from tiprig.reports.standing import caveats, measured
from tiprig.reports.wording import legible

WIDTH, HEIGHT = 62, 29
"""In millimetres: a common size of address label."""
_LEFT = 28
_LETTER = 0.72
"""The width of a broad bold letter, over its size."""

Line = tuple[float, float, bool, str]
"""Its baseline from the top and its size, both in millimetres; whether it is bold; its text."""


def label_bytes(run: Run, name: Path) -> bytes:
    """As HTML, SVG or PDF, by the suffix of `name`."""
    suffix = name.suffix.lower()
    if suffix == ".pdf":
        return _pdf(run)
    if suffix == ".svg":
        return _svg(run).encode()
    if suffix not in (".html", ".htm"):
        raise InputError(f"{name} is not a name for a label; end it in .html, .pdf or .svg.")
    return (
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">'
        f"<title>Label of {escape(legible(run.serial))}</title>"
        f"<style>@page {{ size: {WIDTH}mm {HEIGHT}mm; margin: 0 }} body {{ margin: 0 }} "
        "svg { display: block } @media screen { svg { margin: 2em; outline: 1px solid #999 } }"
        f"</style>{_svg(run)}</html>"
    ).encode()


def _result(run: Run) -> str:
    if run.void or run.verdict == "none":
        return "VOID" if run.void else "NO VERDICT"
    return run.verdict.upper() + (" (PARTIAL)" if run.partial else "")


def _squares(run: Run) -> tuple[float, list[tuple[float, float]]]:
    """The side of the QR code's dark squares, and the top left corner of each."""
    result = _result(run) + (" SIMULATED" if run.simulated else "")
    text = f"{legible(run.serial)} tiprig {run.id} {measured(run)[:10]} {result}"
    rows = list(segno.make_qr(text, error="m", encoding="utf-8").matrix_iter(border=4))
    side, top = _LEFT / len(rows), (HEIGHT - _LEFT) / 2
    dark = ((x, y) for y, row in enumerate(rows) for x, on in enumerate(row) if on)
    return side, [(side * x, top + side * y) for x, y in dark]


def _lines(run: Run) -> list[Line]:
    serial = legible(run.serial) or "No serial"
    parts = textwrap.wrap(serial, max(16, len(serial) // 3 + 1), break_on_hyphens=False)
    remark = "See its certificate's caveat" if caveats(run) else ""
    if run.void or run.verdict != "pass":
        remark = "DO NOT USE"
    texts = [(min(4.6, 7.5 / len(parts)), True, part) for part in parts]
    texts += [(4.6, True, _result(run)), (3.2, False, measured(run)[:10]), (2.0, False, run.id)]
    texts += [(2.4, True, "SIMULATED" if run.simulated else remark)]
    lines, y = [], 2.4
    for most, bold, text in texts:
        size = min(most, (WIDTH - _LEFT - 1.5) / (_LETTER * max(len(text), 1)))
        y += size + 0.8
        lines.append((y, size, bold, text))
    return lines


def _svg(run: Run) -> str:
    side, corners = _squares(run)
    path = "".join(f"M{x:.3f} {y:.3f}h{side:.3f}v{side:.3f}h-{side:.3f}z" for x, y in corners)
    texts = "".join(
        f'<text x="{_LEFT}" y="{y:.2f}" font-size="{size:.2f}" '
        f'font-weight="{"bold" if bold else "normal"}">{escape(text)}</text>'
        for y, size, bold, text in _lines(run)
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}mm" height="{HEIGHT}mm" '
        f'viewBox="0 0 {WIDTH} {HEIGHT}" font-family="Arial, Helvetica, sans-serif">'
        f'<rect width="100%" height="100%" fill="#fff"/><path d="{path}"/>{texts}</svg>'
    )


def _pdf(run: Run) -> bytes:
    canvases = require("reportlab.pdfgen.canvas", "pdf", "A PDF label")
    from tiprig.reports.render.fonts import typeset

    content, mm = io.BytesIO(), 72 / 25.4
    canvas = canvases.Canvas(content, pagesize=(WIDTH * mm, HEIGHT * mm))
    canvas.scale(mm, mm)
    side, corners = _squares(run)
    path = canvas.beginPath()
    for x, y in corners:
        path.rect(x, HEIGHT - y - side, side, side)
    canvas.drawPath(path, stroke=0, fill=1)
    for y, size, bold, text in _lines(run):
        font, shown = typeset(text, bold)
        room = (WIDTH - _LEFT - 1) / max(canvas.stringWidth(shown, font, 1), 1)
        canvas.setFont(font, min(size, room))
        canvas.drawString(_LEFT, HEIGHT - y, shown)
    canvas.save()
    return content.getvalue()
