"""Coefficients as a C99 header, with the functions that apply them."""

import re
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np


def header(record: Mapping[str, Any]) -> str:
    environment = jinja2.Environment(
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"comment": _comment, "string": _string, "c": _literal}
    template = files("tiprig.reports.export").joinpath("header.h.j2").read_text("utf-8")
    return environment.from_string(template).render(record)


def _comment(text: str) -> str:
    """On one line, with nothing that ends or opens a comment, or that makes a trigraph."""
    line = "".join(c if c.isprintable() else " " for c in text).replace("\\", "/")
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", line)


def _string(text: str) -> str:
    """A string literal of the text's UTF-8 bytes."""
    characters = (chr(byte) for byte in text.encode("utf-8", "replace"))
    escaped = (
        c if re.fullmatch(r"[\w :+.-]", c, re.ASCII) else f"\\{ord(c):03o}" for c in characters
    )
    return f'"{"".join(escaped)}"'


def _literal(value: Any) -> str:
    """A number, or an initialiser of numbers, with every digit."""
    if np.ndim(value) == 0:
        return f"(tiprig_real){float(value)!r}"
    return "{\n" + "".join(f"    {_row(item)},\n" for item in value) + "}"


def _row(item: Any) -> str:
    return "{" + ", ".join(map(_literal, item)) + "}" if np.ndim(item) else _literal(item)
