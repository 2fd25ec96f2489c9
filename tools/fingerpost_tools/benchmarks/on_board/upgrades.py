"""Upgrades on real littlefs: a power cut at every flash operation, and upgrades to be refused.

A board is started by its real main.py and trial boot. The code that they pick is compared byte for
byte with each release, and the settings and key must be that same release's.
"""

import json
import os
import struct
import sys
from hashlib import sha256

from fingerpost_firmware.runtime import log, loop
from fingerpost_firmware.runtime.config import Config
from fingerpost_firmware.runtime.flash import Flash
from fingerpost_protocol import cbor, messages, upgrade
from fingerpost_tools.benchmarks.on_board.disk import BLOCK, Disk, formatted, torn
from fingerpost_tools.benchmarks.on_board.rig import Rig, given

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RESUME_EVERY = 40  # cuts, after which the upgrade is also taken to its end

_MAIN = given("main.py").decode()
_FLASHED = _MAIN.split("CODE = '")[1].split("'")[0]
_BOOT: "Any" = __import__("fingerpost_boot.trial")
_BOOT.trial.Trial.start_clock = _BOOT.trial.Trial.reset = lambda *_: None


def _files(folder: str, inner: str = "") -> dict[str, bytes]:
    found = {}
    for name in os.listdir((folder + "/" + inner).rstrip("/")):
        if os.stat(folder + "/" + inner + name)[0] & 0x4000:
            found.update(_files(folder, inner + name + "/"))
        elif name.endswith("mpy") or name.endswith("json"):
            found[inner + name] = given(folder + "/" + inner + name)
    return found


def _put(path: str, data: bytes) -> None:
    for at in range(len("/live/"), len(path)):
        if path[at] == "/":
            Flash(path[:at])  # makes the folder
    with open(path, "wb") as file:
        file.write(data)


class Release:
    """Its number is also its region, and each byte of its key."""

    def __init__(self, number: int, code: dict[str, bytes]) -> None:
        self.number, self.key, self.code = number, bytes([number]) * 32, dict(code)
        self.changed = sorted(code)[::3]
        for name in self.changed:
            self.code[name] += bytes([number])

    def parcel(self) -> bytes:
        body = b""
        for name, data in self.code.items():
            source = upgrade.ENCLOSED if name in self.changed else upgrade.HELD
            digest = sha256(name.encode() + data).digest()[:16]
            body += bytes([len(name)]) + name.encode()
            body += struct.pack(upgrade.ENTRY, source, len(data), digest)
            body += data if name in self.changed else b""
        size = len(body) + 1  # of one stored DEFLATE block
        return struct.pack("<BBHH", upgrade.FORMAT, 1, size, size ^ 0xFFFF) + body + b"\0"


class Started(Rig):
    """A beacon on the disk that is mounted at `point`."""

    def __init__(self, point: str) -> None:
        os.chdir(point)
        modules: Any = sys.modules
        modules["fingerpost_boot"], modules["fingerpost_boot.trial"] = _BOOT, _BOOT.trial
        modules["fingerpost_start"] = self
        exec(_MAIN, {})
        sys.path.pop(0)
        super().__init__(Flash(point + "/fingerpost"))
        self.ended = False
        self.contact = self.connect()

    def run(self, folder: str, trial: dict) -> None:
        self.kind, self.code, self.trial = "beacon unix", folder, trial

    def reset(self) -> None:
        self.ended = True

    def runs(self, release: Release) -> bool:
        config = Config(self.flash)
        settings = (config.region, config.key) == (release.number, release.key)
        return settings and _files(self.flash.folder + "../" + self.code) == release.code

    def command(self, verb: int, number: int = 0, data: bytes = b"") -> "Any":
        """The answer once its work is done."""
        while True:
            fields = self.ask({messages.UPGRADE: (verb, 1, number, data)})[messages.UPGRADING]
            if fields[0] != upgrade.WORKING:
                return upgrade.Answer(*fields)
            while not loop.tend_upgrade(self, self.beacon):
                pass
            verb = verb if verb == upgrade.SURVEY else upgrade.ASK

    def terms(self, release: Release) -> bytes:
        key, run = self.central.key, self.contact[messages.RUN].token
        secrets = {"key": [b"nonce", upgrade.wrap(key, b"nonce", release.key)]}
        terms = cbor.dumps([release.number, 90, 90, release.number, secrets])
        return upgrade.tag(key, run, sha256(release.parcel()).digest(), terms) + terms

    def offer(self, parcel: bytes, terms: bytes) -> str:
        """Returns why it refuses, if it does. Otherwise it has wound down for a restart."""
        self.command(upgrade.SURVEY)
        answer = self.command(upgrade.ASK)
        while answer.number < len(parcel) and not answer.refusal:
            piece = parcel[answer.number : answer.number + messages.MAX_CHUNK]
            answer = self.command(upgrade.CHUNK, answer.number, piece)
        answer = answer if answer.refusal else self.command(upgrade.INSTALL, 0, terms)
        while answer.state == upgrade.LEAVING and not self.ended:
            self.wait(100)
            loop.tend_upgrade(self, self.beacon)
        return str(answer.refusal)

    def take(self, release: Release) -> str:
        return self.offer(release.parcel(), self.terms(release))


