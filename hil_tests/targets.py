"""The things that can be tested. Each has a line port, an IR port, a clock and a power switch."""

import contextlib
import os
import random
import secrets
import select
import struct
import subprocess
import threading
import time

import pytest

from fingerpost_central.field.cable import PATIENCE_S, Cable
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import read_keys
from fingerpost_firmware.runtime.loop import lit
from fingerpost_protocol import cable
from fingerpost_tools.devices.board_files import identity_files
from fingerpost_tools.devices.bundle import make_bundle
from fingerpost_tools.devices.catalogue import role_class
from fingerpost_tools.devices.identities import Identity
from fingerpost_tools.devices.install import Installer
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.cable_ports import CablePorts
from fingerpost_tools.emulator.chip import Chip, ChipPorts
from fingerpost_tools.emulator.micropython import UnixBoard
from fingerpost_tools.emulator.ports import PortServer, open_pty
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Wire
from tests.support import micropython, wait_until
from tests.support.junctions import FLEET_KEY, crossroads, layout_of

PICO_LED, PICO_DETECTOR, PICO_LAMPS = 25, 10, list(range(14, 20))


class Target(contextlib.ExitStack):
    id, region, baud = 0x1C0, 7, 9600  # an address that needs escaping
    layout, fleet_key = layout_of(crossroads()), FLEET_KEY  # when it is a signal
    restarts = 0  # that a test has caused by upgrading it
    blank = True  # whether `start` gives it empty flash

    def __init__(self, options, folder):
        super().__init__()
        self.options, self.folder = options, folder
        self.key = secrets.token_bytes(32)

    def now(self):
        return time.time()

    def sleep(self, seconds):
        end = self.now() + seconds
        while self.now() < end:
            time.sleep(0.005)

    def identity(self, role, key):
        if role == "vehicle":
            return identity_files()
        settings = {"id": self.id, "region": self.region}
        if role == "signal":
            settings |= {
                "junction": self.layout.values,
                "more_keys": {"fleet": self.fleet_key.hex()},
            }
            settings["lamp_pins"] = PICO_LAMPS
            settings["detector_pins"] = list(range(PICO_DETECTOR, PICO_DETECTOR + 4))
        return identity_files(self.key if key else None, **settings)


class Emulator(Target):
    def start(self, role, key=True):
        scheduler = Scheduler(time.time())
        self._server = server = self.enter_context(PortServer(scheduler))
        files = self.identity(role, key)
        self._board = board = EmulatedBoard(
            scheduler,
            role_class(role),
            files,
            random.Random(),
            channels=4 if role == "signal" else 1,
        )
        board.on_lamps = lambda lamps: setattr(self, "_lamps", lamps)
        line, ir = Wire(scheduler, self.baud), Wire(scheduler, 115_200)
        line.attach(board.line.tap)
        ir.attach(board.ir.tap)
        self.line, self.ir = server.pty(line), server.pty(ir)
        board.power_on()
        stop = threading.Event()
        thread = threading.Thread(target=server.serve, args=(stop,))
        thread.start()
        self.callback(thread.join)
        self.callback(stop.set)

    def power_cycle(self):
        with self._server.lock:
            self._board.power_on()

    def detector(self, present, ir_port):
        with self._server.lock:
            self._board.sense(0, present)

    def led(self):
        return lit(self._board.role.condition(), self._board.ticks_ms())

    def lamps(self):
        return self._lamps


class MicroPython(Target):
    """The compiled bundle under the unix port. Each of its ports is two ptys, back to back."""

    def start(self, role, key=True):
        micropython()
        make_bundle(role, "unix").write(self.folder / "board", self.identity(role, key))
        ptys = [open_pty() for _ in range(5)]
        for descriptor in [end for pty in ptys for end in pty]:
            self.callback(os.close, descriptor)
        self.line, self.ir, *theirs = (os.ttyname(slave) for _, slave in ptys)
        line, ir, board_line, board_ir, self._pins = (master for master, _ in ptys)
        self._lit, self._lamps, self._stop = False, (0, 0, 0), threading.Event()
        across = {line: board_line, board_line: line, ir: board_ir, board_ir: ir}
        thread = threading.Thread(target=self._relay, args=(across,))
        thread.start()
        self.callback(thread.join)
        self.callback(self._stop.set)
        self._board = self.enter_context(UnixBoard(self.folder / "board", theirs, "192k"))
        self._cuts = 0
        self.callback(self._check_for_crashes)

    def power_cycle(self):
        self._board.power_cycle()
        self._cuts += 1
        wait_until(lambda: self._board.starts > self._cuts)

    def detector(self, present, ir_port):
        os.write(self._pins, bytes([present]))

    def led(self):
        self._read_pins()
        return self._lit

    def lamps(self):
        self._read_pins()
        return self._lamps

    def _read_pins(self):
        with contextlib.suppress(BlockingIOError):
            for numbers in map(bytes.split, os.read(self._pins, 65_536).splitlines()):
                if len(numbers) == 1:
                    self._lit = numbers == [b"1"]
                else:
                    self._lamps = tuple(map(int, numbers))

    def _check_for_crashes(self):
        assert self._board.starts == 1 + self._cuts + self.restarts

    def _relay(self, across):
        while not self._stop.is_set():
            for source in select.select(list(across), [], [], 0.05)[0]:
                with contextlib.suppress(BlockingIOError):
                    os.write(across[source], os.read(source, 4096))


