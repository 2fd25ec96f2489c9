"""A whole site in one zip file, taken while it runs."""

import contextlib
import os
import re
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from pathlib import Path

from fingerpost_central.model.errors import InputError, check_format
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import read_keys

_FORMAT = 1
_MARK = b"Fingerpost site, format "  # and its number, in the zip's comment
_NEEDED = ("toml", "network.json.gz", "keys.toml")
_ENDINGS = (*_NEEDED, "token", "forecast.npz", "db")


def back_up(files: SiteFiles, target: Path) -> None:
    """The copy holds the keys, so only its owner can read it. It appears whole or not at all."""
    files.load()
    try:
        with tempfile.TemporaryDirectory(dir=target.absolute().parent) as temporary:
            draft, paths = Path(temporary, "draft"), _paths(files)
            if files.database.exists():
                paths["db"] = Path(temporary, "db")
                with (
                    contextlib.closing(sqlite3.connect(files.database)) as live,
                    contextlib.closing(sqlite3.connect(paths["db"])) as copy,
                ):
                    live.backup(copy)
            draft.touch(0o600)
            with zipfile.ZipFile(
                draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
            ) as archive:
                archive.comment = b"%s%d" % (_MARK, _FORMAT)
                for ending, path in paths.items():
                    if path.exists() or ending in _NEEDED:
                        archive.write(path, f"site.{ending}")
            draft.replace(target)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{target}: {error}. Nothing was written.") from None


def restore(source: Path, files: SiteFiles) -> None:
    """Into a site that does not exist yet, which is checked before it is put in place."""
    for path in filter(Path.exists, [*_paths(files).values(), files.beside("db-wal")]):
        raise InputError(f"{path}: already there, and left alone. Move the old site away first.")
    try:
        with zipfile.ZipFile(source) as archive:
            if not (mark := re.match(_MARK + rb"(\d{1,9})", archive.comment)):
                raise zipfile.BadZipFile("not a backup")
            check_format(source, int(mark[1]), _FORMAT)
            files.settings.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=files.settings.parent) as temporary:
                draft = SiteFiles(Path(temporary, "site.toml"))
                for path in _paths(draft).values():
                    if path.name in archive.namelist():
                        path.touch(0o600)
                        with archive.open(path.name) as packed, path.open("wb") as file:
                            shutil.copyfileobj(packed, file)
                _check(source, draft)
                for ending, path in reversed(_paths(draft).items()):
                    if path.exists():
                        os.replace(path, _paths(files)[ending])
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{source}: {error}. Name a file from `fingerpost backup`.") from None


def _check(source: Path, draft: SiteFiles) -> None:
    try:
        draft.load()
        read_keys(draft.keys)
    except InputError as error:  # the folder that it names is about to go
        words = str(error).replace(f"{draft.settings.parent}{os.sep}", "")
        raise InputError(f"{source}, {words}") from None


def _paths(files: SiteFiles) -> dict[str, Path]:
    return {ending: files.beside(ending) for ending in _ENDINGS} | {"toml": files.settings}
