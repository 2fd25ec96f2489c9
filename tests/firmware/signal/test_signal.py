"""The signal role, from outside: bytes and detector edges in, lamps out."""

import itertools
import random

import pytest

from fingerpost_central.network.model import Phase
from fingerpost_firmware.signal import event_log
from fingerpost_firmware.signal.lanes import Lanes
from fingerpost_protocol import ProtocolError, events, ir, messages, plans, priority
from fingerpost_tools.devices.board_files import enrolment, identity_files
from fingerpost_tools.emulator.unit import Unit
from tests.support.junctions import (
    FLEET_KEY,
    crossroads,
    layout_of,
    with_arrow,
)
from tests.support.signal_rig import Rig

PLAIN, BUSY = layout_of(crossroads()), layout_of(with_arrow(), crossing_m=12)
SOUTH = next(n for n, lane in enumerate(PLAIN.lanes) if lane.link == 2)
SIDE = PLAIN.junction.lanes[SOUTH]
ACTUATED = [0, 0, [[0, 7, 30], [1, 7, 30]]]


def test_the_watcher_would_see_a_short_intergreen():
    hasty = [[min(seconds, 3) for seconds in row] for row in BUSY.junction.intergreen_s]
    rig = Rig(
        BUSY,
        intergreen_s=hasty,
        clearance_s=[3] * len(hasty),
        plan=[0, 0, 0, 0, BUSY.values["plan"][4]],
    )
    with pytest.raises(AssertionError, match="short"):
        rig.wait(100)


def test_a_junction_whose_stage_has_a_conflict_lights_nothing():
    with pytest.raises(ProtocolError):
        Rig(PLAIN, stages=[(1 << len(PLAIN.junction.kinds)) - 1, PLAIN.junction.stages[1]])


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ([0, 0, [[0, 3, 30], [1, 7, 30]]], plans.SHORT_GREEN),
        ([0, 0, [[0, 7, 300], [1, 7, 30]]], plans.LONG_GREEN),
        ([0, 0, [[0, 7, 30]]], plans.STARVED),
        ([20, 0, [[0, 7, 7], [1, 7, 7]]], plans.WRONG_CYCLE),
        ([0, 0, [[0, 7, 30], [5, 7, 30]]], plans.MALFORMED),
    ],
)
def test_an_unsafe_plan_is_refused_with_its_reason(fields, reason):
    assert Rig(PLAIN).plan(fields)[:4] == [0, 7, reason, plans.STORED]


def test_a_fixed_plan_slides_to_its_offset_and_lapses_to_the_stored_one():
    rig, timing = Rig(PLAIN), PLAIN.fixed([30, 15], 1_000_000_023)
    rig.plan([timing.cycle_s, timing.start_s, list(map(list, timing.steps))], 400)
    rig.wait(900)
    changes, first = rig.watcher.changes, PLAIN.junction.stages[0]
    starts = [time for time, (_, _, green) in changes if green == first]
    cycles = [round(b - a) for a, b in itertools.pairwise(starts)]
    assert all(0.75 < cycle / timing.cycle_s < 1.3 for cycle in cycles[:6])
    late_s = (starts[6] - timing.start_s + 1) % timing.cycle_s - 1
    assert (cycles[5], late_s) == (timing.cycle_s, pytest.approx(0, abs=1))
    assert cycles[-1] == PLAIN.own.cycle_s != timing.cycle_s


def test_green_rests_until_called_and_is_extended_up_to_the_bound():
    rig = Rig(PLAIN)
    rig.plan(ACTUATED)
    rig.wait(100)
    assert not rig.watcher.green & SIDE
    rig.board.sense(SOUTH, True)
    assert rig.until_green(SIDE) < 8
    rig.stream(SOUTH, 100)
    rig.board.sense(0, True)
    assert rig.until_green(PLAIN.junction.lanes[0]) == pytest.approx(30 + PLAIN.changes_s[0], abs=1)


