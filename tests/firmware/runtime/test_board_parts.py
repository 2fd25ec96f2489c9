import json
import operator
from types import SimpleNamespace

import pytest

from fingerpost_firmware.beacon.passes import Passes
from fingerpost_firmware.drivers import unix
from fingerpost_firmware.runtime import loop, role
from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.config import Config
from fingerpost_firmware.runtime.detector import Detector
from fingerpost_firmware.runtime.log import Log
from fingerpost_protocol.ir import Uplink
from fingerpost_tools.emulator.flash import MemoryFlash


def test_a_detector_ignores_bounce_and_splits_a_standing_vehicle_between_periods():
    detector = Detector()
    for present, ticks in [(True, 0), (False, 5), (True, 10), (False, 400), (True, 900)]:
        detector.edge(present, ticks)
    assert detector.take(1000) == (2, 495)
    assert detector.take(2000) == (0, 1000)


def test_a_pass_is_logged_once_however_long_it_lasts_and_again_after_a_loop():
    passes = Passes(5, [], Log(MemoryFlash({}), b""))
    contacts = [
        (4, 0),
        (4, 60),
        *((5, ms) for ms in range(500, 60_000, 500)),
        (6, 65_000),
        (5, 99_000),
    ]
    logged = [ms for previous, ms in contacts if passes.admit(Uplink(1, 1, previous=previous), ms)]
    assert logged == [0, 65_000, 99_000]


@pytest.mark.parametrize(
    "key", [b"", b"{", b"\xff\xfe", b"[1]", b'{"format":1,"key":"ab"}', b'{"format":1,"key":7}']
)
def test_a_damaged_key_file_means_no_key(key):
    files = {"board.json": json.dumps({"format": 1, "id": 3}).encode(), "key.json": key}
    config = Config(MemoryFlash(files))
    assert (config.id, config.key) == (3, None)


@pytest.mark.parametrize(("held_up_ms", "busy"), [(0, True), (50, False)])
def test_a_unix_port_is_busy_from_the_start_of_a_write(monkeypatch, tmp_path, held_up_ms, busy):
    clock = SimpleNamespace(now=0, ticks_ms=lambda: clock.now, ticks_diff=operator.sub)
    monkeypatch.setattr(unix, "time", clock)
    (tmp_path / "port").touch()
    port = unix.FilePort(str(tmp_path / "port"), 9600)
    with port.file:
        port.file = SimpleNamespace(write=lambda _: setattr(clock, "now", held_up_ms))
        port.write(bytes(24))  # 25 ms on the wire
    assert port.busy() == busy


class Scripted(Board, role.Role):
    """A board and its role in one. Each step takes a second and does what the script says."""

    def __init__(self, script):
        self.script, self.ticks, self.events = iter(script), 0, []

    def ticks_ms(self):
        return self.ticks

    def rest(self, wait_ms, most_ms):
        self.ticks += 1000

    def start_watchdog(self):
        self.events.append(f"watchdog at {self.ticks}")

    def step(self):
        if error := next(self.script):
            raise error
        return 5

    def fault(self, error):
        self.events.append("fault")

    def stop(self):
        self.events.append("stop")


def test_the_loop_outlives_a_fault_starts_the_watchdog_late_and_saves_on_ctrl_c():
    board = Scripted([ValueError(), *[None] * 12, KeyboardInterrupt()])
    with pytest.raises(KeyboardInterrupt):
        loop.run(board, board)
    assert board.events == ["fault", "watchdog at 10000", "stop"]


def test_a_fault_that_never_clears_is_left_to_the_watchdog():
    board = Scripted([MemoryError()] * 99)
    board.rest = lambda *_: None
    with pytest.raises(MemoryError):
        loop.run(board, board)
    assert board.events[-2:] == ["watchdog at 0", "stop"]
