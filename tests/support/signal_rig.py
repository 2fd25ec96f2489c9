"""A signal board from outside: bytes and detector edges in, lamps out."""

import random

import cbor2

from fingerpost_firmware.signal.role import Signal
from fingerpost_protocol import frames, ir, messages, plans, priority
from fingerpost_protocol.central_end import CentralEnd
from fingerpost_tools.devices.board_files import identity_files
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Tap, Wire
from tests.support.junctions import (
    FLEET_KEY,
    Watcher,
)

KEY = bytes(32)


class Rig:
    def __init__(self, layout, **changes):
        self.layout, self.scheduler = layout, Scheduler(1e9)
        values, fleet = layout.values | changes, {"fleet": FLEET_KEY.hex()}
        files = identity_files(KEY, fleet, values, id=5)
        channels = 2 * len(layout.junction.lanes)
        self.board = EmulatedBoard(
            self.scheduler, Signal, files, random.Random(1), channels=channels
        )
        sense = self.board.sense
        self.board.sense = lambda *edge: (sense(*edge), self.board.run())  # as a board's loop does
        self.watcher = Watcher(layout.junction, lambda: self.scheduler.now)
        self.line, self.air = (Wire(self.scheduler, 1e7) for _ in "ab")
        self.heard = []
        self.taps = {
            wire: Tap(lambda data, _: self.heard.append(data)) for wire in (self.line, self.air)
        }
        for wire, port in ((self.line, self.board.line), (self.air, self.board.ir)):
            wire.attach(port.tap)
            wire.attach(self.taps[wire])
        self.on_lamps = lambda lamps: None
        self.reset()

    def reset(self):
        self.watcher.reset()
        self.board.on_lamps = lambda lamps: (self.watcher.see(lamps), self.on_lamps(lamps))
        self.board.power_on()

    def wait(self, seconds):
        self.scheduler.run_until(self.scheduler.now + seconds)

    def send(self, wire, frame):
        self.heard.clear()
        self.taps[wire].send(frame)
        self.wait(0.01)
        return next(iter(frames.Decoder().feed(b"".join(self.heard))), None)

    def request(self, fields):
        end = CentralEnd(5, KEY)
        end.accept(self.send(self.line, end.hello(bytes(12))))
        fields = {messages.CLOCK: round(self.scheduler.now * 1000), **fields}
        return cbor2.loads(end.open(self.send(self.line, end.seal(cbor2.dumps(fields)))))

    def plan(self, fields, life_s=3000):
        return self.request({plans.PLAN: [7, int(self.scheduler.now) + life_s, *fields]})[
            plans.SIGNAL
        ]

    def ask(self, groups, rank=priority.BUS, number=1, key=FLEET_KEY):
        """Returns the request's frame, and whether it was granted."""
        asked = self.send(self.air, ir.Uplink(9, 1, vehicle_type=rank).encode())
        own = priority.vehicle_key(key, number, rank)
        frame = priority.request(own, asked, number, rank, groups, 0)
        return frame, self.send(self.air, frame) == priority.grant(9)

    def until_green(self, groups, most_s=200):
        """The seconds that it takes."""
        began = self.scheduler.now
        assert self.scheduler.run_while(lambda: not self.watcher.green & groups, most_s, 0.25)
        return self.scheduler.now - began

    def stream(self, lane, seconds):
        """A vehicle every two seconds, over both of a lane's detectors."""
        for at in range(0, seconds, 2):
            for channel in (lane, lane + len(self.layout.junction.lanes)):
                self.scheduler.at(self.scheduler.now + at, self.board.sense, channel, True)
                self.scheduler.at(self.scheduler.now + at + 0.7, self.board.sense, channel, False)
