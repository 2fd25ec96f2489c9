import random

import pytest

from fingerpost_firmware.vehicle.display import describe
from fingerpost_firmware.vehicle.role import Vehicle
from fingerpost_firmware.vehicle.trip import Trip
from fingerpost_protocol import ir
from fingerpost_protocol.advisory import Advisory
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Tap, Wire


def answer(beacon, *route, status=ir.ROUTE, seconds=120, age_s=5, advisories=()):
    steps = b"".join((link | turn << 21).to_bytes(3, "little") for link, turn in route)
    return ir.Downlink(1, beacon, 1, status, seconds, age_s, steps, advisories)


@pytest.fixture
def trip():
    trip = Trip(1, 9, 0, 0, "Dock")
    trip.learn(answer(1, (1, 0), (2, ir.LEFT), (3, ir.STRAIGHT), (9, ir.RIGHT)), 0)
    return trip


def test_time_since_the_previous_beacon_runs_from_the_first_contact(trip):
    trip.learn(trip.answer, 3000)  # standing under it
    trip.ask(41_260)
    assert (trip.uplink.previous, trip.uplink.elapsed_ds, trip.passes) == (1, 413, 1)


def test_a_live_route_is_kept_over_a_stale_one_but_not_for_ever(trip):
    stale = answer(2, (2, 0), (7, ir.LEFT), (9, ir.LEFT), age_s=ir.NOT_KNOWN)
    trip.learn(stale, 60_000)
    assert describe(trip, 60_000) == "To Dock | Turn right at junction 2 | 1 min"
    trip.learn(stale, 400_000)
    assert describe(trip, 400_000).endswith(
        "left at the next junction | 2 min | Stale: no live traffic data"
    )


@pytest.mark.parametrize(
    ("status", "words"),
    [
        (ir.UNKNOWN, "Destination not known here"),
        (ir.UNREACHABLE, "No route to the destination"),
        (ir.NO_TABLE, "No guidance: beacon out of service"),
        (99, "No guidance: beacon out of service"),
    ],
)
def test_it_says_why_there_is_no_guidance(trip, status, words):
    trip.learn(answer(4, status=status), 1000)
    assert describe(trip, 1000) == f"To Dock | {words}"


def test_old_guidance_is_withdrawn(trip):
    assert describe(trip, 300_000) == "To Dock | No guidance: no beacon for 5 min"


def test_advisories_are_shown_without_control_characters(trip):
    limit = Advisory(Advisory.SPEED_LIMIT, 0, 30, "工事\x1b[2J").encode()
    trip.learn(answer(9, (9, 0), seconds=20, advisories=(limit, b"\x00")), 1000)
    expected = (
        "Destination is on this road | 1 min | Speed limit 30 km/h: 工事 [2J | Unreadable notice"
    )
    assert describe(trip, 1000) == f"To Dock | {expected}"


def test_it_tries_three_times_within_a_zone_at_70_km_h_and_each_trip_has_a_new_id():
    scheduler, heard = Scheduler(), []
    board, air = EmulatedBoard(scheduler, Vehicle, {}, random.Random(0)), Wire(scheduler, 115_200)
    air.attach(board.ir.tap)
    air.attach(Tap(lambda frame, _: heard.append(frame)))
    board.power_on()
    board.line.deliver(b"nonsense\ngo x\n\xff\n" + b"y" * 500 + b"\n", 0)
    scheduler.run_until(1)
    assert not heard
    board.line.deliver(b"GO 9\r\n", 1)
    scheduler.run_until(1.18)
    assert len(heard) >= 3
    first = board.role.trip.uplink.vehicle
    board.line.deliver(b"go 9\n", 2)
    assert board.role.trip.uplink.vehicle != first


@pytest.mark.parametrize(
    ("reply", "taken"),
    [
        (answer(3, (1, 0), (9, ir.LEFT)), True),
        (answer(3, (1, 0), (2, ir.LEFT), status=ir.PARTIAL), True),
        (answer(3, status=ir.UNREACHABLE), True),
        (answer(3, (1, 0), (8, ir.LEFT)), False),  # to somewhere else
        (answer(3, (1, 0), (9, 0), (2, 0), status=ir.PARTIAL), False),  # past the destination
        (answer(3, (1, 0), (2, 0), (1, 0), (9, 0)), False),  # in a circle
        (answer(3), False),
        (answer(3, (1, 0), status=ir.UNKNOWN), False),
        (answer(0, (1, 0), (9, ir.LEFT)), False),
    ],
)
def test_only_a_reply_that_fits_the_uplink_is_taken_and_only_one(reply, taken):
    scheduler = Scheduler()
    board = EmulatedBoard(scheduler, Vehicle, {}, random.Random(0))
    board.power_on()
    board.line.deliver(b"go 9\n", 0)
    trip, second = board.role.trip, answer(4, (5, 0), (9, ir.RIGHT))
    reply.vehicle = second.vehicle = trip.uplink.vehicle
    board.ir.deliver(second.encode_brief(), 0)  # it has no route to check
    board.ir.deliver(reply.encode(), 0)
    board.ir.deliver(second.encode(), 0)
    assert (trip.answer.beacon, trip.passes) == (3 if taken else 4, 1)
