"""A row of plots on a PDF page."""

from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from tiprig.reports.render.fonts import typeset
from tiprig.reports.render.shapes import FULL_WIDTH, Box, Dots, Drawing, Label, Line, Shape


class FigureRow(Flowable):
    def __init__(self, drawings: list[Drawing], width: float) -> None:
        super().__init__()
        self._drawings, self._scale = drawings, width / FULL_WIDTH
        self.width, self.height = width, self._scale * max(one.height for one in drawings)
        self.spaceBefore = 5

    def draw(self) -> None:
        self.canv.translate(0, self.height)
        self.canv.scale(self._scale, -self._scale)
        self.canv.setLineJoin(1)
        for drawing in self._drawings:
            for shape in drawing.shapes:
                self.canv.saveState()
                _paint(self.canv, shape)
                self.canv.restoreState()
            self.canv.translate(drawing.width, 0)


def _paint(canvas: Canvas, shape: Shape) -> None:
    canvas.setFillColor(shape.colour)
    canvas.setStrokeColor(shape.colour)
    if isinstance(shape, Line):
        canvas.setLineWidth(shape.width)
        canvas.setDash([4, 3] if shape.dashed else [])
        path = canvas.beginPath()
        first, *rest = shape.points.round(1).tolist()
        path.moveTo(*first)
        for point in rest:
            path.lineTo(*point)
        canvas.drawPath(path)
    elif isinstance(shape, Dots):
        canvas.setLineWidth(2 * shape.radius)
        canvas.setLineCap(1)
        canvas.lines([(x, y, x + 0.01, y) for x, y in shape.points.round(1).tolist()])
    elif isinstance(shape, Box):
        canvas.rect(shape.x, shape.y, shape.width, shape.height, stroke=0, fill=1)
    else:
        _write(canvas, shape)


def _write(canvas: Canvas, label: Label) -> None:
    font, text = typeset(label.text, label.bold)
    canvas.setFont(font, label.size)
    canvas.translate(label.x, label.y)
    canvas.scale(1, -1)
    canvas.rotate(90 if label.upright else 0)
    share = {"start": 0, "middle": 0.5, "end": 1}[label.anchor]
    canvas.drawString(-share * canvas.stringWidth(text), 0, text)
