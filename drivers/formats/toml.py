"""Bench and limits files: small TOML files that people edit by hand."""

import re
import sys
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import Any

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.table.text import decode

MAX_BYTES = 1 << 18
MAX_DEPTH = 16

_LOOKALIKES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})
_UNQUOTED = re.compile(r"(\s*+[\w.]++\s*+=\s*+)([-+−]?[\d.,][^\"'#={}\[\]\\]*+)(#.*)?")
_PROSE = re.compile(r'(?s:""".*?"""|\'\'\'.*?\'\'\')|"(?:\\.|[^"\\\n])*+"?|\'[^\'\n]*+\'?|#.*')
# tomllib's memory grows with the square of the number of parts in a dotted key.
_DEEP_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{MAX_DEPTH}}}")


def read_toml(path: str | Path, kind: str, advice: str) -> str:
    """The text of a `kind` of file, such as "bench file". `advice` says how to get one."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"The {kind} {path} cannot be read: {error.strerror}. {advice}") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES // 1024} kB, so it is not a {kind}.")
    text = decode(data, str(path))
    if b"\0" not in data and "\ufffd" in data.decode("utf-8", "replace"):
        # A name in another code page would reach the certificate garbled.
        print(f"note: {path} is not UTF-8, and was read as Western European.", file=sys.stderr)
    return text


def parse_toml(text: str) -> dict[str, Any]:
    """TOML, in which `gravity = 9,804 m/s²` may also go without its quotes."""
    text = text.translate(_LOOKALIKES)
    bare = _PROSE.sub(lambda prose: "_" + "\n" * prose[0].count("\n"), text)
    _check_depth(bare)
    lines = [
        _quoted(line) if "=" in code else line
        for line, code in zip(text.split("\n"), bare.split("\n"), strict=True)
    ]
    try:
        return tomllib.loads("\n".join(lines))
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        number = int(place[1]) if place else len(lines)
        raise InputError(
            f"line {number} ({lines[number - 1].strip()[:60]!r}) is not valid TOML: "
            f"{str(error).partition(' (at ')[0][:200]}. "
            'Expected [table] or key = "value", with each key once.'
        ) from error


def _check_depth(bare: str) -> None:
    steps = (1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", bare))
    depths = accumulate(steps, lambda depth, step: max(0, depth + step), initial=0)
    if max(depths) > MAX_DEPTH or _DEEP_KEY.search(bare):
        raise InputError("it is nested too deeply; expected plain tables.")


def _quoted(line: str) -> str:
    if parts := _UNQUOTED.fullmatch(line):
        try:
            tomllib.loads(line)
        except ValueError:
            return f'{parts[1]}"{parts[2].strip()}"'
    return line
