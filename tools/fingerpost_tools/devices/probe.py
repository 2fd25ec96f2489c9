"""Being a vehicle on a serial port."""

import time
from collections.abc import Callable
from typing import NamedTuple

import serial

from fingerpost_central.field.ports import read_some
from fingerpost_protocol import ProtocolError, frames, ir

_RETRY_S = 0.25  # beyond the uplink's own time; USB adapters add delay that IR does not have


class Answer(NamedTuple):
    downlink: ir.Downlink
    tries: int
    seconds: float  # from sending the last try


def ask(
    port: serial.Serial,
    uplink: ir.Uplink,
    patience_s: float,
    clock: Callable[[], float] = time.monotonic,
) -> Answer | None:
    """Send `uplink` until a beacon echoes its id."""
    decoder, frame = frames.Decoder(), uplink.encode()
    retry_s = _RETRY_S + 2 * frames.wire_ms(len(frame), port.baudrate) / 1000
    end, tries = clock() + patience_s, 0
    while clock() < end:
        sent, tries = clock(), tries + 1
        port.write(frame)
        while clock() < sent + retry_s:
            for body in decoder.feed(read_some(port)):
                try:
                    downlink = ir.decode_downlink(body)
                except ProtocolError:
                    continue
                if downlink.echoes(uplink.vehicle):
                    return Answer(downlink, tries, clock() - sent)
    return None
