"""The real process behind a serial server that is far away, and whose connection dies unclosed."""

import contextlib
import socket
import threading
import time

import pytest

from fingerpost_central.field import ports
from fingerpost_central.field.dialogue import Dialogue
from fingerpost_central.field.line import Line
from fingerpost_central.field.remote import RemoteBoard
from fingerpost_tools.benchmarks.real.rig import MIDDLE, wait_for


@pytest.mark.slow
def test_a_slow_line_gets_its_tables_and_a_dead_connection_is_opened_again(rig):
    rig.relay.round_trip_s = 0.8
    rig.start()
    wait_for(lambda: rig.drive()[1])
    rig.relay.go_deaf()
    rig.relay.round_trip_s = 0
    assert rig.close_road() == 201
    wait_for(lambda: (route := rig.drive()[0]) and MIDDLE not in route)


def test_a_real_line_calls_the_roll_and_its_boards_are_not_blamed_for_a_lost_port(monkeypatch):
    monkeypatch.setattr(ports, "_REOPEN_S", 0.001)
    line, rolls = Line("west", 9600, [RemoteBoard(Dialogue(1), bytes(32))]), []
    line.call_rolls, now = rolls.append, [0.0]
    with socket.socket() as server, contextlib.closing(ports.Ports(lambda: now[0])) as held:
        server.bind(("127.0.0.1", 0))
        held.carry([(line, f"socket://127.0.0.1:{server.getsockname()[1]}")])
        while line.statuses()[0].timeouts < 3:
            now[0] += 1
            time.sleep(0.002)
        assert (rolls[:1], [alarm.kind for alarm in held.alarms()]) == ([0], ["port"])
        server.listen()
        wait_for(lambda: not held.alarms())
        assert line.statuses()[0].timeouts == 0


def test_a_thread_that_has_died_is_replaced_and_a_lost_port_is_one_alarm(tmp_path, monkeypatch):
    monkeypatch.setattr(threading, "excepthook", lambda _: None)
    monkeypatch.setattr(ports, "_REOPEN_S", 0.01)
    line, calls = Line("west", 9600, []), []

    def transmit(now):
        calls.append(threading.current_thread())
        raise MemoryError

    line.transmit = transmit
    held = ports.Ports(float)
    held.carry([(line, str(tmp_path / "unplugged"))])
    wait_for(lambda: held.revive() or len(set(calls)) > 1)
    line.transmit = lambda now: b""
    (alarm,) = wait_for(lambda: held.revive() or held.alarms())
    held.close()
    assert (alarm.kind, alarm.subject) == ("port", "line west")
