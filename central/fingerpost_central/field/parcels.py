"""What one board lacks of an upgrade, found from its survey and packed for its updater."""

import json
import os
import re
import struct
import zlib
from collections.abc import Mapping
from hashlib import sha256
from typing import NamedTuple

import cbor2

from fingerpost_central.model.upgrade import UpgradeOrder
from fingerpost_protocol import junction, messages, upgrade

_SPARE_BLOCKS = 8  # for the settings twice over, and for littlefs to write in


class SignalSurvey(NamedTuple):
    junction: bytes  # its mark
    wiring: int  # 0 unless it was flashed to take its junction from the line
    fleet: bytes  # the key's mark


class Survey(NamedTuple):
    kind: str
    version: str
    bytecode: int
    free: int  # bytes of flash
    block: int
    marks: bytes  # the start of each file's digest
    region: int
    failed_order: int  # the last from which it went back, if it has taken none since
    why: str
    signal: SignalSurvey | None


def read_survey(fields: object) -> Survey:
    survey: Survey = messages.read(
        fields, (Survey, str, str, int, int, int, bytes, int, int, str, object)
    )
    signal = survey.signal and messages.read(survey.signal, (SignalSurvey, bytes, int, bytes))
    return survey._replace(signal=signal or None)


def _digest(name: str, data: bytes) -> bytes:
    return sha256(name.encode() + data).digest()


def _numbers(version: str) -> list[int]:
    release = re.match(r"[\d.]*", version)
    return [int(number[:9]) for number in release[0].split(".") if number] if release else []


class Parcel:
    """`secrets` are the keys that the board should have, of which `key` is only given if new."""

    def __init__(
        self, order: UpgradeOrder, board: int, survey: Survey, secrets: Mapping[str, bytes]
    ) -> None:
        self._order, self._survey = order, survey
        self._role = order.roles[board]
        self._files = order.bundles.get(survey.kind, {})
        self._secrets = dict(secrets)
        size = upgrade.MARK_BYTES
        held = {survey.marks[at : at + size] for at in range(0, len(survey.marks), size)}
        self._sources = {
            name: upgrade.HELD if _digest(name, data)[:size] in held else upgrade.ENCLOSED
            for name, data in self._files.items()
        }
        self.note = ""
        signal = survey.signal
        if not signal or signal.fleet == upgrade.mark(secrets.get("fleet", b"")):
            self._secrets.pop("fleet", None)
        if signal and (wanted := order.junctions.get(board)):
            self._add_junction(signal, wanted)
        self.needed = bool(
            not self._files
            or set(self._sources.values()) != {upgrade.HELD}
            or self._secrets
            or survey.region != order.region
        )
        self.data = self._pack() if self.needed else b""
        self.id = zlib.crc32(self.data) >> 3  # a small integer on a board

    def obstacle(self) -> str:
        """Why it should not be sent, if there is a reason."""
        survey, order = self._survey, self._order
        if (role := survey.kind.partition(" ")[0]) != self._role:
            return f"It was flashed as a {role}. Flash it as a {self._role}."
        if not self._files:
            return f"This release has no firmware for a {survey.kind}."
        if _numbers(survey.version) > _numbers(order.version) and not order.allow_older:
            return f"It runs a later release. To send it {order.version}, add --allow-older."
        wanted = next(data[1] for name, data in self._files.items() if name.endswith(".mpy"))
        if survey.bytecode != wanted:
            return (
                f"Its MicroPython runs bytecode version {survey.bytecode}, and this release has "
                f"version {wanted}. It needs another MicroPython, over the cable."
            )
        folders = {name.rpartition("/")[0] for name in self._files}
        sizes, block = [len(self.data), *map(len, self._files.values())], max(survey.block, 1)
        blocks = sum(size // block + 1 for size in sizes) + 2 * len(folders) + _SPARE_BLOCKS
        if blocks * block > survey.free:
            return (
                f"It needs {blocks * block // 1024} KB of flash, and has {survey.free // 1024} KB "
                "free. Let the central collect its log, or remove other files from it."
            )
        return ""

    def signed_terms(self, key: bytes, run: bytes) -> bytes:
        order, wrapped = self._order, {}
        for name, secret in self._secrets.items():
            nonce = os.urandom(12)
            wrapped[name] = [nonce, upgrade.wrap(key, nonce, secret)]
        terms = cbor2.dumps([order.id, order.trial_s, order.spare_s, order.region, wrapped])
        return upgrade.tag(key, run, sha256(self.data).digest(), terms) + terms

    def _add_junction(self, signal: SignalSurvey, wanted: bytes) -> None:
        if signal.junction == upgrade.mark(wanted):
            return
        if signal.wiring == upgrade.wiring(json.loads(wanted)):
            self._files = {**self._files, junction.FILE: wanted} if self._files else {}
            self._sources[junction.FILE] = upgrade.JUNCTION
            self.note = "Its junction file is the site's new one."
        else:
            why = "has other lamps or lanes" if signal.wiring else "is out of the line's reach"
            self.note = f"Its junction file differs from the site's, and {why}. Flash it."

    def _pack(self) -> bytes:
        packer, body = zlib.compressobj(9, zlib.DEFLATED, -upgrade.WINDOW_BITS), bytearray()
        for name, data in self._files.items():
            source, text = self._sources[name], name.encode()
            body += bytes([len(text)]) + text
            body += struct.pack(upgrade.ENTRY, source, len(data), _digest(name, data))
            body += b"" if source == upgrade.HELD else data
        return bytes([upgrade.FORMAT]) + packer.compress(body + b"\0") + packer.flush()
