"""Messages to drivers. A beacon passes them on without reading them."""

import struct

from fingerpost_protocol import ProtocolError
from fingerpost_protocol.ir import MAX_ADVISORY

MAX_TEXT_BYTES = MAX_ADVISORY - 6


class Advisory:
    """A message to drivers. `link` is 0 when it is about no link in particular."""

    NOTICE, SPEED_LIMIT, WARNING, INCIDENT, CLOSURE = 0, 1, 2, 3, 4

    def __init__(self, kind: int, link: int = 0, value: int = 0, text: str = "") -> None:
        self.kind = kind
        self.link = link
        self.value = value
        self.text = text

    def encode(self) -> bytes:
        data = struct.pack("<IH", self.kind | self.link << 8, self.value) + self.text.encode()
        if len(data) > MAX_ADVISORY:
            raise ValueError("an advisory's text has 58 bytes at most")
        return data


def decode_advisory(data: bytes) -> Advisory:
    if len(data) < 6:
        raise ProtocolError("advisory is too short")
    packed, value = struct.unpack_from("<IH", data)
    try:
        return Advisory(packed & 0xFF, packed >> 8, value, data[6:].decode())
    except UnicodeError:
        raise ProtocolError("advisory is not UTF-8")


def obstructed_link(data: bytes) -> int:
    """The link that an advisory says is closed or has an incident, or 0."""
    if len(data) < 6 or data[0] not in (Advisory.INCIDENT, Advisory.CLOSURE):
        return 0
    return data[1] | data[2] << 8 | data[3] << 16
