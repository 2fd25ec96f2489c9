"""When the default diverts: cases worked on paper."""

import dataclasses
import math

import numpy as np
import pytest

from fingerpost_central.guidance.coverage import Destinations
from fingerpost_central.guidance.sent import sent_to_turns
from fingerpost_central.guidance.strategy import Situation
from fingerpost_central.network.model import Phase, Signal
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.traffic.expected import Expected
from fingerpost_central.traffic.monitor import Monitor
from fingerpost_central.traffic.probes import Pending
from fingerpost_protocol import ir
from tests.central.guidance.test_guidance import FORK, TOWN, guide_of, tables_of, times_of
from tests.support.networks import roads


def turn(network, source, target):
    turns, find = network.turns, network.find_link
    return int(np.flatnonzero((turns.source == find(source)) & (turns.target == find(target)))[0])


def pending(*vehicles):
    """Each is when it passed the one beacon, and its destination."""
    entered, destination = np.array(vehicles, dtype=np.int64).reshape(-1, 2).T
    return Pending(0 * entered, entered.astype(float), destination)


def way_after(vehicles=0, sd_s=0.0, **extra_s):
    """The link by which traffic from s is sent to t, long after it was last sent by u."""
    strategy, traffic = guide_of(FORK, "auto", [0]).strategy, Monitor(FORK, {1: 0}).assess(0, {})
    estimate = dataclasses.replace(traffic.estimate, turn_sd_s=np.full(len(FORK.turns), sd_s))
    traffic = dataclasses.replace(traffic, estimate=estimate)
    strategy.advise(Situation(0, times_of(FORK), times_of(FORK), traffic))
    traffic = dataclasses.replace(traffic, pending=pending(*[(9_990, 7)] * vehicles))
    times = times_of(FORK, **extra_s)
    (trees,) = strategy.advise(Situation(10_000, times, times, traffic)).live
    return FORK.links.ids[trees.parent[0, 7]]


def test_a_gain_must_be_larger_than_its_uncertainty():
    # By v it is 8 s further, with 9 s for its three turns. Patience is 10 s.
    assert way_after(au=50, sd_s=20) == "vb"
    assert way_after(au=50, sd_s=40) == "ub"
    assert way_after(au=90, sd_s=40) == "vb"


def test_more_are_not_sent_where_those_already_sent_will_queue():
    # A lane takes 75 vehicles in 150 s, and each one beyond that adds 2 s to each turn.
    assert way_after(vehicles=75) == "ub"
    assert way_after(vehicles=95) == "vb"


def test_vehicles_count_at_every_turn_of_their_way_until_they_are_lost():
    guide, find = guide_of(FORK, "auto", [0]), FORK.find_link
    jammed, _ = guide.routes.shortest(times_of(FORK, au=100))
    vehicles = [(990, find("bt"))] * 4 + [
        (990, find("au")),
        (100, find("bt")),
        (990, 99),
        (990, -1),
    ]
    live = [guide.strategy.stored[0], jammed]
    sent = sent_to_turns(guide.routes, live, [0.75, 0.25], pending(*vehicles), 1000)
    expected = {("sa", "au"): 4, ("au", "ub"): 3, ("ub", "bt"): 3}
    expected |= {("sa", "av"): 1, ("av", "vb"): 1, ("vb", "bt"): 1}
    assert {t: n for t, n in enumerate(sent) if n} == {
        turn(FORK, *ends): n for ends, n in expected.items()
    }


@pytest.mark.parametrize("entries", [16, 37, 1000])
def test_the_central_finds_the_entry_that_the_firmware_does(entries):
    guide, codes = guide_of(TOWN, "auto", [3, 40], entries), Destinations(TOWN, entries)
    links = np.arange(len(TOWN.links))
    for place, held in enumerate(tables_of(guide, TravelTimes.free_flow(TOWN)).values()):
        found = guide.routes.coverage.entries(np.full(len(links), place), links)
        assert found.tolist() == [held._entry(*codes.code(link)) for link in links.tolist()]


def test_a_minor_roads_exit_takes_less_the_busier_the_main_road():
    places = {"w": (-100, 0), "j": (0, 0), "e": (100, 0), "s": (0, -100)}
    tee = roads(places, ["wj", "je", "jw", "sj"])
    main, left = turn(tee, "wj", "je"), turn(tee, "sj", "jw")
    tee.turns.yields[:] = tee.turns.source == tee.find_link("sj")
    service = Expected(tee).service(np.where(np.arange(len(tee.turns)) == main, 0.25, 0.1))
    assert service.capacity[main] == 0.5
    assert service.capacity[left] == pytest.approx(0.5 * 0.7 * math.exp(-4 * 0.25))
    assert tee.turns.manoeuvre[left] == ir.LEFT
    assert np.flatnonzero(service.opposed).tolist() == [left]


def test_a_wait_inside_a_junction_blocks_it_and_serves_only_those_that_fit():
    places = {"s": (-100, 0), "a": (0, 0), "b": (21, 0), "t": (100, 0)}
    signal = Signal("a", 0, (Phase(30, "Gr"), Phase(30, "rG")), ((0, 0), (1, 1)))
    service = Expected(roads(places, ["sa", "ab", "bt"], signals=[signal])).service(np.zeros(2))
    assert service.blocking_s == pytest.approx([0, 15], abs=0.5)
    assert service.capacity == pytest.approx([0.25, 3 / 60])
