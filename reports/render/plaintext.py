"""A table as aligned text for a terminal."""

from tiprig.procedures.results import Table
from tiprig.reports.render.document import grid_of
from tiprig.reports.wording import legible


def table_text(table: Table) -> str:
    """No cell is cut or wrapped, so that a path can be copied."""
    grid = grid_of(table)
    rows = [[" ".join(legible(text).split("\n")) for text in r] for r in (grid.columns, *grid.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    aligns = [str.rjust if numeric else str.ljust for numeric in grid.numeric()]
    lines = (
        "  ".join(align(text, w) for align, text, w in zip(aligns, row, widths, strict=True))
        for row in rows
    )
    return "\n".join([legible(grid.title), *(line.rstrip() for line in lines)])
