"""The `examples` command."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from fingerpost_central.model.errors import InputError, writing_to
from fingerpost_tools.cli.arguments import Json
from fingerpost_tools.cli.output import result

_PACKAGE = Path(__file__).parents[1]


def examples(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    as_json: Json = False,
) -> None:
    """Copy the manual's example files into a folder."""
    # A wheel has them inside the package, and a checkout at its top.
    places = (_PACKAGE / "examples", _PACKAGE.parents[1] / "examples")
    source = next(filter(Path.is_dir, places))
    with writing_to(folder, "folder"):
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} is in use, and is left alone. Name a new folder.")
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(
            source, folder, ignore=ignore, copy_function=shutil.copyfile, dirs_exist_ok=True
        )
    files = sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())
    result(as_json, {"folder": str(folder), "files": files}, [f"{folder} has:", *files])
