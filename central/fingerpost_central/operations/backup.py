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

from fingerpost_central.files.atomic import put_in_place
from fingerpost_central.model.errors import InputError, check_format
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import read_keys
from fingerpost_central.store.damage import damaged_copies, find_damage, repair
from fingerpost_central.store.schema import connect, cure_of

_FORMAT = 1
_MARK = b"Fingerpost site, format "  # and its number, in the zip's comment
_NEEDED = ("toml", "network.json.gz", "keys.toml")
_ENDINGS = (*_NEEDED, "token", "forecast.npz", "db")


def back_up(files: SiteFiles, target: Path) -> None:
    """The copy holds the keys, so only its owner can read it.

    It replaces `target` only once it has been unpacked again, and has passed `restore`'s checks.
    """
    try:
        with tempfile.TemporaryDirectory(dir=target.absolute().parent) as temporary:
            draft, paths = Path(temporary, "draft"), _paths(files)
            if files.database.exists():
                paths["db"] = Path(temporary, "db")
                _copy_database(files.database, paths["db"])
            draft.touch(0o600)
            with zipfile.ZipFile(
                draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
            ) as archive:
                archive.comment = b"%s%d" % (_MARK, _FORMAT)
                for ending, path in paths.items():
                    if path.exists() or ending in _NEEDED:
                        archive.write(path, f"site.{ending}")
            Path(temporary, "db").unlink(missing_ok=True)  # to make room
            try:
                _check_keys(_unpack(draft, Path(temporary)), target)
            except InputError as error:
                raise InputError(f"{files.settings.parent}, {error}") from None
            put_in_place(draft, target)
    except InputError as error:
        raise InputError(f"{error} {target} is left as it was.") from None
    except (OSError, sqlite3.Error, zipfile.BadZipFile) as error:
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
            try:
                draft = _unpack(source, Path(temporary), mend=True)
            except InputError as error:
                raise InputError(f"{source}, {error}") from None
            for aside in damaged_copies(draft.database):
                put_in_place(aside, files.beside(aside.name.partition(".")[2]))
            for ending, path in reversed(_paths(draft).items()):
                if path.exists():
                    put_in_place(path, _paths(files)[ending])
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, sqlite3.Error) as error:
        cure = "Name a file from `fingerpost backup`, and a disk with room for it."
        raise InputError(f"{source}: {error}. {cure}") from None


def _copy_database(path: Path, target: Path) -> None:
    with (
        contextlib.closing(sqlite3.connect(path)) as live,
        contextlib.closing(sqlite3.connect(target)) as copy,
    ):
        try:
            live.execute("SELECT 1 FROM sqlite_master")  # `backup` would wait on a lock for ever
            live.backup(copy)
        except sqlite3.Error as error:
            raise InputError(f"{path}: {error}. {cure_of(error)}") from None


def _unpack(source: Path, folder: Path, *, mend: bool = False) -> SiteFiles:
    draft = SiteFiles(folder / "site.toml")
    with zipfile.ZipFile(source) as archive:
        for path in _paths(draft).values():
            if path.name in archive.namelist():
                path.touch(0o600)
                with archive.open(path.name) as packed, path.open("wb") as file:
                    shutil.copyfileobj(packed, file)
    try:
        _check(draft, mend=mend)
    except InputError as error:  # the folder that it names is about to go
        raise InputError(str(error).replace(f"{folder}{os.sep}", "")) from None
    return draft


def _check(draft: SiteFiles, *, mend: bool) -> None:
    """A backup that is all there is, is worth restoring even with a damaged database."""
    draft.load()
    read_keys(draft.keys)
    if not draft.database.exists():
        return
    if words := find_damage(draft.database):
        if not mend:
            cure = "Start the central, which saves what can be read."
            raise InputError(f"{draft.database}: it is damaged ({words}). {cure}")
        repair(draft.database)
    connect(draft.database).close()


def _check_keys(draft: SiteFiles, earlier: Path) -> None:
    """A file cut short at the end of a line still reads. A board that is new has no key yet."""
    lacking, had = set(draft.load().boards) - read_keys(draft.keys).keys(), set[int]()
    if lacking and draft.database.exists():
        with contextlib.closing(connect(draft.database)) as database:
            had.update(board for (board,) in database.execute("SELECT DISTINCT board FROM runs"))
    unreadable = contextlib.suppress(OSError, KeyError, zipfile.BadZipFile, zlib.error, InputError)
    with unreadable, zipfile.ZipFile(earlier) as archive:
        draft.keys.write_bytes(archive.read(draft.keys.name))
        had.update(read_keys(draft.keys))
    for board in sorted(lacking & had):
        raise InputError(
            f"{draft.keys.name}: the key of board {board} has gone. "
            "Restore that file, or flash the board again."
        )


def _paths(files: SiteFiles) -> dict[str, Path]:
    return {ending: files.beside(ending) for ending in _ENDINGS} | {"toml": files.settings}
