"""Boards on MicroPython's unix port, joined by ptys as they would be by cable and IR."""

import contextlib
import os
import select
import threading
import tty

from fingerpost_tools.emulator.micropython import UnixBoard
from tests.release.old_site import edit_site
from tests.support import wait_until

ROADSIDE = ("beacon", "signal", "sign")


class Wire(contextlib.ExitStack):
    """What is written to one of its `ports` arrives at all the others, and in `heard`."""

    def __init__(self, ends):
        super().__init__()
        self.ports, self.heard, self._masters = [], bytearray(), []
        for _ in range(ends):
            master, slave = os.openpty()
            self.callback(os.close, master)
            self.callback(os.close, slave)  # held open, so that programs can come and go
            tty.setraw(slave)
            os.set_blocking(master, False)
            self._masters.append(master)
            self.ports.append(os.ttyname(slave))
        self._stop = threading.Event()
        thread = threading.Thread(target=self._relay)
        thread.start()
        self.callback(thread.join)
        self.callback(self._stop.set)

    def _relay(self):
        while not self._stop.is_set():
            for source in select.select(self._masters, [], [], 0.1)[0]:
                data = os.read(source, 4096)
                self.heard += data
                for master in set(self._masters) - {source}:
                    with contextlib.suppress(BlockingIOError):  # nobody is reading that port
                        os.write(master, data)


@contextlib.contextmanager
def powered(folder, *ports, heap="192k"):
    """Leaving the block is a power cut. Only an upgrade may restart it, and `upgrades` says so."""
    with UnixBoard(folder, ports, heap) as board:
        board.upgrades = 0
        yield board
        assert board.starts == 1 + board.upgrades, f"the board in {folder} has stopped"


class Street(contextlib.ExitStack):
    """The old site's first line, with the boards in folders that are named after their roles."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        central, *self._line = self.enter_context(Wire(1 + len(ROADSIDE))).ports
        self._ir, self._panel, self._signal_ir = (self.enter_context(Wire(n)) for n in (2, 1, 1))
        self._lamps = self.enter_context(Wire(1))
        # Records come in with each exchange, so a short cycle spares the wait for a poll.
        edit_site(folder / "site", central, cycle_s=3)

    @contextlib.contextmanager
    def boards(self, *roles):
        others = {
            "beacon": self._ir.ports[:1],
            "signal": self._signal_ir.ports + self._lamps.ports,
            "sign": self._panel.ports,
        }
        # On 64 bits, a signal's event log finds no 6 KB in one piece in the usual heap.
        logs_events = "events = true" in (self.folder / "site/site.toml").read_text()
        heaps = dict.fromkeys(roles, "192k") | ({"signal": "256k"} if logs_events else {})
        self._panel.heard.clear()
        self._lamps.heard.clear()
        with contextlib.ExitStack() as stack:
            yield [
                stack.enter_context(
                    powered(self.folder / role, line, *others[role], heap=heaps[role])
                )
                for role, line in zip(roles, self._line, strict=False)
            ]

    def drive(self, wanted):
        """Hold the vehicle under the beacon until its display is as `wanted`."""
        with (
            Wire(1) as display,
            powered(self.folder / "vehicle", *display.ports, self._ir.ports[1]),
        ):

            def showing():
                lines = display.heard.decode(errors="replace").split("\r\n")[:-1]
                return any(map(wanted, lines))

            try:
                wait_until(showing, "the vehicle's display", most_s=60)
            finally:
                print(display.heard.decode(errors="replace"))

    def sign_text(self):
        return self._panel.heard.decode(errors="replace").rpartition("\f")[2]

    def has_shown_green(self):
        masks = map(bytes.split, bytes(self._lamps.heard).splitlines())
        return any(len(lit) == 3 and int(lit[2]) for lit in masks)
