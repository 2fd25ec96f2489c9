"""Someone with an IR LED, who does all but jam, cannot keep a bus from its priority."""

import random

from fingerpost_protocol import frames, ir, priority
from fingerpost_tools.devices.board_files import enrolment, identity_files
from fingerpost_tools.emulator.unit import Unit
from fingerpost_tools.emulator.wire import Tap
from tests.support.junctions import FLEET_KEY, crossroads, layout_of
from tests.support.signal_rig import Rig

PLAIN = layout_of(crossroads())


def test_others_uplinks_and_false_requests_leave_its_challenge_good():
    rig = Rig(PLAIN)
    asked = rig.send(rig.air, ir.Uplink(9, 1, vehicle_type=priority.BUS).encode())
    for vehicle in (*range(20), 9):
        rig.send(rig.air, ir.Uplink(vehicle, 1, vehicle_type=priority.BUS).encode())
    assert not rig.send(rig.air, priority.request(bytes(32), asked, 1, priority.BUS, 1, 0))
    key = priority.vehicle_key(FLEET_KEY, 1, priority.BUS)
    request = priority.request(key, asked, 1, priority.BUS, 1, 0)
    assert rig.send(rig.air, request) == priority.grant(9)


def test_false_grants_and_answers_do_not_silence_it():
    rig, sent = Rig(PLAIN), []
    keys = enrolment(FLEET_KEY, 4, priority.BUS, {5: PLAIN}, [(5, 0)])
    unit = Unit(rig.scheduler, (1, 0), random.Random(2), identity_files(more_keys=keys))
    air, vehicle = type(rig.air)(rig.scheduler, 115_200), unit.trip.uplink.vehicle
    air.attach(Tap(lambda frame, _: sent.append(frame)))
    unit.board.after_step = None
    unit.enter(air, 1.0, lambda _: None)
    lies = frames.encode(priority.grant(vehicle)), ir.Downlink(vehicle, 3, 1, ir.UNKNOWN).encode()
    for turn in range(50):
        unit.board.ir.deliver(lies[turn % 2], rig.scheduler.now)
        rig.wait(0.02)
    assert len(sent) >= 8  # twice in the 250 ms of a signal's zone
