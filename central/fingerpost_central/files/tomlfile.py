"""Reading a versioned TOML file that a person may have edited."""

import tomllib
from pathlib import Path
from typing import Any

from fingerpost_central.files import textfile
from fingerpost_central.model.errors import InputError, check_format

_MAX_BYTES = 16 << 20


def read_toml(path: Path, newest_format: int, encoding: str | None = None) -> dict[str, Any]:
    text = textfile.decode(textfile.read_bytes(path, _MAX_BYTES), path, encoding)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cure = 'Write each setting as name = value, with text in "quotes".'
        if str(error).startswith("Cannot overwrite"):
            cure = "That setting is given twice: keep one."
        raise InputError(f"{path}: {error}. {cure}") from None
    version = document.get("format")
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: no format version. Start it with format = {newest_format}.")
    check_format(path, version, newest_format)
    return document
