"""The queue engine against cases worked on paper.

Roads are driven at 10 m/s, by drivers who never dawdle, speed up at 2 m/s² and brake at 5 m/s².
A vehicle takes 7.5 m of a queue, and starts with its front 5 m along its first link.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fingerpost_central.network.model import Phase, Signal
from fingerpost_central.network.town import make_town
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand.generator import Generator
from fingerpost_tools.simulation.drivers import Fleet
from fingerpost_tools.simulation.queue.traffic import QueueTraffic
from fingerpost_tools.simulation.scenario import Slowdown, Stop, Trip
from fingerpost_tools.simulation.vehicles import Vehicle
from tests.support.networks import roads

PLACES = {
    "a": (0, 0),
    "b": (1005, 0),
    "c": (1080, 0),
    "d": (1180, 0),
    "e": (1005, 100),
    "f": (1005, -105),
}
THROUGH, ASIDE = (0, 1, 2), (0, 3)
STEADY = Vehicle(accel=2, decel=5, spread=0, dawdle=0)
START_UP_S, FROM_REST_S = 0.5, 2.5  # the second is v / 2a
TOWN = make_town()


def road(*phases, lanes=1, offset_s=0, side_road=False):
    """ab, bc, cd and be; with `phases`, a signal for ab to bc; and perhaps fb, which gives way."""
    signals = [Signal("b", offset_s, tuple(Phase(*phase) for phase in phases), ((0, 0),))]
    links = ["ab", "bc", "cd", "be", *["fb"] * side_road]
    network = roads(PLACES, links, lanes=lanes, signals=signals[: len(phases)])
    network.turns.yields[:] = network.turns.source == 4
    return network


def start(network):
    scheduler = Scheduler()
    return scheduler, QueueTraffic(network, scheduler, None, Fleet(), RouteChoice(network))


def drive(network, departures, *slowdowns):
    """Arrival times, and the engine. A departure is a time, or that, a route and more of a trip."""
    (scheduler, traffic), journeys = start(network), []
    traffic.engine.slow_down(slowdowns)
    for departure in departures:
        time, route, more = (
            (*departure, {})[:3] if np.iterable(departure) else (departure, THROUGH, {})
        )
        trip = Trip("", time, route[0], route[-1], route, STEADY)._replace(**more)
        journeys += traffic.add([trip])
    scheduler.run_until(7000)
    return np.array([journey.arrive_s for journey in journeys]), traffic.engine


def test_free_flow_is_length_over_speed_plus_turn_times():
    network = road()
    network.turns.delay_s[:] = 3
    assert drive(network, [5])[0] == pytest.approx([5 + 117.5 + 6])


def test_starting_and_stopping_take_time():
    assert drive(road(), [(0, THROUGH, {"depart_speed": 0})])[0] == [117.5 + FROM_REST_S]
    halting = (0, THROUGH, {"stops": (Stop(0, 500, 20),)})
    assert drive(road(), [halting])[0] == pytest.approx([117.5 + 1 + 20 + FROM_REST_S], abs=0.01)


@pytest.mark.parametrize("lanes", [1, 2])
def test_a_queue_moves_off_by_newells_rule_in_each_lane(lanes):
    # Each starts a second after the one before, and has 7.5 m further to go.
    arrivals, _ = drive(road((250, "r"), (999, "G"), lanes=lanes), [0] * 60)
    place = np.arange(60) // lanes
    expected = 250 + START_UP_S + FROM_REST_S + 17.5 + place * 1.75
    assert np.sort(arrivals) == pytest.approx(expected, abs=0.2)


def test_delay_at_a_fixed_time_signal_is_websters_uniform_delay():
    # Cycle 60 s, effective green 28 - 3 + 1.5 s, 540 vehicles an hour against 3600 / 1.75:
    # d = C (1 - g/C)^2 / (2 (1 - q/s)) = 12.7 s for a fluid. A vehicle goes at the start of
    # its 1.75 s of flow, not in the middle, so the 76% who stop each gain half of that.
    departures = np.arange(900) * (3600 / 540 + 0.013)
    arrivals, _ = drive(road((28, "G"), (3, "y"), (29, "r")), departures.tolist())
    assert np.mean(arrivals - departures - 117.5) == pytest.approx(12.7 - 0.66, abs=0.3)


def test_a_saturated_signal_passes_those_who_reach_the_line_in_time():
    # The nth behind the first crosses at 0.5 + 2.5 + 1.75 n s, and the last may at 28 + 1.5 s.
    arrivals, _ = drive(road((28, "G"), (3, "y"), (29, "r")), [0] * 300)
    assert np.sum((arrivals > 300) & (arrivals <= 900)) == 10 * 16


def test_the_offset_delays_the_program():
    arrivals, _ = drive(road((30, "G"), (30, "r"), offset_s=5), [0])
    assert arrivals == pytest.approx([125 + START_UP_S + FROM_REST_S + 17.5])


def test_a_stated_capacity_changes_the_headway_in_proportion():
    network = road()
    network.links.capacity_vph[1] = 900
    assert np.diff(drive(network, [0] * 30)[0])[-1] == pytest.approx(2 * 1.75)


def test_nobody_overtakes_but_in_another_lane():
    slow = (0, THROUGH, {"vehicle": STEADY._replace(max_speed=5)})
    assert drive(road(), [slow, 10])[0][1] > 235
    assert drive(road(lanes=2), [slow, 10])[0] == pytest.approx([235, 127.5])


def test_a_full_link_holds_up_the_one_behind_even_those_who_would_turn_off():
    block = Slowdown(1, 0, 300)  # bc is 75 m long: room for ten
    assert drive(road(), [0] * 10 + [(30, ASIDE)], block)[0][-1] < 142
    arrivals, engine = drive(road(), [0] * 11 + [(30, ASIDE)], block)
    # The room that the first leaves takes a second to pass each of the other nine.
    assert arrivals[-1] == pytest.approx(300 + 9 + 1.75 + FROM_REST_S + 10, abs=0.1)
    assert engine.teleports == 0


def test_a_vehicle_stuck_for_300_s_is_pushed_on_and_counted():
    arrivals, engine = drive(road(), [0] * 11, Slowdown(1, 0, 500))
    assert (engine.teleports, len(arrivals)) == (1, 11)


def test_a_side_road_waits_for_a_gap_and_the_main_road_does_not():
    stream = [2.5 * n for n in range(20)]  # the last passes b at 147.5 s
    arrivals, _ = drive(road(side_road=True), [*stream, (95, (4, 1, 2))])
    assert arrivals[:-1] == pytest.approx(np.add(stream, 117.5 + 1.4))  # the junction is 14 m wide
    assert 147.5 + 1 < arrivals[-1] - FROM_REST_S - 18.4 < 147.5 + 4


@pytest.mark.slow
@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.floats(0.3, 4))
def test_every_vehicle_arrives_and_gives_all_its_room_back_however_it_is_diverted(seed, scale):
    scheduler, traffic = start(TOWN)
    journeys = traffic.add(Generator(TOWN, seed).trips(0, 120, scale))
    scheduler.at(60, traffic.close, list(range(seed % 7, len(TOWN.links), 23)))
    assert scheduler.run_while(lambda: traffic.engine.on_the_way, 7200, 60)
    for journey in journeys:
        assert journey.left_s == sorted(journey.left_s)
        assert (TOWN.turn_between(journey.links[:-1], journey.links[1:]) >= 0).all()
        assert journey.arrive_s - journey.depart_s >= journey.free_s
    for link in traffic.engine.links:
        for lane in link.lanes:
            room_m = lane.room_m + sum(metres for _, metres in lane.freed)
            assert (len(lane.cars), room_m) == (0, pytest.approx(link.length_m))
