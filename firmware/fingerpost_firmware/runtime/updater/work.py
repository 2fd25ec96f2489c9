"""The updater's work on the flash. Each job yields after every write, so that the role goes on."""

import json
import os
import struct
import sys
from binascii import hexlify, unhexlify
from hashlib import sha256

from fingerpost_firmware import VERSION
from fingerpost_firmware.runtime.config import CODE_FILE, CONFIG_FILE, KEY_FILE, load
from fingerpost_protocol import cbor, upgrade
from fingerpost_protocol.inflate import Inflater

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from fingerpost_firmware.runtime.board import Board
    from fingerpost_firmware.runtime.flash import Flash

PARCEL = "parcel"

_JUNCTION_FILE = "signal.json"
_SLICE = 512
_BYTECODE = getattr(sys.implementation, "_mpy", 6) & 0xFF  # CPython stands in for version 6


class Refusal(Exception):
    """Its text is for the operator."""


def survey(board: "Board", found: "list[object]") -> "Iterator[None]":
    """Fill `found` with the fields of a survey, in the order that docs/protocol.md gives."""
    if not board.trial:
        yield from _tidy(board)
    flash, marks = board.flash, b""
    folder = _path(flash, board.code) + "/"
    for name in _walk(folder, ""):
        if name and not name.endswith("/"):
            digest = sha256(name.encode())
            yield from _read(folder + name, digest)
            marks += digest.digest()[: upgrade.MARK_BYTES]
    space, settings = os.statvfs(flash.folder), load(flash, CONFIG_FILE)
    # littlefs counts some blocks twice, so on a full flash the count of free ones can wrap.
    free = min(space[0] * space[3], 1 << 29) if 0 <= space[3] <= space[2] else 0
    free += sum([flash.size(name) for name in flash.names() if name.startswith(PARCEL)])
    yield
    signal = None
    if _JUNCTION_FILE in flash.names():
        junction, fleet = flash.load(_JUNCTION_FILE), load(flash, KEY_FILE).get("fleet", "")
        wiring = upgrade.wiring(json.loads(junction)) if settings.get("junction_by_line") else 0
        signal = [upgrade.mark(junction), wiring, upgrade.mark(unhexlify(fleet))]
    back = load(flash, "went_back")
    found += [board.kind, VERSION, _BYTECODE, free, space[0], marks, settings.get("region", 0)]
    found += [back.get("order", 0), back.get("why", ""), signal]


def install(board: "Board", parcel: str, signed: bytes, run: bytes) -> "Iterator[None]":
    """`signed` is a tag, and then the terms."""
    flash, digest, terms = board.flash, sha256(), signed[upgrade.TAG_BYTES :]
    yield from _read(flash.folder + parcel, digest)
    keys = load(flash, KEY_FILE)
    key = unhexlify(keys["key"])
    if signed[: upgrade.TAG_BYTES] != upgrade.tag(key, run, digest.digest(), terms):
        raise Refusal("what it received does not match the manifest's signature")
    order, trial_s, spare_s, region, secrets = cbor.loads(terms)[:5]
    yield from _tidy(board)
    code = {"format": 1, "folder": board.code}
    flash.replace(CODE_FILE, json.dumps(code).encode())  # the way back, on a board just flashed
    code["folder"] = spare = "fingerpost-b" if board.code == "fingerpost-a" else "fingerpost-a"
    with open(flash.folder + parcel, "rb") as file:
        if file.read(1)[0] != upgrade.FORMAT:
            raise Refusal("the upgrade has a format that it does not know")
        stream = Inflater(file, upgrade.WINDOW_BITS)
        yield from _unpack(flash, stream, _path(flash, board.code), _path(flash, spare))
    settings = load(flash, CONFIG_FILE)
    settings["region"] = region
    for name, (nonce, secret) in secrets.items():
        keys[name] = hexlify(upgrade.wrap(key, nonce, secret)).decode()
    for name, values in ((CODE_FILE, code), (CONFIG_FILE, settings), (KEY_FILE, keys)):
        flash.replace(name + ".next", json.dumps(values).encode())
        yield
    why = "it lost power or was reset while on trial"  # unless something else is noted
    trial = {"format": 1, "order": order, "trial_s": trial_s, "spare_s": spare_s, "why": why}
    flash.discard("went_back")
    flash.remove(parcel)
    flash.replace("trial", json.dumps(trial).encode())


def give_up(board: "Board") -> "Iterator[None]":
    discard_parcels(board.flash)
    yield from _tidy(board)


def discard_parcels(flash: "Flash") -> None:
    for name in flash.names():
        if name.startswith(PARCEL):
            flash.remove(name)


def _unpack(flash: "Flash", stream: Inflater, old: str, new: str) -> "Iterator[None]":
    while length := stream.read(1)[0]:
        name = stream.read(length).decode()
        source, size, wanted = struct.unpack(upgrade.ENTRY, stream.read(upgrade.ENTRY_BYTES))
        path = new + "/" + name
        if ".." in name:
            raise Refusal("a file lies outside the code's folder")
        if source == upgrade.JUNCTION:
            if not load(flash, CONFIG_FILE).get("junction_by_line"):
                raise Refusal("it was not flashed to take its junction from the line")
            path = flash.folder + _JUNCTION_FILE + ".next"
        else:
            yield from _make_folders(path, len(new))
        if source == upgrade.HELD:
            with open(old + "/" + name, "rb") as held:
                yield from _write(path, held, size)
        else:
            yield from _write(path, stream, size)
        digest = sha256(name.encode())
        yield from _read(path, digest)
        if not digest.digest().startswith(wanted):
            raise Refusal(name[-40:] + " does not match the manifest")


def _make_folders(path: str, at: int) -> "Iterator[None]":
    while at > 0:
        try:
            os.stat(path[:at])
        except OSError:
            os.mkdir(path[:at])
            yield
        at = path.find("/", at + 1)


def _write(path: str, source: "Any", size: int) -> "Iterator[None]":
    with open(path, "wb") as file:
        for at in range(0, size, _SLICE):
            yield
            file.write(source.read(min(_SLICE, size - at)))
    yield


def _read(path: str, digest: "Any") -> "Iterator[None]":
    with open(path, "rb") as file:
        while piece := file.read(_SLICE):
            digest.update(piece)
            yield


def _tidy(board: "Board") -> "Iterator[None]":
    """Remove all code but that in use, and what an earlier upgrade has left beside the settings."""
    flash = board.flash
    for name in flash.names():
        if name.endswith(".old") or name.endswith(".next"):
            flash.remove(name)
            yield
    for folder in os.listdir(_path(flash, ".")):
        if folder.startswith("fingerpost-") and folder != board.code:
            for name in _walk(_path(flash, ""), folder + "/"):
                (os.rmdir if name.endswith("/") else os.remove)(_path(flash, name.rstrip("/")))
                yield


def _walk(top: str, inner: str) -> "Iterator[str]":
    """The files under a folder, and after them the folder itself, which ends with a slash."""
    for name in os.listdir((top + inner)[:-1]):
        if os.stat(top + inner + name)[0] & 0x4000:
            yield from _walk(top, inner + name + "/")
        else:
            yield inner + name
    yield inner


def _path(flash: "Flash", name: str) -> str:
    """Of something that lies beside the data's folder."""
    return flash.folder[: flash.folder.rfind("/", 0, -1) + 1] + name