class EmulatedChip(Target):
    def start(self, role, key=True):
        if not self.options.uf2:
            pytest.skip("needs --uf2")
        chip = self.enter_context(Chip(self.options.uf2))
        chip.store(make_bundle(role, "pico").files(self.identity(role, key)))
        self._lamps, self._switched = (0, 0, 0), 0.0
        chip.on_edge = self._switch
        self.use(chip, self.enter_context(ChipPorts(chip)))

    def use(self, chip, ports):
        self._chip, self._ports, self._epoch = chip, ports, time.time()
        self.line, self.ir = ports.line, ports.ir

    def now(self):
        return self._epoch + self._chip.now()

    def power_cycle(self):
        with self._ports.lock:
            self._chip.power_cycle()

    def detector(self, present, ir_port):
        with self._ports.lock:
            self._chip.set_input(PICO_DETECTOR, not present)

    def led(self):
        return bool(self._chip.levels.get(PICO_LED))

    def lamps(self):
        with self._ports.lock:
            if self._chip.now() > self._switched + 0.005:  # the pins are set one by one
                lit = [self._chip.levels.get(pin) or 0 for pin in PICO_LAMPS]
                self._lamps = tuple(lit[colour] | lit[3 + colour] << 1 for colour in range(3))
        return self._lamps

    def _switch(self, when, pin, _):
        self._switched = when if pin in PICO_LAMPS else self._switched


class OverUsb(Target):
    """A board with nothing but its USB cable. `board` is one of those in `usb.py`."""

    def __init__(self, options, folder, board):
        super().__init__(options, folder)
        self.now, self._board = board.now, board

    def start(self, role, key=True):
        identity = Identity({"id": self.id, "region": self.region}, role, self.key if key else None)
        identity.channels = 1
        if role == "vehicle":
            identity = Identity({"id": 0}, role)
        elif role == "signal":
            identity.junction, identity.channels = self.layout.values, 4
            identity.more_keys = {"fleet": self.fleet_key.hex()}
        identity.put_on_bench()
        port = self._board.flash(Installer(role, identity, print, forget=True), self)
        self._cable = self.enter_context(Cable(port))
        assert self._cable.wait(3 * PATIENCE_S), "the firmware did not start"
        self.ports = self.enter_context(CablePorts(self._cable, None if os.name == "posix" else 0))
        self.line, self.ir = self.ports.line, self.ports.ir

    def power_cycle(self):
        """A reset, which saves no more than a power cut does."""
        assert self._cable.reset(), "the board did not come back"

    def detector(self, present, ir_port):
        self._cable.send(cable.DETECTOR, struct.pack(cable.EDGE, 0, present, 0))

    def led(self):
        return self.ports.led

    def lamps(self):
        return self.ports.lamps


class PhysicalBoard(Target):
    blank = False

    def start(self, role, key=True):
        options = self.options
        if not (options.line_port and options.ir_port and options.site):
            pytest.skip("needs --line-port, --ir-port and --site")
        if role != "beacon" or not key:
            pytest.skip("needs the board flashed another way")
        files = SiteFiles.at(options.site)
        site = files.load()
        self.id, self.region = options.beacon, site.settings.region
        self.key, self.baud = read_keys(files.keys)[self.id], site.line_of(self.id).baud
        self.line, self.ir = options.line_port, options.ir_port
        if options.power_command:
            self.power_cycle()

    def power_cycle(self):
        if not self.options.power_command:
            pytest.skip("needs --power-command")
        subprocess.run(self.options.power_command, shell=True, check=True)

    def detector(self, present, ir_port):
        if not self.options.detector_rts:
            pytest.skip("needs --detector-rts")
        ir_port.rts = present  # an asserted RTS is low, as a detector's output is


BY_NAME = {
    "emulator": Emulator,
    "micropython": MicroPython,
    "chip": EmulatedChip,
    "board": PhysicalBoard,
    "usb": OverUsb,
}
