"""The IR exchange by which an enrolled vehicle asks a signal for priority.

A signal answers an uplink with a challenge whose nonce is fresh, and accepts one request from each
vehicle that is signed over it, so a recording is worth nothing. Each vehicle's key is derived from
the fleet's, which only signals hold, and names its enrolment and class.
"""

import struct
from binascii import crc32

from fingerpost_protocol import frames
from fingerpost_protocol.session import TAG_BYTES, Hmac

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

CHALLENGE = 0x17
REQUEST = 0x18
GRANT = 0x19

BUS, EMERGENCY = 2, 4  # as an uplink's vehicle types
NONCE_BYTES = 8

_CHALLENGE = "<BIH8s"  # kind, vehicle, signal, nonce
_REQUEST = "<BIHBII"  # kind, vehicle, enrolment, class, groups, link
_REQUEST_BYTES = 16
_CHALLENGE_BYTES = 15


def vehicle_key(fleet_key: bytes, enrolment: int, rank: int) -> bytes:
    return Hmac(fleet_key).digest(b"vehicle" + struct.pack("<HB", enrolment, rank))


def fingerprint(fleet_key: bytes, revoked: "Iterable[int]") -> int:
    """Two bytes each for who has priority and who has lost it. It gives away nothing of the key."""
    key = Hmac(fleet_key).digest(b"fingerprint")[:2] if fleet_key else bytes(2)
    numbers = b"".join([struct.pack("<H", number) for number in sorted(set(revoked))])
    return int.from_bytes(key, "big") << 16 | crc32(numbers) & 0xFFFF


def challenge(vehicle: int, signal: int, nonce: bytes) -> bytes:
    """A body, which the signal keeps to check the request against."""
    return struct.pack(_CHALLENGE, CHALLENGE, vehicle, signal, nonce)


def challenger(body: bytes, vehicle: int) -> int:
    """The signal that sent `body`, if it is a challenge to `vehicle`; otherwise 0."""
    if body[0] != CHALLENGE or len(body) < _CHALLENGE_BYTES:
        return 0
    _, asked, signal, _ = struct.unpack_from(_CHALLENGE, body)
    return int(signal) if asked == vehicle else 0


def request(key: bytes, asked: bytes, enrolment: int, rank: int, groups: int, link: int) -> bytes:
    """A frame. It names the groups that the vehicle needs or, failing that, its last known link."""
    vehicle = struct.unpack_from(_CHALLENGE, asked)[1]
    fields = struct.pack(_REQUEST, REQUEST, vehicle, enrolment, rank, groups, link)
    return frames.encode(fields + Hmac(key).digest(asked + fields)[:TAG_BYTES])


def grant(vehicle: int) -> bytes:
    return struct.pack("<BI", GRANT, vehicle)


class Request:
    def __init__(self, body: bytes) -> None:
        fields: tuple[int, ...] = struct.unpack_from(_REQUEST, body)
        _, self.vehicle, self.enrolment, self.rank, self.groups, self.link = fields
        self._body = body

    def answers(self, asked: bytes, fleet_key: bytes) -> bool:
        key = vehicle_key(fleet_key, self.enrolment, self.rank)
        return Hmac(key).signed(asked + self._body)


def is_request(body: bytes) -> bool:
    return body[0] == REQUEST and len(body) >= _REQUEST_BYTES + TAG_BYTES
