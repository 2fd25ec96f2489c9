"""What `--port` can name: a board, or a stand-in for one. Each lasts for the whole run."""

import contextlib
import os
import time

import pytest

from fingerpost_central.field.cable import PATIENCE_S, Cable
from fingerpost_tools.devices.install import present_settings
from fingerpost_tools.devices.repl import Repl
from fingerpost_tools.emulator.chip import Chip, ChipPorts
from fingerpost_tools.emulator.micropython import UnixBoard

ASIDE = "aside-from-bench"
_OURS = "[name for name in _names('') if name == 'main.py' or name.startswith('fingerpost')]"


class UnixPort(contextlib.ExitStack):
    description = "MicroPython's unix port, and no board"
    now = staticmethod(time.time)

    def flash(self, installer, target):
        installer.write(target.folder / "board", "unix")
        return target.enter_context(UnixBoard(target.folder / "board")).usb


class Board(contextlib.ExitStack):
    """Its main.py, and all that Fingerpost has on it, are set aside and put back afterwards."""

    now = staticmethod(time.time)

    def __init__(self, port):
        super().__init__()
        self.port = port
        with self._prompt() as repl:
            self.description = f"{repl.machine}, {repl.version}"
            if ASIDE not in repl.value("_names('')"):
                repl.run(f"os.mkdir({ASIDE!r})")
                repl.run(f"for name in {_OURS}: os.rename(name, '{ASIDE}/' + name)")
            elif present_settings(repl).get("link", "bench") != "bench":
                pytest.exit(f"An earlier run left the folder {ASIDE} on the board. Remove it.", 2)
        self.callback(self._put_back)

    def flash(self, installer, target):
        installer.install(self.port)
        return self.port

    def _put_back(self):
        with self._prompt() as repl:
            repl.run(f"for name in {_OURS}: _remove(name)")
            repl.run(f"for name in _names({ASIDE!r}): os.rename('{ASIDE}/' + name, name)")
            repl.run(f"os.rmdir({ASIDE!r})")

    @contextlib.contextmanager
    def _prompt(self):
        with contextlib.closing(Repl(self.port)) as repl:
            try:
                repl.enter()
                yield repl
            finally:
                repl.reset()
        time.sleep(2)  # its port goes away at a reset
        with Cable(self.port) as cable:
            end = time.monotonic() + PATIENCE_S
            while not cable.opened and time.monotonic() < end:
                time.sleep(0.1)


class EmulatedPico(Board):
    """Blank but for MicroPython, and treated exactly as a real one is."""

    def __init__(self, uf2):
        with contextlib.ExitStack() as stack:
            chip, epoch = stack.enter_context(Chip(uf2)), time.time()
            ports = stack.enter_context(ChipPorts(chip))
            while not os.path.exists(ports.usb):
                time.sleep(0.1)
            super().__init__(ports.usb)
            self._chip = stack.pop_all()
        self.now = lambda: epoch + chip.now()
        self.description += " (emulated)"

    def __exit__(self, *error):
        with self._chip:  # which has to outlast putting its files back
            return super().__exit__(*error)


def open_board(options):
    if options.port == "chip":
        return EmulatedPico(options.uf2) if options.uf2 else pytest.exit("It needs --uf2.", 2)
    return UnixPort() if options.port == "micropython" else Board(options.port)
