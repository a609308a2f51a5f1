"""Fonts for the PDF. A character that none of them can show is spelt out, never dropped."""

import contextlib
import unicodedata
from functools import cache

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from tiprig.reports.wording import code_point, legible

_FAMILIES = (
    ("arial.ttf", "arialbd.ttf"),
    ("Arial.ttf", "Arial Bold.ttf"),
    ("LiberationSans-Regular.ttf", "LiberationSans-Bold.ttf"),
    ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"),
    ("Vera.ttf", "VeraBd.ttf"),
)
"""(regular, bold), sought in the system's font folders. Vera comes with reportlab."""
_NEEDS_SHAPING = range(0x0590, 0x1100)
"""Hebrew, Arabic and the Indic scripts: letter by letter they would come out wrong."""


@cache
def _fonts(bold: bool) -> list[TTFont]:
    fonts = []
    for family in _FAMILIES:
        with contextlib.suppress(TTFError, OSError):
            fonts.append(TTFont(family[bold].replace(" ", ""), family[bold]))
            pdfmetrics.registerFont(fonts[-1])
    return fonts


def _shows(font: TTFont, character: str) -> bool:
    code = ord(character)
    drawn = code <= 0xFFFF and code not in _NEEDS_SHAPING and font.face.charToGlyph.get(code)
    return bool(drawn) or character in "\n\t"


def typeset(text: str, bold: bool = False) -> tuple[str, str]:
    """The name of the font that shows most of `text`, and the text as that font can show it."""
    text = unicodedata.normalize("NFC", legible(text))
    rare = {character for character in text if not character.isascii()}
    font = max(_fonts(bold), key=lambda font: sum(_shows(font, character) for character in rare))
    return font.fontName, "".join(c if _shows(font, c) else code_point(c) for c in text)
