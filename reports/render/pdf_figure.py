"""A row of plots on a PDF page. matplotlib paints on the page itself, so text stays text."""

from typing import Any

from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.path import Path
from reportlab.platypus import Flowable

from tiprig.reports.render.drawing import FULL_WIDTH, styled
from tiprig.reports.render.fonts import typeset


class FigureRow(Flowable):
    def __init__(self, figures: list[Figure], width: float) -> None:
        super().__init__()
        self._figures, self._scale = figures, width / FULL_WIDTH
        self.width, self.height = width, self._scale * max(one.bbox.height for one in figures)
        self.spaceBefore = 5

    def draw(self) -> None:
        self.canv.scale(self._scale, self._scale)
        self.canv.setLineJoin(1)
        for figure in self._figures:
            with styled():
                figure.draw(_Painter(self.canv))
            self.canv.translate(figure.bbox.width, 0)


class _Painter(RendererBase):
    """It does not clip: the axes hold all that is drawn."""

    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self._canvas = canvas

    def flipy(self) -> bool:
        return False

    def draw_path(self, gc: Any, path: Path, transform: Any, rgbFace: Any = None) -> None:
        canvas, outline = self._canvas, self._canvas.beginPath()
        pens = {
            Path.MOVETO: outline.moveTo,
            Path.LINETO: outline.lineTo,
            Path.CURVE4: outline.curveTo,
        }
        for points, code in path.iter_segments(transform, simplify=path.should_simplify):
            outline.close() if code == Path.CLOSEPOLY else pens[code](*points.round(1).tolist())
        stroked = gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0
        canvas.setStrokeColorRGB(*gc.get_rgb()[:3])
        canvas.setFillColorRGB(*(gc.get_rgb() if rgbFace is None else rgbFace)[:3])
        canvas.setLineWidth(gc.get_linewidth())
        canvas.setDash(list(gc.get_dashes()[1] or ()))
        canvas.drawPath(outline, stroke=int(stroked), fill=int(rgbFace is not None))

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, *_: Any, **__: Any
    ) -> None:
        font, shown = typeset(s, prop.get_weight() == "bold")
        text = self._canvas.beginText()
        text.setFont(font, prop.get_size_in_points())
        text.setFillColorRGB(*gc.get_rgb()[:3])
        text.setTextTransform(*((0, 1, -1, 0) if angle else (1, 0, 0, 1)), x, y)
        text.textOut(shown)
        self._canvas.drawText(text)

    def get_text_width_height_descent(
        self, s: str, prop: Any, ismath: Any
    ) -> tuple[float, float, float]:
        font, shown = typeset(s, prop.get_weight() == "bold")
        size = prop.get_size_in_points()
        return self._canvas.stringWidth(shown, font, size), 0.93 * size, 0.21 * size
