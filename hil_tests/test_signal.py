"""The signal and sign roles, over their ports and by their lamps."""

import pytest

from fingerpost_central.field.ports import read_some
from fingerpost_central.model.orders import Orders
from fingerpost_central.roles.sign import SignDialogue
from fingerpost_central.roles.signal import SignalBoard, SignalDialogue
from fingerpost_central.store.events import read_events
from fingerpost_protocol import frames, ir, panel, plans, priority
from hil_tests.bench import Bench
from tests.support.junctions import Watcher

pytestmark = pytest.mark.slow


class Ambulance:
    """Asks until it is granted, as a vehicle does: a signal drops what it hears while it sends."""

    def __init__(self, target, port, groups):
        self.target, self.port, self.groups = target, port, groups
        self.key = priority.vehicle_key(target.fleet_key, 1, priority.EMERGENCY)
        self.decoder, self.ask_at, self.granted = frames.Decoder(), 0, False

    def step(self):
        for body in self.decoder.feed(read_some(self.port)):
            self.granted |= body == priority.grant(9)
            if priority.challenger(body, 9) == self.target.id:
                # A pty delivers the challenge at once, while on a wire it would still be going out.
                self.target.sleep(frames.wire_ms(len(frames.encode(body)), 115_200) / 1000)
                self.send(priority.request(self.key, body, 1, priority.EMERGENCY, self.groups, 0))
        if not self.granted and self.target.now() >= self.ask_at:
            self.send(ir.Uplink(9, 1, vehicle_type=priority.EMERGENCY).encode())

    def send(self, frame):
        self.port.write(frame)
        self.ask_at = self.target.now() + 0.5


def test_a_signal_runs_safely_refuses_a_short_green_and_gives_way_to_an_emergency(target):
    target.start("signal")
    junction = target.layout.junction
    main, side = junction.stages
    # It is watched by polling, on a machine that may be busy.
    watcher = Watcher(junction, target.now, slack_s=1.0)

    def watch():
        if (lamps := target.lamps()) != (watcher.changes or [(0, None)])[-1][1]:
            watcher.see(lamps)

    def order(*steps):
        plan = plans.Plan(0, int(target.now()) + 600, 0, 0, steps)
        bench.line.follow(Orders(target.now(), plans={target.id: plan}))

    with Bench(target, SignalDialogue) as bench:
        order([0, 2, 60], [1, 7, 60])
        bench.until(lambda: bench.status().refusal, meanwhile=watch)
        assert "under the board's minimum" in bench.status().refusal
        order([0, 60, 60], [1, 7, 60])
        bench.until(lambda: bench.status().table_current and watcher.green == main, meanwhile=watch)

        ambulance = Ambulance(target, bench.ir_port, side)
        bench.until(lambda: ambulance.granted, meanwhile=lambda: (ambulance.step(), watch()))
        bench.until(lambda: watcher.green == side, 20, watch)
        assert [lamps for _, lamps in watcher.changes[-4:]] == [
            (side, 0, main),
            (side, main, 0),
            (main | side, 0, 0),
            (main, 0, side),
        ]

        target.power_cycle()
        bench.until(lambda: target.lamps() == (0, main | side, 0))
        bench.until(lambda: bench.status().signal.mode == plans.STORED)
        assert bench.health()["last_fault"] == ""


def test_a_sign_shows_its_lines_and_goes_blank_when_they_expire(target):
    target.start("sign")
    shown = bytearray()

    def text():
        shown.extend(read_some(bench.ir_port))
        return bytes(shown).rpartition(b"\f")[2].decode(errors="replace")

    with Bench(target, SignDialogue) as bench:
        bench.until(lambda: bench.status().up)
        lines = ["To Åby", "4 min via \x1b[2JElm"]
        sent = panel.Panel(0, int(target.now()) + 5, lines)
        bench.line.follow(Orders(target.now(), panels={target.id: sent}))
        bench.until(lambda: text() == "To Åby\r\n4 min via  [2JElm\r\n")
        target.sleep(5.5)
        assert text() == ""


def test_a_signal_logs_its_greens_once_it_is_asked_to(target):
    def with_events(board):
        return SignalBoard(id=board, signal="", events=True).dialogue(None)

    def codes():
        return [event.code for event in read_events(bench.store.database, target.id, 0, 4e9)]

    target.start("signal")
    with Bench(target, with_events) as bench:
        bench.until(lambda: 1 in codes())
        assert set(codes()) <= {1, 21}
