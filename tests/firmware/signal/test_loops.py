"""Detectors that fail, and the reasons that greens end."""

import dataclasses
import itertools

import pytest

from fingerpost_central.network.model import Movement, Phase
from fingerpost_central.network.movements import movements_of
from fingerpost_protocol import plans, priority
from tests.support.junctions import crossroads, layout_of
from tests.support.signal_rig import Rig

PLAIN = layout_of(crossroads())
LANES = len(PLAIN.lanes)
SOUTH = next(n for n, lane in enumerate(PLAIN.lanes) if lane.link == 2)
SIDE = PLAIN.junction.lanes[SOUTH]


def actuated():
    rig = Rig(PLAIN)
    rig.plan([0, 0, [[0, 7, 30], [1, 7, 30]]], 3600)
    return rig


def traffic(rig, channels, seconds, every_s=8):
    for at in range(0, seconds, every_s):
        for channel in channels:
            rig.scheduler.at(rig.scheduler.now + at, rig.board.sense, channel, True)
            rig.scheduler.at(rig.scheduler.now + at + 0.5, rig.board.sense, channel, False)


def failed(rig):
    return plans.Status(*rig.request({})[plans.SIGNAL]).failed


def ends(rig):
    return plans.Ends(*rig.request({})[plans.ENDS])


@pytest.mark.parametrize("stuck", [False, True])
@pytest.mark.parametrize(("bad", "good"), [(SOUTH, SOUTH + LANES), (SOUTH + LANES, SOUTH)])
def test_a_dead_or_stuck_loop_is_found_from_its_partner_in_minutes_and_forgiven(bad, good, stuck):
    rig = actuated()
    rig.board.sense(bad, stuck)
    traffic(rig, [good], 180)
    rig.wait(180)
    assert failed(rig) == [bad]
    rig.board.sense(bad, False)
    rig.wait(1)
    traffic(rig, [good, bad], 10)
    rig.wait(10)
    assert failed(rig) == []


def test_with_both_its_loops_dead_a_lane_is_found_from_the_others_and_goes_on_recall():
    rig = actuated()
    traffic(rig, [0, LANES], 2400, 4)
    traffic(rig, [SOUTH, SOUTH + LANES], 1200)
    rig.wait(1200)
    assert failed(rig) == []
    rig.wait(360)
    assert failed(rig) == [SOUTH]
    rig.until_green(PLAIN.junction.lanes[0])
    assert rig.until_green(SIDE) < 45


def test_a_quiet_night_fails_no_loop_and_no_red_passes_two_minutes():
    rig, longest_s = actuated(), 0
    for _ in range(3000):
        rig.wait(1)
        longest_s = max(longest_s, *map(rig.watcher.red_s, range(len(PLAIN.junction.kinds))))
    assert 100 < longest_s <= 120
    assert failed(rig) == []
    assert ends(rig).last == plans.LONGEST_RED


def test_a_vehicle_that_the_stop_line_misses_keeps_its_call():
    rig = actuated()
    rig.stream(0, 100)
    rig.wait(8)
    traffic(rig, [SOUTH + LANES], 1)
    assert rig.until_green(SIDE) < 40


@pytest.mark.parametrize(
    ("busy", "rank", "reason"),
    [
        (False, None, plans.GAP_OUT),
        (True, None, plans.MAX_OUT),
        (True, priority.BUS, plans.PRIORITY),
        (True, priority.EMERGENCY, plans.PREEMPTION),
    ],
)
def test_the_board_reports_why_a_green_ended(busy, rank, reason):
    rig = actuated()
    rig.board.sense(0, True)
    rig.until_green(PLAIN.junction.lanes[0])
    rig.stream(0, 100 if busy else 4)
    rig.board.sense(SOUTH, True)
    if rank:
        rig.ask(SIDE, rank)
    rig.until_green(SIDE)
    assert ends(rig).last == reason
    assert ends(rig).counts == [int(n == reason) for n in range(plans.END_REASONS)]


def with_walk():
    states = ["GGgGgGrrrrrrG", "GGgGgGrrrrrrr", "yyyyyyrrrrrrr", "rrrrrrgGGGgGr", "rrrrrryyyyyyr"]
    network = crossroads(phases=map(Phase, [20, 5, 3, 15, 3], states))
    ways = (
        *movements_of(network, network.signals[0]),
        Movement(12, "crossing", 12, 1.2, (7,), "c"),
    )
    signal = dataclasses.replace(network.signals[0], movements=ways)
    layout = layout_of(dataclasses.replace(network, signals=(signal,)))
    walk, main, button = 1 << layout.heads[12].group, layout.junction.lanes[0], len(layout.lanes)
    rig = Rig(layout)
    rig.plan([0, 0, [[0, 5, 30], [1, 5, 30]]])
    return rig, walk, main, button


def test_a_walk_clears_while_vehicles_still_extend_the_green():
    rig, walk, main, _ = with_walk()
    rig.until_green(walk)
    rig.stream(0, 22)
    rig.wait(1)
    rig.board.sense(SOUTH, True)
    rig.wait(15)
    assert (rig.watcher.green & walk, rig.watcher.green & main) == (0, main)
    rig.wait(6)
    assert rig.until_green(rig.layout.junction.lanes[SOUTH]) < 8  # 2 s to gap out, and a yellow


def test_a_walk_is_left_out_until_it_is_called_or_its_red_would_be_too_long():
    rig, walk, main, button = with_walk()
    traffic(rig, [0, SOUTH], 1000, 5)
    rig.wait(600)
    greens = [green for _, (_, _, green) in rig.watcher.changes]
    begun = [now & ~before for before, now in itertools.pairwise(greens)]
    walks, rounds = (sum(bool(new & groups) for new in begun) for groups in (walk, main))
    assert 600 / 130 < walks < rounds / 2
    rig.until_green(walk)
    rig.until_green(rig.layout.junction.lanes[SOUTH])
    traffic(rig, [button], 1)
    assert rig.until_green(walk) < 20
    rig.wait(9.5)
    assert rig.watcher.green & walk  # for the 10 s that it takes to cross