def test_a_lane_whose_detector_chatters_is_recalled_and_reported():
    rig = Rig(PLAIN)
    rig.plan(ACTUATED)
    for _ in range(30):
        rig.board.sense(SOUTH, True)
        rig.board.sense(SOUTH, False)
        rig.wait(0.07)
    rig.wait(1)
    rig.board.detectors[SOUTH].edge = lambda *_: None
    for _ in range(3):
        rig.board.sense(0, True)
        rig.until_green(PLAIN.junction.lanes[0], 60)
        rig.board.sense(0, False)
        rig.until_green(SIDE, 30)
    assert rig.request({})[plans.SIGNAL][5] == [SOUTH]


def test_an_internal_fault_flashes_until_a_reset_and_is_reported():
    rig = Rig(BUSY)
    rig.wait(20)
    seen = rig.board.on_lamps = []
    rig.board.on_lamps = seen.append
    rig.board.role.fault(ValueError("broken"))
    assert rig.plan(BUSY.values["plan"][2:])[3] == plans.FLASHING
    rig.wait(100)
    assert {(red, bool(yellow), green) for red, yellow, green in seen} == {
        (0, True, 0),
        (0, False, 0),
    }


def test_no_room_for_the_event_log_is_reported_and_the_lamps_carry_on(monkeypatch):
    monkeypatch.setattr(event_log, "RING_EVENTS", 1 << 60)
    rig = Rig(PLAIN)
    assert events.EVENTS not in rig.request({events.WANT_EVENTS: [0, 10]})
    health = rig.request({messages.ASK_HEALTH: True})[messages.HEALTH]
    assert "MemoryError" in health[messages.HEALTH_FIELDS.index("last_fault")]
    assert rig.until_green(SIDE) < PLAIN.own.cycle_s


def waiting_rig():
    """The main road has just turned green, and has traffic for a long time."""
    rig = Rig(PLAIN, revoked=[13])
    rig.plan([0, 0, [[0, 7, 60], [1, 7, 30]]])
    rig.board.sense(0, True)
    rig.until_green(PLAIN.junction.lanes[0])
    rig.board.sense(SOUTH, True)
    rig.stream(0, 300)
    return rig


def test_an_emergency_vehicle_ends_a_green_at_its_minimum_and_a_bus_later():
    waits = []
    for rank in (priority.EMERGENCY, priority.BUS, None):
        rig = waiting_rig()
        assert rank is None or rig.ask(SIDE, rank)[1]
        waits.append(rig.until_green(SIDE) - PLAIN.changes_s[1])
    assert waits[0] == pytest.approx(7, abs=1)
    assert waits[0] < waits[1] < waits[2] == pytest.approx(60, abs=1)


def test_an_ambulance_is_not_taken_for_the_bus_that_has_its_number():
    rig = waiting_rig()
    rig.ask(SIDE, priority.BUS)
    rig.wait(3)
    rig.ask(SIDE, priority.EMERGENCY)
    assert rig.until_green(SIDE) - PLAIN.changes_s[1] == pytest.approx(4, abs=1)


def test_a_recording_a_wrong_key_a_revoked_unit_and_an_uplink_get_nothing():
    recorded, granted = waiting_rig().ask(SIDE, priority.EMERGENCY)
    rig = waiting_rig()
    rig.board.role.station.unique(1)
    rig.send(rig.air, ir.Uplink(9, 1, vehicle_type=priority.EMERGENCY).encode())
    assert granted
    assert rig.send(rig.air, recorded) is None
    assert not rig.ask(SIDE, priority.EMERGENCY, key=bytes(32))[1]
    assert not rig.ask(SIDE, priority.EMERGENCY, number=13)[1]
    assert rig.until_green(SIDE) > 55
    again, _ = rig.ask(SIDE)
    assert rig.send(rig.air, again) is None


