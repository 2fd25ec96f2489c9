"""Finding out before the work, not after it, that its result has nowhere to go."""

import os
from collections.abc import Iterable
from pathlib import Path

from fingerpost_central.model.errors import InputError, writing_to


def writable(*paths: Path | None, inputs: Iterable[str | Path | None] = ()) -> None:
    """Refuse a path that cannot be written, or that would replace an input."""
    read = [Path(name) for name in inputs if name and Path(name).exists()]
    for path in paths:
        if path and path.exists() and any(map(path.samefile, read)):
            raise InputError(f"{path}: this is an input, and is left alone. Name another file.")
        if path and (path.is_dir() or not os.access(path.absolute().parent, os.W_OK)):
            raise InputError(f"{path}: cannot be written. Name a file in a folder that exists.")


def check_picture(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg"):
        raise InputError(f"{path}: end the name with .png, .svg, .pdf or .jpg.")


def make_folder(folder: Path) -> None:
    with writing_to(folder, "folder"):
        folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot be written. Name another folder.")
