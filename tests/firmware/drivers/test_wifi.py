"""The line over TCP: on real MicroPython's sockets, and with a mock of the radio."""

import contextlib
import os
import socket
import sys
import time
from types import SimpleNamespace

import pytest

from fingerpost_central.field.line import Line
from fingerpost_central.field.ports import LineThread
from fingerpost_central.field.remote import RemoteBoard
from fingerpost_central.roles.beacon import BeaconDialogue
from fingerpost_firmware.drivers.wifi import Radio
from fingerpost_protocol import frames
from fingerpost_protocol.central_end import CentralEnd
from fingerpost_tools.devices.board_files import identity_files
from fingerpost_tools.devices.bundle import make_bundle
from fingerpost_tools.emulator.micropython import UnixBoard
from fingerpost_tools.emulator.ports import open_pty
from tests.support import micropython, wait_until

KEY = bytes(range(32))
# The access point is up while the file `up` exists.
NETWORK = """
import os
STA_IF = 0
def hostname(name): pass
class WLAN:
    PM_NONE, joined = 0, False
    def __init__(self, interface): pass
    def active(self, on): pass
    def config(self, pm): pass
    def disconnect(self): pass
    def connect(self, ssid, password): self.joined = (ssid, password) == ("campus", "sésame 123")
    def isconnected(self): return self.joined and "up" in os.listdir()
    def ifconfig(self): return ["127.0.0.1"]
"""


@pytest.fixture
def board(tmp_path):
    micropython()
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    login = {"wifi": ["campus", "sésame 123"]}
    files = identity_files(KEY, login, id=1, tcp_port=port)
    make_bundle("beacon", "unix", link="wifi").write(tmp_path, files)
    (tmp_path / "network.py").write_text(NETWORK, encoding="utf-8")
    (tmp_path / "up").touch()
    ours, ir = open_pty()
    with UnixBoard(tmp_path, ["-", os.ttyname(ir)]) as board:
        board.address = ("127.0.0.1", port)
        yield board
    os.close(ours)
    os.close(ir)


@contextlib.contextmanager
def central(board):
    """Yields a function that waits until the board has been heard once more."""
    remote = RemoteBoard(BeaconDialogue(1), KEY)
    line = Line("wifi", 9600, [remote])
    thread = LineThread("socket://{}:{}".format(*board.address), line.baud, time.time)
    thread.carry(line)

    def hears():
        began = time.time()
        wait_until(lambda: poll_now() or (remote.status().heard or 0) > began)

    def poll_now():
        with line._lock:
            remote.due = time.time()
            line._note(remote)
        line.on_work()

    thread.start()
    try:
        yield hears
    finally:
        thread.stop()
        thread.join()


def connect(board):
    def attempt():
        with contextlib.suppress(OSError):
            return socket.create_connection(board.address, 10)

    return wait_until(attempt)


def welcomes(connection):
    connection.sendall(CentralEnd(1, KEY).hello(os.urandom(12)))
    return connection.recv(100)[1:2] == bytes([frames.WELCOME])


@pytest.mark.slow
def test_it_is_heard_again_after_either_end_or_the_access_point_restarts(board, tmp_path):
    with central(board) as hears:
        hears()
    with central(board) as hears:
        hears()
        board.power_cycle()
        wait_until(lambda: board.starts == 2)
        hears()
        with connect(board) as witness:
            (tmp_path / "up").unlink()
            with contextlib.suppress(ConnectionResetError):  # if it had not yet been accepted
                assert witness.recv(1) == b""  # it has noticed
        (tmp_path / "up").touch()
        hears()
        assert board.starts == 2


def test_idle_connections_neither_shut_the_central_out_nor_push_it_out(board):
    with contextlib.ExitStack() as stack:
        for _ in range(4):  # as a central leaves them when its power is cut
            stack.enter_context(connect(board))
            time.sleep(0.05)
        ours = stack.enter_context(connect(board))
        assert welcomes(ours)
        for _ in range(4):
            stack.enter_context(connect(board))
            assert welcomes(ours)


def test_the_radio_tries_again_for_as_long_as_it_takes(monkeypatch):
    calls = []
    wlan = SimpleNamespace(PM_NONE=7, isconnected=lambda: False, ifconfig=lambda: ["10.0.0.9"])
    wlan.active = wlan.disconnect = lambda *_: None
    wlan.config, wlan.connect = (lambda pm: calls.append(pm)), (lambda *login: calls.append(login))
    network = SimpleNamespace(hostname=calls.append, WLAN=lambda _: wlan, STA_IF=0)
    monkeypatch.setitem(sys.modules, "network", network)
    radio = Radio("fingerpost-1", "campus", "password")
    assert {radio.address() for _ in range(41)} == {""}
    assert calls == ["fingerpost-1", *[7, ("campus", "password")] * 3]
    wlan.isconnected = lambda: True
    assert radio.address() == "10.0.0.9"
