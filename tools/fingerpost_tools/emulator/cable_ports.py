"""A bench board's cable as two ports, in real time, for any serial client."""

import contextlib
import json
import math
import threading
import time

from fingerpost_central.field.cable import LOST, Cable
from fingerpost_protocol import cable
from fingerpost_tools.emulator.ports import PortServer
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Tap, Wire

_LOOK_EVERY_S = 0.002


class CablePorts(contextlib.ExitStack):
    def __init__(self, link: Cable, tcp: int | None = None) -> None:
        """Ptys, or loopback TCP ports from `tcp` on (0 for any)."""
        super().__init__()
        self.lamps: tuple[int, ...] = (0, 0, 0)
        self.led = False
        self.took_ms = 0.0  # the board's own time, from the last IR that it read to its answer
        self._link = link
        scheduler = Scheduler(time.time())
        server = self.enter_context(PortServer(scheduler))
        self._taps = {
            cable.LINE: Tap(lambda data, _: link.send(cable.LINE, data)),
            cable.IR: Tap(lambda data, _: link.send(cable.IR, data)),
        }
        names = []
        for place, tap in enumerate(self._taps.values()):
            wire = Wire(scheduler, math.inf)
            wire.attach(tap)
            names.append(server.pty(wire) if tcp is None else server.tcp(wire, tcp and tcp + place))
        self.line, self.ir = names
        scheduler.every(_LOOK_EVERY_S, self._look)
        stop = threading.Event()
        thread = threading.Thread(target=server.serve, args=(stop,), daemon=True)
        thread.start()
        self.callback(thread.join)
        self.callback(stop.set)

    def _look(self) -> None:
        while not self._link.received.empty():
            kind, data = self._link.received.get()
            if kind == cable.IR:
                self.took_ms, data = int.from_bytes(data[:4], "little") / 1000, data[4:]
            if kind in self._taps:
                self._taps[kind].send(data)
            elif kind == cable.LAMPS:
                self.lamps = tuple(int(mask) for mask in data.split() if mask.isdigit())
            elif kind in (cable.HELLO, LOST):
                self.lamps = tuple(json.loads(data or "{}").get("lamps", (0, 0, 0)))
            elif kind == cable.LED:
                self.led = data == b"\1"
