"""A plot as inline SVG."""

from html import escape

from tiprig.reports.render.shapes import Box, Dots, Drawing, Line, Shape
from tiprig.reports.wording import legible


def to_svg(drawing: Drawing) -> str:
    """One `<svg>` element that needs no style sheet, and is safe to put in a page as it is."""
    return (
        f'<svg viewBox="0 0 {drawing.width:g} {drawing.height:g}" role="img" '
        f'aria-label="{escape(legible(drawing.title))}" font-family="Arial, Helvetica, sans-serif" '
        f'stroke-linejoin="round">{"".join(map(_element, drawing.shapes))}</svg>'
    )


def _element(shape: Shape) -> str:
    if isinstance(shape, Line):
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in shape.points.tolist())
        dash = ' stroke-dasharray="4 3"' if shape.dashed else ""
        return (
            f'<polyline points="{points}" fill="none" stroke="{shape.colour}" '
            f'stroke-width="{shape.width}"{dash}/>'
        )
    if isinstance(shape, Dots):
        path = "".join(f"M{x:.1f} {y:.1f}h0" for x, y in shape.points.tolist())
        return (
            f'<path d="{path}" stroke="{shape.colour}" stroke-width="{2 * shape.radius}" '
            'stroke-linecap="round"/>'
        )
    if isinstance(shape, Box):
        return (
            f'<rect x="{shape.x:.1f}" y="{shape.y:.1f}" width="{shape.width:.1f}" '
            f'height="{shape.height:.1f}" fill="{shape.colour}"/>'
        )
    turn = " rotate(-90)" if shape.upright else ""
    weight = ' font-weight="bold"' if shape.bold else ""
    return (
        f'<text transform="translate({shape.x:.1f} {shape.y:.1f}){turn}" fill="{shape.colour}" '
        f'font-size="{shape.size:.3g}" text-anchor="{shape.anchor}"{weight}>'
        f"{escape(shape.text)}</text>"
    )