def test_an_enrolled_unit_holds_its_green_until_it_has_passed():
    rig = Rig(PLAIN)
    rig.plan(ACTUATED)
    rig.until_green(PLAIN.junction.lanes[0])
    keys = enrolment(FLEET_KEY, 4, priority.BUS, {5: PLAIN}, [(5, 0)])
    unit = Unit(rig.scheduler, (1, 0), random.Random(2), identity_files(more_keys=keys))
    unit.enter(rig.air, 0.25, lambda _: None)
    rig.board.sense(SOUTH, True)
    rig.wait(25)
    assert not rig.watcher.green & SIDE
    unit.enter(rig.air, 0.25, lambda _: None)
    assert rig.until_green(SIDE) < 8


def held_up_turn(gap_every_s=200, **changes):
    """The stages that follow, and when, if a left turn stands while east and south have traffic."""
    states = ["GGgGgGrrrrrr", "GGgyyyrrrrrr", "GGGrrrrrrrrr", "yyyrrrrrrrrr"]
    states += ["rrrrrrgGGGgG", "rrrrrryyyyyy"]
    layout = layout_of(crossroads(phases=map(Phase, [20, 4, 6, 3, 15, 3], states)))
    lane_on = {lane.link: at for at, lane in enumerate(layout.lanes)}
    rig, stages = Rig(layout, **changes), layout.junction.stages
    rig.plan([0, 0, [[0, 5, 40], [1, 5, 40], [2, 5, 40]]])
    rig.until_green(layout.junction.lanes[lane_on[1]])
    began = rig.scheduler.now
    rig.board.sense(lane_on[0], True)
    for at_s in range(gap_every_s, 100, gap_every_s):
        rig.scheduler.at(began + at_s, rig.board.sense, lane_on[0], False)
        rig.scheduler.at(began + at_s + 1, rig.board.sense, lane_on[0], True)
    for link in (1, 2):
        rig.stream(lane_on[link], 100)
    rig.wait(100)
    shown = [(time - began, green) for time, (_, _, green) in rig.watcher.changes if time > began]
    return [(stages.index(green), at_s) for at_s, green in shown if green in stages[1:]]


def test_a_turn_that_finds_no_gap_gets_its_arrow_before_the_cross_traffic():
    (first, at_s), (second, _), *_ = held_up_turn()
    assert (first, second) == (1, 2)
    assert at_s > 20


def test_a_turn_that_is_finding_gaps_calls_no_arrow():
    assert {stage for stage, _ in held_up_turn(gap_every_s=10)} == {2}


def test_a_bus_lane_ends_a_thin_stream_that_a_car_would_wait_for():
    def wait_s(transit):
        rig = Rig(PLAIN, transit=transit << SOUTH)
        rig.plan(ACTUATED)
        rig.wait(40)
        rig.stream(0, 60)
        rig.wait(6)
        rig.board.sense(SOUTH, True)
        return rig.until_green(SIDE)

    assert wait_s(False) > wait_s(True) + 5
    assert wait_s(True) < 10


def test_a_queue_that_blocks_another_signal_ends_a_green_at_its_minimum():
    first, at_s = held_up_turn(inner=1)[0]
    assert (first, at_s) == (1, pytest.approx(5 + 4, abs=1))


def test_a_slow_processor_shortens_no_yellow(monkeypatch):
    def slowed(work):
        def slow(*arguments):
            spent_ms[0] += 50
            return work(*arguments)

        return slow

    rig, spent_ms = Rig(PLAIN), [0]
    ticks_ms = rig.board.ticks_ms
    rig.board.ticks_ms = lambda: ticks_ms() + spent_ms[0]
    rig.watcher.now = lambda: rig.scheduler.now + spent_ms[0] / 1000
    monkeypatch.setattr(Lanes, "__init__", slowed(Lanes.__init__))
    monkeypatch.setattr(Lanes, "update", slowed(Lanes.update))
    rig.watcher.changes.clear()
    rig.reset()
    rig.wait(200)
    pairs = itertools.pairwise(rig.watcher.changes)
    yellows_s = [end - start for (start, lamps), (end, _) in pairs if lamps[1]]
    assert len(yellows_s) > 3
    assert min(yellows_s) > min(PLAIN.junction.clearance_s) - 0.002
