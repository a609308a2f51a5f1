"""A document as an A4 PDF."""

import io
import re
from collections.abc import Iterator
from html import escape
from itertools import zip_longest
from typing import Any

from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    HRFlowable,
    KeepInFrame,
    PageBreak,
    PageTemplate,
    Paragraph,
    Table,
)

from tiprig.reports.render.document import (
    ACCENT,
    INK,
    MUTED,
    RULE,
    SHADE,
    TONES,
    Banner,
    Block,
    Document,
    Facts,
    Figures,
    Grid,
    Heading,
    Sheet,
    Text,
)
from tiprig.reports.render.drawing import arrange
from tiprig.reports.render.fonts import typeset
from tiprig.reports.render.pdf_figure import FigureRow
from tiprig.reports.wording import legible

_MARGIN = 42.0
_WIDTH = A4[0] - 2 * _MARGIN
_BODY, _SMALL = 8.5, 7.5
_PAD = 4.5
_ALL = ((0, 0), (-1, -1))


def to_pdf(document: Document) -> bytes:
    content = io.BytesIO()
    frame = Frame(_MARGIN, _MARGIN + 4, _WIDTH, A4[1] - 2 * _MARGIN, 0, 0, 0, 0)
    template = BaseDocTemplate(
        content,
        pagesize=A4,
        pageTemplates=[PageTemplate(frames=[frame])],
        title=legible(f"{document.title}: {document.identity}"),
        author=legible(document.issuer),
        subject="",
        creator="tiprig",
    )
    story = [
        _paragraph(document.title, 19, ACCENT, bold=True),
        _paragraph(document.issuer, colour=MUTED),
        _rule(1.5),
        *(part for block in document.blocks for part in _flowables(block)),
        CondPageBreak(40),
        _rule(1.5, before=14),
        _paragraph(f"End of document: {document.identity}", bold=True, alignment=1),
    ]
    template.build(story, canvasmaker=lambda *args, **named: _Pages(document, *args, **named))
    return content.getvalue()


class _Pages(Canvas):
    """Marks every page. Its footer is a form, filled in once the number of pages is known."""

    def __init__(self, document: Document, *args: Any, **named: Any) -> None:
        super().__init__(*args, **named)
        self._document = document

    def showPage(self) -> None:
        if self._document.watermark:
            self._watermark()
        self.doForm(f"footer{self.getPageNumber()}")
        super().showPage()

    def save(self) -> None:
        count = self.getPageNumber() - 1
        font, identity = typeset(" ".join(self._document.identity.split()))
        size = min(_SMALL, (_WIDTH - 70) / max(stringWidth(identity, font, 1), 1))
        for page in range(1, count + 1):
            self.beginForm(f"footer{page}")
            self.setFillColor(MUTED)
            self.setFont(font, size)
            self.drawString(_MARGIN, 28, identity)
            self.setFont(font, _SMALL)
            self.drawRightString(_MARGIN + _WIDTH, 28, f"Page {page} of {count}")
            self.endForm()
        super().save()

    def _watermark(self) -> None:
        self.saveState()
        self.translate(A4[0] / 2, A4[1] / 2)
        self.rotate(40)
        self.setFillColor(TONES["bad"][0], alpha=0.1)
        self.setFont(typeset(self._document.watermark, bold=True)[0], 96)
        self.drawCentredString(0, -32, self._document.watermark)
        self.restoreState()


def _paragraph(
    text: str, size: float = _BODY, colour: str = INK, bold: bool = False, **style: Any
) -> Paragraph:
    font, shown = typeset(text, bold)
    look = ParagraphStyle(
        "", fontName=font, fontSize=size, leading=1.25 * size, textColor=colour, **style
    )
    return Paragraph(escape(shown).replace("\n", "<br/>"), look)


def _rule(thickness: float, before: float = 3) -> Flowable:
    return HRFlowable("100%", thickness, color=ACCENT, spaceBefore=before, spaceAfter=4)


