"""Every command of the board tutorial, with MicroPython's unix port as both boards."""

import contextlib
import shlex
import threading
import time

import pytest
import serial

from fingerpost_central.field.cable import Cable
from fingerpost_tools.cli import serial as serial_commands
from fingerpost_tools.emulator.cable_ports import CablePorts
from fingerpost_tools.emulator.micropython import UnixBoard
from fingerpost_tools.emulator.ports import PortServer
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Faults, Wire
from tests.support import ROOT, micropython, wait_until
from tests.support.browser import running_demo
from tests.support.manual import commands, follow

PAGE = "docs/tutorial-board.md"
TEXT = (ROOT / PAGE).read_text(encoding="utf-8")


class Air(Wire):
    """Bytes arrive one by one, as from a UART. A vehicle needs that to hold back for an answer."""

    def send(self, sender, data, not_before):
        for byte in data:
            super().send(sender, bytes([byte]), not_before)


def shown(said):
    """Whether the tutorial quotes any line of it."""
    return any(f"\n    {line}\n" in TEXT for line in said.splitlines() if line)


def flash(command, folder):
    follow(command, "--output", f"{folder}-pico")  # which checks the pins
    follow(command, "--output", folder, "--board", "unix")


@pytest.mark.slow
def test_its_commands_run_as_written(tmp_path, monkeypatch):
    micropython()
    monkeypatch.chdir(tmp_path)
    demo, init, flash_usb, cable, set_port, run, probe, *testbed = commands(PAGE)
    assert demo in commands("README.md")  # whose test runs it
    follow(init)
    flash(flash_usb, "usb")
    with contextlib.ExitStack() as stack:
        board = stack.enter_context(UnixBoard(tmp_path / "usb"))
        (stopped := threading.Event()).set()
        monkeypatch.setattr(serial_commands, "stop_on_signals", lambda: stopped)
        assert "IR: socket://" in follow(cable.replace("/dev/ttyACM0", board.usb), "--tcp", 0)
        ports = stack.enter_context(CablePorts(stack.enter_context(Cable(board.usb)), 0))
        follow(set_port.replace("socket://127.0.0.1:7100", ports.line))
        stack.enter_context(running_demo(*shlex.split(run)[2:], name="run"))
        wait_until(lambda: shown(follow(probe.replace("socket://127.0.0.1:7101", ports.ir))))

    flash_beacon, flash_vehicle, set_port, run, terminal = testbed
    flash(flash_beacon, "beacon")
    flash(flash_vehicle, "vehicle")
    scheduler, stop = Scheduler(time.time()), threading.Event()
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(PortServer(scheduler))
        wires = (
            Wire(scheduler, 115_200),
            Air(scheduler, 2400, Faults(echo=True)),
            Wire(scheduler, 9600),
        )
        line, air, display = ([server.pty(wire), server.pty(wire)] for wire in wires)
        (thread := threading.Thread(target=server.serve, args=(stop,))).start()
        stack.callback(thread.join)
        stack.callback(stop.set)
        baud = int(shlex.split(terminal)[4])
        screen = stack.enter_context(serial.Serial(display[0], baud, timeout=1))
        stack.enter_context(UnixBoard(tmp_path / "beacon", [line[1], air[0]]))
        stack.enter_context(UnixBoard(tmp_path / "vehicle", [display[1], air[1]]))
        follow(set_port.replace("/dev/ttyUSB0", line[0]))
        stack.enter_context(running_demo(*shlex.split(run)[2:], name="run"))
        wait_until(lambda: shown(screen.readline().decode()))