class Trial:
    def __init__(self, most_files: int) -> None:
        code = dict(sorted(_files(_FLASHED).items())[:most_files])
        self.releases = [Release(number, code) for number in (1, 2, 3)]
        self.disk, table = formatted(), given("slow")
        self.disk.mount("/live")
        _put("/live/fingerpost/board.json", b'{"format": 1, "id": 1, "region": 1}')
        _put("/live/fingerpost/key.json", b'{"format": 1, "key": "' + b"01" * 32 + b'"}')
        for name, data in self.releases[0].code.items():
            _put("/live/" + _FLASHED + "/" + name, data)
        self.board = Started("/live")
        self.table = self.board.send(table)[messages.TABLES].slow
        self.flushed = 0  # vehicles
        self.allowed = self.releases[:1]  # what it may wake up with
        self.changes: list[Any] = []
        self.figures = {"cuts": 0, "not_whole": 0, "lost": 0, "doubled": 0, "resumed": 0}

    def traffic(self) -> None:
        for vehicle in range(self.flushed + 1, self.flushed + 4):
            self.board.drive(vehicle, 1)
            self.board.wait(260)
        self.board.wait(log.FLUSH_AFTER_MS)
        self.flushed += 3

    def refusals(self) -> dict[str, str]:
        board, (first, second, _) = self.board, self.releases
        parcel, earlier = second.parcel(), board.terms(second)
        self.board = board = Started("/live")
        found = {"replayed": board.offer(parcel, earlier)}
        found["tampered"] = board.offer(parcel[:-9] + b"?" + parcel[-8:], board.terms(second))
        held = "/live/" + _FLASHED + "/" + sorted(first.code)[1]
        intact = given(held)
        _put(held, intact[:-1] + bytes([intact[-1] ^ 1]))
        found["damaged"] = board.take(second)
        _put(held, intact)
        _put("/live/room", bytes(2 * BLOCK))
        try:
            while True:
                board.flash.append("filler", bytes(BLOCK))
        except OSError:
            os.remove("/live/room")
        found["full"] = board.take(second)
        self.traffic()  # for which the room must have been given back
        board.flash.remove("filler")
        self.check(Started("/live"), [first], self.flushed, collect=False)
        return found

    def live(self) -> str:
        """Keep the second release, and go back from the third. Returns the reason given."""
        first, second, third = self.releases
        self.board = Started("/live")
        self.disk.before_change = lambda block, contents: self.changes.append(
            (list(self.disk.blocks), block, contents, self.allowed, self.flushed)
        )
        for old, new in ((first, second), (second, third)):
            self.allowed = [old, new]
            self.traffic()
            self.board.take(new)
            self.board = Started("/live")
            self.figures["not_whole"] += not (self.board.trial and self.board.runs(new))
            self.traffic()
            if new is second:
                self.board.command(upgrade.KEEP)
            else:
                self.allowed = [second]
                self.board.trial["end"](ValueError("a bad release"))
                self.board = Started("/live")
            self.allowed = [second]
            why = self.board.command(upgrade.SURVEY).survey[8]
        self.disk.before_change = None
        return str(why)

    def cut_everywhere(self) -> None:
        for blocks, block, contents, allowed, flushed in self.changes:
            for left in (blocks[block], torn(blocks[block], contents)):
                Disk(blocks[:block] + [left] + blocks[block + 1 :]).mount("/cut")
                board = Started("/cut")
                if board.trial:  # it must be the new, and a second cut must bring the old back
                    self.check(board, allowed[1:], flushed, collect=False)
                    self.check(Started("/cut"), allowed[:1], flushed)
                else:
                    self.check(board, allowed, flushed)
                self.figures["cuts"] += 1
                if not self.figures["cuts"] % _RESUME_EVERY:
                    Started("/cut").take(allowed[-1])
                    self.check(Started("/cut"), allowed[-1:], flushed, collect=False)
                    self.figures["resumed"] += 1

    def check(self, board: Started, allowed: list, flushed: int, collect: bool = True) -> None:
        whole = any(board.runs(release) for release in allowed)
        self.figures["not_whole"] += not whole or board.contact[messages.TABLES].slow != self.table
        if collect:
            stored: list[int] = []
            board.collect({}, stored)
            self.figures["lost"] += len(set(range(1, flushed + 1)) - set(stored))
            self.figures["doubled"] += len(stored) - len(set(stored))


def main(most_files: int = 999) -> None:
    __import__("fingerpost_firmware.runtime.updater")  # before a board changes the working folder
    trial = Trial(most_files)
    figures: dict[str, object] = {"refusals": trial.refusals()}
    figures["went_back"] = trial.live()
    trial.cut_everywhere()
    figures.update(trial.figures)
    print(json.dumps(figures))
