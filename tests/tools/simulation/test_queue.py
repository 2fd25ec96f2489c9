"""The queue engine against cases worked on paper. Roads are driven at 10 m/s."""

import numpy as np
import pytest

from fingerpost_central.network.model import Phase, Signal
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.simulation.queue.engine import QueueEngine
from fingerpost_tools.simulation.scenario import Journey, Slowdown, Trip
from tests.support.networks import roads

PLACES = {
    "a": (0, 0),
    "b": (1000, 0),
    "c": (1075, 0),
    "d": (1175, 0),
    "e": (1000, 100),
    "f": (1000, -100),
}
THROUGH, ASIDE = (0, 1, 2), (0, 3)


def road(*phases, lanes=1, offset_s=0):
    """ab, bc, cd and a side road be; with `phases`, a signal for ab to bc."""
    signals = [Signal("b", offset_s, tuple(Phase(*phase) for phase in phases), ((0, 0),))]
    return roads(
        PLACES, ["ab", "bc", "cd", "be", "fb"], lanes=lanes, signals=signals[: len(phases)]
    )


def drive(network, departures, *slowdowns):
    """Arrival times, and the engine. A departure is a time, or a time and a route."""
    scheduler, journeys = Scheduler(), []
    engine = QueueEngine(network, scheduler, 0)
    engine.slow_down(slowdowns)
    for departure in departures:
        time, route = departure if isinstance(departure, tuple) else (departure, THROUGH)
        journeys.append(Journey("", ("", ""), time))
        engine.add(Trip("", time, route[0], route[-1]), journeys[-1], route)
    scheduler.run_until(1e5)
    return np.array([journey.arrive_s for journey in journeys]), engine


def test_free_flow_is_length_over_speed_plus_turn_times():
    network = road()
    network.turns.delay_s[:] = 3
    assert drive(network, [5])[0] == [5 + 117.5 + 6]


@pytest.mark.parametrize("lanes", [1, 2])
def test_a_queue_moves_off_at_1800_an_hour_in_each_lane_after_the_start_up_delay(lanes):
    arrivals, _ = drive(road((250, "r"), (999, "G"), lanes=lanes), [0] * 60)
    assert np.sort(arrivals) - 17.5 == pytest.approx(252 + 2 * (np.arange(60) // lanes))


def test_delay_at_a_fixed_time_signal_is_websters_uniform_delay():
    # Cycle 60 s, effective green 28 - 2 + 2 s, 540 vehicles an hour against 1,800:
    # d = C (1 - g/C)^2 / (2 (1 - q/s)) = 12.2 s for a fluid. A vehicle goes at the start of
    # its 2 s of flow, not in the middle, so the 76% who stop each gain 1 s.
    departures = np.arange(900) * (3600 / 540 + 0.013)
    arrivals, _ = drive(road((28, "G"), (3, "y"), (29, "r")), departures.tolist())
    assert np.mean(arrivals - departures - 117.5) == pytest.approx(12.2 - 0.76, abs=0.2)


def test_a_saturated_signal_passes_its_green_times_the_saturation_flow():
    arrivals, _ = drive(road((28, "G"), (3, "y"), (29, "r")), [0] * 300)
    assert np.sum((arrivals > 300) & (arrivals <= 900)) == 10 * 14


def test_the_offset_delays_the_program():
    assert drive(road((30, "G"), (30, "r"), offset_s=5), [0])[0] == [125 + 2 + 17.5]


def test_a_full_link_holds_up_the_one_behind_even_those_who_would_turn_off():
    block = Slowdown(1, 0, 300)  # bc is 75 m long: room for ten
    assert drive(road(), [0] * 10 + [(30, ASIDE)], block)[0][-1] == 140
    arrivals, engine = drive(road(), [0] * 11 + [(30, ASIDE)], block)
    assert arrivals[-1] == 300 + 2 + 10  # the eleventh goes as the first leaves, and then this one
    assert engine.teleports == 0


def test_a_vehicle_stuck_for_300_s_is_pushed_on_and_counted():
    arrivals, engine = drive(road(), [0] * 11, Slowdown(1, 0, 500))
    assert (engine.teleports, len(arrivals)) == (1, 11)


def test_a_side_road_waits_for_a_gap():
    network = road()
    network.turns.yields[:] = network.turns.source == 4
    stream = [2.5 * n for n in range(20)]  # the last passes b at 147.5 s
    assert drive(network, [*stream, (95, (4, 1, 2))])[0][-1] == 147.5 + 4 + 17.5