def _flowables(block: Block) -> Iterator[Flowable]:
    match block:
        case Heading(text, major=True):
            yield CondPageBreak(170)
            yield _paragraph(text, 13, ACCENT, bold=True, spaceBefore=16)
            yield _rule(0.6, before=1)
        case Heading(text):
            yield _paragraph(text, 9, bold=True, spaceBefore=7, spaceAfter=2, keepWithNext=True)
        case Text(text, "formula"):
            indented = re.sub("(?m)^ +", lambda blanks: "\xa0" * 2 * len(blanks[0]), text)
            yield _table([[_paragraph(indented)]], [_WIDTH], [("BACKGROUND", *_ALL, SHADE)], pad=4)
        case Text(text, style):
            size, colour = (_SMALL, MUTED) if style == "small" else (_BODY, INK)
            size = 10 if style == "large" else size
            yield _paragraph(text, size, colour, spaceBefore=3)
        case Banner():
            yield _banner(block)
        case Facts():
            yield _facts(block)
        case Grid():
            yield CondPageBreak(45 + 12.6 * (len(block.rows) if len(block.rows) < 20 else 3))
            size, before = (13, 14) if block.large else (9, 7)
            yield _paragraph(block.title, size, bold=True, spaceBefore=before)
            yield _grid(block)
        case Sheet():
            parts = (part for inner in block.blocks for part in _flowables(inner))
            yield KeepInFrame(0, 0, [p for p in parts if not isinstance(p, CondPageBreak)])
            yield PageBreak()
        case Figures():
            yield from (FigureRow(row, _WIDTH) for row in arrange(block.plots))


def _table(
    rows: list[list[Any]], widths: list[float], style: list[Any], pad: float = 1.6, header: int = 0
) -> Table:
    common = [
        ("VALIGN", *_ALL, "TOP"),
        *((side, *_ALL, pad) for side in ("TOPPADDING", "BOTTOMPADDING")),
        *((side, *_ALL, _PAD) for side in ("LEFTPADDING", "RIGHTPADDING")),
    ]
    tall = any(
        text.wrap(width, A4[1])[1] > A4[1] / 3
        for row in rows
        for text, width in zip(row, widths, strict=True)
        if len(text.text) > 100
    )
    return Table(
        rows,
        widths,
        style=common + style,
        hAlign="LEFT",
        repeatRows=header,
        splitInRow=tall,
        spaceBefore=3,
    )


def _banner(banner: Banner) -> Table:
    ink, background = TONES[banner.tone]
    rows = [[_paragraph(banner.title, 15 if banner.large else 10, ink, bold=True)]]
    rows += [[_paragraph(line, 9.5)] for line in banner.lines]
    style = [
        ("BACKGROUND", *_ALL, background),
        ("LINEBEFORE", *_ALL, 3.5, ink, 0),
        ("LEFTPADDING", *_ALL, 9),
        ("TOPPADDING", (0, 0), (0, 0), 4),
        ("BOTTOMPADDING", (0, -1), (0, -1), 4),
    ]
    return _table(rows, [_WIDTH], style, pad=0.8)


def _facts(facts: Facts) -> Table:
    cells = [[_paragraph(label, 8, MUTED), _paragraph(text, 8)] for label, text in facts.pairs]
    blank = [_paragraph(""), _paragraph("")]
    rows = [left + right for left, right in zip_longest(cells[::2], cells[1::2], fillvalue=blank)]
    return _table(rows, [_WIDTH * share for share in (0.16, 0.34, 0.16, 0.34)], [], pad=1)


def _measure(text: str, size: float) -> float:
    font, shown = typeset(text, bold=True)
    return float(stringWidth(shown, font, size))


def _column_widths(grid: Grid, size: float) -> list[float]:
    """Headers may wrap. When cells must too, the widest columns give way first."""
    wanted = [
        2 * _PAD + 1 + max(_measure(text, size) for text in ("m", *header.split(), *cells))
        for header, *cells in zip(grid.columns, *grid.rows, strict=True)
    ]
    room = _WIDTH
    for done, width in enumerate(sorted(wanted)):
        share = room / (len(wanted) - done)
        if width > share:
            return [min(one, share) for one in wanted]
        room -= width
    spare = max(0.0, room - 0.4 * _WIDTH) if grid.narrow() else room
    return [width + spare / len(wanted) for width in wanted]


def _grid(grid: Grid) -> Table:
    size = 10.5 if grid.large else min(_SMALL, 80 / len(grid.columns))
    aligns = [2 if numeric else 0 for numeric in grid.numeric()]
    rows = [
        [_paragraph(text, size, alignment=align) for text, align in zip(row, aligns, strict=True)]
        for row in grid.rows
    ]
    style = [("BACKGROUND", (0, 0), (-1, 0), SHADE), ("LINEBELOW", *_ALL, 0.4, RULE)]
    for (row, column), tone in grid.tones.items():
        ink, background = TONES[tone]
        rows[row][column] = _paragraph(grid.rows[row][column], size, ink, bold=True)
        style.append(("BACKGROUND", (column, row + 1), (column, row + 1), background))
    header = [
        _paragraph(name, size, bold=True, alignment=align)
        for name, align in zip(grid.columns, aligns, strict=True)
    ]
    return _table(
        [header, *rows], _column_widths(grid, size), style, 5 if grid.large else 1.6, header=1
    )
