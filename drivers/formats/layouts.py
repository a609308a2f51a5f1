"""Named layouts: a lab's reading options, saved once in the user's configuration folder."""

import json
import os
import re
import unicodedata
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from platformdirs import user_config_path
from pydantic import TypeAdapter, ValidationError

from tiprig.drivers.errors import InputError
from tiprig.drivers.files import publish
from tiprig.drivers.formats.channels.mounting import parse_mounting
from tiprig.drivers.formats.channels.naming import parse_columns, parse_mapping
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.table.text import decode

FORMAT_VERSION = 1
CONFIG_VARIABLE = "TIPRIG_CONFIG"


def layout_folder() -> Path:
    config = os.environ.get(CONFIG_VARIABLE)
    return (Path(config) if config else user_config_path("tiprig", appauthor=False)) / "layouts"


def layout_names() -> list[str]:
    return sorted(path.stem for path in layout_folder().glob("*.json"))


def layout_path(name: str) -> Path:
    """Names ignore letter case, as some file systems do."""
    stem = unicodedata.normalize("NFC", name.strip()).lower()
    if not re.fullmatch(r"\w[\w .-]{0,63}", stem):
        raise InputError(f"'{name}' cannot name a layout; use letters, digits, '-' and '_'.")
    return layout_folder() / f"{stem}.json"


def stated(options: ReadOptions) -> dict[str, Any]:
    """The options that were given."""
    return {name: value for name, value in asdict(options).items() if value and name != "layout"}


def save_layout(name: str, options: ReadOptions, overwrite: bool = False) -> Path:
    path = layout_path(name)
    options = with_layout(options)
    if not stated(options):
        raise InputError("There is nothing to save; give --columns, --map, --rate or --mounting.")
    if options.columns is not None:
        parse_columns(options.columns)
    if options.mounting is not None:
        parse_mounting(options.mounting)
    if path.exists() and not overwrite:
        raise InputError(f"The layout '{name}' exists; give --replace to overwrite it.")
    content = {"format_version": FORMAT_VERSION, **stated(options)}
    text = json.dumps(content, indent=2, ensure_ascii=False)
    publish(path, f"{text}\n".encode(), overwrite=True)
    return path


def load_layout(name: str) -> ReadOptions:
    path = layout_path(name)
    if not path.is_file():
        raise InputError(
            f"There is no layout '{name}' (saved: {', '.join(layout_names()) or 'none'}); "
            "make it with 'tiprig layout save'."
        )
    try:
        content = json.loads(decode(path.read_bytes(), str(path)))
        version = content.pop("format_version")
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"{path} is not a layout ({error}); save it again.") from error
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; it needs a newer tiprig.")
    if unknown := content.keys() - asdict(ReadOptions()).keys():
        raise InputError(f"{path} has the unknown key '{min(unknown)}'; mend it, or save it again.")
    try:
        return TypeAdapter(ReadOptions).validate_python(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}, '{first['loc'][0]}': {first['msg']}; mend it.") from error


def with_layout(options: ReadOptions) -> ReadOptions:
    """The named layout's options, under those given beside it."""
    saved = ReadOptions() if options.layout is None else load_layout(options.layout)
    given = {name for text in options.map for name in parse_mapping(text).targets}
    kept = [text for text in saved.map if not given.issuperset(parse_mapping(text).targets)]
    return replace(saved, **stated(replace(options, map=(*kept, *options.map))))
