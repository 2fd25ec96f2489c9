"""A sign's serial display."""

from fingerpost_tools.emulator.wire import Tap, Wire


class Display:
    def __init__(self, wire: Wire) -> None:
        self.lines: list[str] = []
        wire.attach(Tap(self._deliver))

    def _deliver(self, data: bytes, _start: float) -> None:
        self.lines = data.rpartition(b"\f")[2].decode(errors="replace").splitlines()
