"""The test's end of a beacon's two ports: a central on one, vehicles on the other."""

import contextlib
import math
import os
import secrets

import cbor2

from fingerpost_central.field.line import Line
from fingerpost_central.field.ports import make_port, read_some
from fingerpost_central.field.remote import RemoteBoard
from fingerpost_central.guidance.direct import Direct
from fingerpost_central.guidance.guide import Guide
from fingerpost_central.guidance.strategy import Situation
from fingerpost_central.model.orders import BeaconUpdate, Orders
from fingerpost_central.network.town import make_town
from fingerpost_central.roles.beacon import BeaconDialogue
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.site import model
from fingerpost_central.store.database import Store
from fingerpost_protocol import ProtocolError, frames, ir, messages
from fingerpost_protocol.central_end import CentralEnd
from fingerpost_tools.devices.probe import ask

TOWN = make_town()
HERE, FAR = TOWN.find_link("A1-B1"), TOWN.find_link("F7-G7")


def site_of(target):
    beacons = (model.Beacon(id=target.id, link=TOWN.links.ids[HERE]),)
    line = model.Line(name="bench", port=target.line, baud=target.baud, beacons=beacons)
    return model.Site(model.Settings(format=1, region=target.region, lines=(line,)), TOWN)


def drive(target, port, link=FAR, vehicle=None, patience_s=5):
    uplink = ir.Uplink(secrets.randbits(32) if vehicle is None else vehicle, link + 1)
    answer = ask(port, uplink, patience_s, target.now)
    assert answer, "the beacon did not answer"
    return answer.downlink


class Bench(contextlib.ExitStack):
    def __init__(self, target, dialogue=BeaconDialogue):
        super().__init__()
        self._dialogue = dialogue
        self.target = target
        self.line_port = self.enter_context(make_port(target.line, target.baud))
        self.ir_port = self.enter_context(make_port(target.ir, 115_200))
        self.store = Store(None, TOWN.links.ids, {target.id: HERE}, target.region)
        self.callback(self.store.close)
        self.sent = []
        self._guidance = Guide(TOWN, {target.id: HERE}, Direct, 1000)
        self.restart_central()

    def restart_central(self, count_period_s=60):
        board = RemoteBoard(self._dialogue(self.target.id), self.target.key, count_period_s)
        self.line = Line("bench", self.target.baud, [board])
        self._board = board

    def status(self):
        return self.line.statuses()[0]

    def until(self, condition, most_s=30, meanwhile=lambda: None):
        """Be the central, polling or fetching events without a pause, until `condition` holds."""
        end = self.target.now() + most_s
        while not condition():
            now = self.target.now()
            assert now < end, f"gave up after {most_s} s: {self.status()}"
            if self._board.events and self._board.spare_due() < math.inf:
                self._board.events.due = now
            elif not self._board.courier:  # an upgrade goes only while the line is idle
                self._board.due = min(self._board.due, now)
            self.line._note(self._board)  # or the line would wait for the turn that it had before
            if frame := self.line.transmit(now):
                self.sent.append(frame)
                self.line_port.write(frame)
            meanwhile()
            self.line.receive(read_some(self.line_port), self.target.now())
            reports = self.line.take_reports()
            self.store.commit(reports)
            self.line.committed(reports, now)

    def offer(self, link_s=TOWN.links.free_s, lifetime_s=600):
        now, times = self.target.now(), TravelTimes(link_s, TOWN.turns.delay_s)
        for board, slow, fast in self._guidance.tables(Situation(now, times, times), lifetime_s):
            self.line.follow(Orders(now, updates={board: BeaconUpdate(slow, fast)}))

    def load(self, **table):
        self.offer(**table)
        self.until(lambda: self.status().table_current)

    def drive(self, *arguments, **options):
        return drive(self.target, self.ir_port, *arguments, **options)

    def times_stored(self, vehicle):
        query = "SELECT count(*) FROM uplinks WHERE vehicle = ?"
        return self.store.database.execute(query, (vehicle,)).fetchone()[0]

    def exchange(self, frame, wait_s=0.8):
        """Send any bytes on the line. Returns the board's answer, if it gives one."""
        decoder, end = frames.Decoder(), self.target.now() + wait_s + len(frame) / 960
        self.line_port.write(frame)
        while self.target.now() < end:
            for body in decoder.feed(read_some(self.line_port)):
                if frames.encode(body) != frame:  # an adapter may echo
                    return body
        return None

    def connect(self):
        """A session of the test's own, for sending what a central never would."""
        end = CentralEnd(self.target.id, self.target.key)
        for _ in range(15):
            with contextlib.suppress(ProtocolError):
                end.accept(self.exchange(end.hello(os.urandom(12))) or b"")
                return end
        raise AssertionError("the board does not answer HELLO")

    def request(self, end, fields):
        return cbor2.loads(end.open(self.exchange(end.seal(cbor2.dumps(fields)), 2)))

    def health(self):
        health = self.request(self.connect(), {messages.ASK_HEALTH: True})[messages.HEALTH]
        return {messages.HEALTH_FIELDS[at]: value for at, value in health.items()}
