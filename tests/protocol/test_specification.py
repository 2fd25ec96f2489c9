"""The byte examples in docs/protocol.md: rebuilt from its words, and played to the firmware."""

import hmac
import random
import re
import struct
import zlib

import cbor2

from fingerpost_firmware.beacon.role import Beacon
from fingerpost_firmware.runtime.station import Station
from fingerpost_protocol import ir
from fingerpost_tools.devices.board_files import identity_files
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.scheduler import Scheduler
from tests.support import ROOT

KEY, CENTRAL_NONCE, BOARD_NONCE = bytes(range(32)), b"\x11" * 12, b"\x22" * 12
SESSION_KEY = hmac.digest(KEY, b"session" + CENTRAL_NONCE + BOARD_NONCE, "sha256")


def documented():
    text = (ROOT / "docs/protocol.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```hex ([\w-]+)\n(.*?)```", text, re.DOTALL)
    return {name: bytes.fromhex(re.sub("#.*", "", block)) for name, block in blocks}


def frame(body):
    checked = body + struct.pack("<I", zlib.crc32(body))
    return b"\xc0" + checked.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


def sealed(key, kind, counter, payload):
    message = struct.pack("<BHI", kind, 7, counter) + payload
    return frame(message + hmac.digest(key, message, "sha256")[:8])


def rebuilt():
    part = struct.pack("<BBBBHHIIHHB", 1, 0, 1, 1, 3, 0, 0, 0, 0, 1, 1)
    part += bytes([0, 0, 0, 10, 34, 70, 0xFF, 0, 1, 0x1F, 0x20, 0xA0, 5, 9, 12]) + bytes(6)
    update = struct.pack("<BIII", 0, 0, zlib.crc32(part), len(part))
    update += struct.pack("<BHH", 1, len(part), len(part) ^ 0xFFFF) + part
    fields = struct.pack("<IB3sHHHBH", 0x0A0B0CC0, 0, b"\x0c\0\0", 0, 3, 6, 1, 425)
    steps = b"\x05\0\0\x09\0\x20\x0c\0\xa0"
    chunk = {5: [zlib.crc32(update), len(update), 0, update]}
    return {
        "session-key": SESSION_KEY,
        "hello": sealed(KEY, 0x10, 0, CENTRAL_NONCE),
        "welcome": sealed(SESSION_KEY, 0x11, 0, BOARD_NONCE),
        "part": part,
        "request": sealed(SESSION_KEY, 0x12, 1, cbor2.dumps(chunk)),
        "reply": sealed(SESSION_KEY, 0x13, 1, cbor2.dumps({12: [zlib.crc32(part), 0]})),
        "uplink": frame(b"\x14" + fields),
        "downlink": frame(
            struct.pack("<BIHBBHHB", 0x15, 0x0A0B0CC0, 7, 1, 0, 76, 0xFFFF, 3) + steps
        ),
        "brief": frame(struct.pack("<BHHBBBH", 0x16, 0x0CC0, 7, 1, 0xB0, 2, 76)),
        "record": struct.pack("<BI", 1, 20) + fields + struct.pack("<BBHH", 0, 0, 76, 0xFFFF),
    }


def test_the_examples_follow_from_the_text():
    assert documented() == rebuilt()


def test_the_firmware_gives_the_documented_answers(monkeypatch):
    example, scheduler, said = documented(), Scheduler(), []
    monkeypatch.setattr(Station, "unique", lambda _, size: BOARD_NONCE[:size])
    board = EmulatedBoard(scheduler, Beacon, identity_files(KEY, id=7, region=1), random.Random())
    board.line.write = board.ir.write = said.append
    board.power_on()
    scheduler.run_until(2)
    board.line.deliver(example["hello"], 2)
    board.line.deliver(example["request"], 2)
    board.ir.deliver(example["uplink"], 2)
    assert said == [example["welcome"], example["reply"], example["downlink"]]
    assert board.role.station.log.peek(9)[2] == example["record"]
    body = example["downlink"][1:-5].replace(b"\xdb\xdc", b"\xc0")
    assert ir.decode_downlink(body).encode_brief() == example["brief"]
