"""A document as one self-contained HTML page."""

from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from tiprig.procedures.results import Plot
from tiprig.reports.render import document as design
from tiprig.reports.render.document import Document
from tiprig.reports.wording import legible


def to_html(document: Document) -> str:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_printable,
    )
    environment.filters.update(
        kind=lambda block: type(block).__name__,
        rows=_rows,
        css=_css_string,
    )
    source = files("tiprig.reports.render").joinpath("page.html.j2").read_text("utf-8")
    return environment.from_string(source).render(document=document, design=design)


def _rows(plots: list[Plot]) -> list[Markup]:
    from tiprig.reports.render.drawing import arrange, to_svg  # matplotlib is slow to import

    return [Markup("".join(map(to_svg, row))) for row in arrange(plots)]


def _printable(value: Any) -> Any:
    return legible(value) if type(value) is str else value


def _css_string(text: str) -> Markup:
    safe = (c if c.isascii() and c.isalnum() else f"\\{ord(c):06x}" for c in legible(text))
    return Markup(f'"{"".join(safe)}"')
