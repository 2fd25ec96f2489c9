"""The central line over the USB cable. The protocol's `cable` tells what passes there."""

import json
import os
import select
import sys
import time

from fingerpost_firmware.runtime.board import Board, Port
from fingerpost_firmware.runtime.config import Config
from fingerpost_firmware.runtime.flash import Flash
from fingerpost_protocol import cable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_MOST_HELD = 2048  # as in a UART, what the role leaves unread beyond this is lost
_MOST_READ = 256  # bounds the work of one step
_MOST_LOOKS = 8


class Cable:
    def __init__(self) -> None:
        self.takers: dict[int, Callable[[bytes], object]] = {cable.HELLO: self.greet}
        self.about: dict[str, object] = {}
        self._in: Any = sys.stdin.buffer
        self._out: Any = sys.stdout.buffer
        if sys.argv[1:2] not in ([], ["-"]):  # the unix port can be given a device
            self._in = self._out = open(sys.argv[1], "r+b", 0)  # noqa: SIM115
        self._readable = select.poll()
        self._readable.register(self._in, select.POLLIN)
        self._heard: Any = None
        self._start = os.urandom(4)

    def has_host(self) -> bool:
        if self._heard is not None:
            if time.ticks_diff(time.ticks_ms(), self._heard) < cable.SILENT_MS:
                return True
            self._heard = None  # before the ticks can wrap
        return False

    def send(self, kind: int, data: bytes) -> None:
        if self.has_host():  # a write that nobody reads can block for half a second
            self._out.write(cable.encode(bytes([kind]) + data))

    def greet(self, _: bytes) -> None:
        self.send(cable.HELLO, json.dumps(self.about).encode())

    def listen(self, wait_ms: int = 0) -> None:
        """Take the messages that are there, or that come first within `wait_ms`."""
        number = b""
        for _ in range(_MOST_LOOKS):
            if not self._readable.poll(wait_ms):
                break
            wait_ms, byte = 0, self._in.read(1)
            if not byte:
                raise SystemExit  # the unix port's input has ended
            # Only after a mark is the rest of a line sure to follow, and so safe to wait for.
            message = cable.decode(self._in.readline()) if byte == cable.MARK else b""
            if len(message) >= 2:
                number, self._heard = message[1:2], time.ticks_ms()
                if message[0] in self.takers:
                    self.takers[message[0]](message[2:])
        if number:
            self.send(cable.READ, number + self._start)


class Channel(Port):
    def __init__(self, link: Cable, kind: int) -> None:
        self.held = b""
        self._link = link
        self._kind = kind
        link.takers[kind] = self.take

    def take(self, data: bytes) -> None:
        if len(self.held) < _MOST_HELD:
            self.held += data

    def read(self) -> bytes:
        data, self.held = self.held[:_MOST_READ], self.held[_MOST_READ:]
        return data

    def write(self, data: bytes) -> None:
        self._link.send(self._kind, data)

    def busy(self) -> bool:
        return False

    def waiting(self) -> bool:
        self._link.listen()
        return bool(self.held)


def connect(open_board: "Callable[..., Board]", flash: Flash, config: Config, build: str) -> Board:
    link = Cable()
    link.about = {"build": build, "id": config.id}
    return open_board(Channel(link, cable.LINE))
