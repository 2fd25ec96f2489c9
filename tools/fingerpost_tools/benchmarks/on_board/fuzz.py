"""Damaged frames, messages and tables. Whatever comes in, a step must return."""

import json
import random
import struct
from binascii import crc32

from fingerpost_firmware.runtime.flash import Flash
from fingerpost_protocol import ProtocolError, cbor, frames, ir, messages, table
from fingerpost_tools.benchmarks.on_board.rig import Rig, given


def _damaged(data: bytes, within: int = 9999) -> bytes:
    out = bytearray(data)
    for _ in range(1 + random.getrandbits(2)):
        out[random.getrandbits(16) % min(len(out), within)] = random.getrandbits(8)
    return bytes(out[: random.getrandbits(16) % len(out)] if random.getrandbits(3) == 0 else out)


def _stored(part: bytes) -> bytes:
    """An update that holds `part` as it is, in one stored DEFLATE block."""
    header = struct.pack("<BIII", table.SLOW, 0, table.part_id(part), len(part))
    return header + struct.pack("<BHH", 1, len(part), len(part) ^ 0xFFFF) + part


def main(rounds: int) -> None:
    random.seed(1)
    rig = Rig(Flash("trial"))
    rig.connect()
    small, packed = given("small"), given("slow")
    request = cbor.dumps(
        {1: (b"12345678", 9), 2: 3, 4: 60, 5: (1, 9, 0, b"ab"), 6: (1, [(9, b"a")])}
    )
    uplink = frames.Decoder().feed(ir.Uplink(1, 2).encode())[0]
    refused = accepted = 0
    for turn in range(rounds):
        rig.ir.inbox = frames.encode(_damaged(uplink)) + _damaged(frames.encode(uplink))
        rig.line.inbox = _damaged(rig.central.seal(request)) + rig.central.seal(_damaged(request))
        rig.wait(100)
        try:
            ir.decode_downlink(_damaged(ir.Downlink(1, 1, 1, 0, 9, 9, bytes(9)).encode()[1:-5]))
        except ProtocolError:
            pass
        damaged = _stored(_damaged(small, 21 if turn % 4 == 0 else 9999))
        if turn % 8 == 1:
            damaged = _damaged(packed)
        reply = rig.send(damaged)
        refused += messages.REFUSED in reply and reply[messages.REFUSED].update == crc32(damaged)
        accepted += messages.REFUSED not in reply
        for link in range(turn % 5, 50, 5):
            rig.drive(turn, link)
    rig.send(packed)
    health = rig.connect()[messages.HEALTH]
    figures = {
        "refused": refused,
        "accepted": accepted,
        "faults": health[messages.HEALTH_FIELDS.index("faults")],
        "routes_afterwards": rig.drive(1, 100).status == ir.ROUTE,
    }
    print(json.dumps(figures))
