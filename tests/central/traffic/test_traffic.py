"""Link times, detector faults and incidents on a road worked on paper. It is driven at 10 m/s."""

import itertools

import numpy as np
import pytest

from fingerpost_central.model.observations import Count, Observations, Passage
from fingerpost_central.network.model import Phase, Signal
from fingerpost_central.traffic.monitor import Monitor
from tests.support.networks import roads

PLACES = {
    "a": (0, 0),
    "b": (200, 0),
    "c": (500, 0),
    "d": (600, 0),
    "e": (800, 0),
    "f": (500, 200),
    "g": (999, 0),
}
AB, BC, CD, DE, CF, EG = range(6)
BEACONS = {1: AB, 2: BC, 3: DE, 4: CF}  # cd has none
USUAL_S = pytest.approx(35)  # on bc: 30 s, 15% more, and half a second for its junction


class Road:
    def __init__(self, signals=()):
        self.network = roads(PLACES, ["ab", "bc", "cd", "de", "cf", "eg"], signals=signals)
        self.network.turns.yields[:] = False
        self.monitor, self.vehicles = Monitor(self.network, BEACONS), itertools.count(1)

    def drive(self, at, seconds, to=4, said=None):
        """Enter bc at `at`, and reach beacon `to` so many seconds later; with None, never."""
        vehicle, destination = next(self.vehicles), (CF if to == 4 else EG) + 1
        passages = [
            Passage(at - 22, 1, vehicle, 0, None, destination, 1),
            Passage(at, 2, vehicle, 1, 22, destination, 1),
        ]
        if seconds:
            passages.append(Passage(at + seconds, to, vehicle, 2, said or seconds, destination, 1))
        self.monitor.observe(Observations(passages))

    def count(self, board, minutes, *lanes):
        """Each lane is its vehicles a minute and its occupancy."""
        for minute in minutes:
            counts = [Count(60 * minute, board, n, 60, *lane) for n, lane in enumerate(lanes)]
            self.monitor.observe(Observations(counts=counts))

    def assess(self, now, silent=(), profile_s=None):
        return self.monitor.assess(
            now, {board: now for board in BEACONS if board not in silent}, profile_s
        )

    def seconds(self, now, link=BC, **options):
        return self.assess(now, **options).estimate.link_s[link]


@pytest.fixture
def road():
    return Road()


def test_probes_move_the_time_and_narrow_it_and_then_fade_back_to_the_profile(road):
    before = road.assess(0).estimate
    assert before.link_s[BC] == USUAL_S
    for at in range(0, 600, 20):
        road.drive(at, 34)
    # Not half, since no probe takes the way into cd. The next test has that.
    assert road.assess(650).estimate.link_sd_s[BC] < 0.7 * before.link_sd_s[BC]
    for at in range(600, 1500, 20):
        road.drive(at, 90)
    # It stops short of 90 s: the last drive is fading, and what was expected keeps some weight.
    assert 0.85 * 90 < road.seconds(1580) < 90
    profile_s = np.where(np.arange(6) == BC, 45, np.nan)
    assert road.seconds(3300, profile_s=profile_s) == pytest.approx(45, abs=0.5)


def test_probes_on_every_way_out_halve_the_deviation(road):
    before_s = road.assess(0).estimate.link_sd_s[BC]
    for at in range(0, 600, 20):
        road.drive(at, 34, to=4)
        road.drive(at + 3, 46, to=3)
    assert road.assess(650).estimate.link_sd_s[BC] < before_s / 2


def test_logs_that_come_late_and_in_any_order_give_the_same_times():
    at_once, by_beacon, passages = Road(), Road(), []
    observe = at_once.monitor.observe
    at_once.monitor.observe = lambda seen: passages.extend(seen.passages)
    for at in range(30, 600, 20):
        at_once.drive(at, 60 + at % 7 if at < 500 else None)
    observe(Observations(passages))
    for beacon in (4, 1, 2):
        by_beacon.monitor.observe(Observations([p for p in passages if p.beacon == beacon]))
        by_beacon.monitor.watch(700, {})
    assert by_beacon.seconds(700) == pytest.approx(at_once.seconds(700))
    assert by_beacon.seconds(700) > 50


def test_a_delay_on_one_way_out_is_not_charged_to_the_other(road):
    for at in range(0, 900, 15):
        road.drive(at, 34, to=4)
        road.drive(at + 5, 110, to=3)
    times = road.assess(1000).estimate.times
    left, on = road.network.turn_between(np.array([BC, BC]), np.array([CF, CD]))
    assert times.link_s[BC] + times.turn_s[left] == pytest.approx(34, abs=3)
    assert times.link_s[[BC, CD]].sum() + times.turn_s[on] == pytest.approx(110, abs=10)


@pytest.mark.parametrize("others", [0, 20])
@pytest.mark.parametrize(
    "oddity",
    [
        lambda road: road.drive(200, 400),  # parks, then drives on
        lambda road: road.drive(200, None),  # parks for good
        lambda road: [road.drive(at, 34, said=500) for at in (610, 615, 620)],  # lies
        lambda road: road.monitor.observe(  # never passed where it says
            Observations([Passage(600 + n, 4, 900 + n, 2, 300, CF + 1, 2) for n in range(30)])
        ),
        lambda road: road.monitor.observe(  # missed a beacon
            Observations(
                [Passage(300, 1, 99, 0, None, CF + 1, 1), Passage(600, 4, 99, 1, 300, CF + 1, 1)]
            )
        ),
        lambda road: road.monitor.observe(  # stands at a beacon and makes up ids
            Observations([Passage(100 + n, 2, 900 + n, 1, 22, CF + 1, 1) for n in range(30)])
        ),
    ],
)
def test_one_odd_vehicle_moves_nothing(oddity, others):
    plain, odd = Road(), Road()
    for road, at in itertools.product((plain, odd), range(others)):
        road.drive(30 * at, 36)
    oddity(odd)
    assert odd.seconds(700) == pytest.approx(plain.seconds(700), abs=0.01)


def test_a_queue_from_which_nobody_emerges_is_slow_and_an_incident_unless_the_line_is_down(road):
    for at in range(0, 300, 30):
        road.drive(at, 34)
    for at in (300, 330, 360):
        road.drive(at, None)
    assert road.seconds(630, silent=[3]) < 40
    traffic = road.assess(630)
    assert traffic.estimate.link_s[BC] > 150
    assert traffic.incidents == [(BC, 630)]
    road.drive(640, 40)
    assert road.assess(700).incidents == []


def test_from_detectors_alone_a_full_link_takes_its_length_over_the_queues_speed(road):
    road.count(2, range(10), (10, 0.1))
    assert road.seconds(540) == USUAL_S
    road.count(2, range(10, 25), (6, 0.65))  # 6.5 m a vehicle, 0.1 a second, 65% of the time: 1 m/s
    assert road.seconds(1440) == pytest.approx(300, rel=0.01)


def test_only_the_head_of_a_standing_queue_is_an_incident(road):
    for board in (1, 2):
        road.count(board, range(5), (10, 0.1))
        road.count(board, range(5, 9), (0, 1.0))
    assert [incident.link for incident in road.assess(480).incidents] == [BC]


def mean_wait_s(a_minute):
    """Of vehicles that arrive at random, and leave 2 s apart in the first half of each minute."""
    arrivals = np.random.default_rng(0).exponential(60 / a_minute, 20_000).cumsum()
    free, waits_s = 0.0, []
    for arrives in arrivals.tolist():
        leaves = max(arrives, free)
        leaves += 60 - leaves % 60 if leaves % 60 >= 30 else 0
        waits_s.append(leaves - arrives + 4 * (leaves > arrives))  # a stop costs 4 s more
        free = leaves + 2
    return np.mean(waits_s)


def test_a_signal_costs_websters_delay_for_the_counted_flow():
    road = Road([Signal("b", 0, (Phase(30, "G"), Phase(30, "r")), ((0, 0),))])
    road.count(1, range(60), (9, 0.05))
    # Load 0.6: 71% stop, for 15 s and 4 s more; chance arrivals add 0.6 / (2 * 0.25 * 0.4) s.
    delay_s = road.seconds(3540, AB) - 23
    assert delay_s == pytest.approx(19 / 1.4 + 3, abs=0.05)
    # Webster took a tenth off his two terms to meet his own simulations.
    assert 0.9 * delay_s == pytest.approx(mean_wait_s(9), rel=0.05)


def test_a_short_approach_passes_most_of_its_signals_delay_to_the_link_behind():
    def delays_s(approach_m):
        places = {"a": (0, 0), "b": (400 - approach_m, 0), "c": (400, 0), "d": (600, 0)}
        signal = Signal("c", 0, (Phase(30, "G"), Phase(30, "r")), ((1, 0),))
        network = roads(places, ["ab", "bc", "cd"], signals=[signal])
        network.turns.yields[:] = False
        link_s = Monitor(network, {}).assess(0, {}).estimate.link_s
        return (link_s - 1.15 * network.links.free_s)[:2]

    long, short = delays_s(200), delays_s(8)
    assert long[0] < 0.1 < 10 < long[1]
    assert short.sum() == pytest.approx(long.sum(), abs=0.1)
    assert short[0] / short.sum() == pytest.approx(np.exp(-8 / 16), abs=0.01)  # a queue of 16 m


def test_a_queue_that_grows_is_seen_before_any_probe_has_come_out_of_it(road):
    road.count(2, range(8), (6, 0.06))
    for at in range(0, 300, 30):
        road.drive(at, 35)
    before_s = road.seconds(340)
    for at in (350, 355):
        road.drive(at, None)
    assert road.seconds(375) == pytest.approx(before_s, abs=2)
    assert 60 < road.seconds(435) < 1.4 * 80  # both have now waited for 80 s


def test_a_jam_that_has_cleared_is_soon_forgotten(road):
    for at in range(0, 300, 30):
        road.drive(at, 400)
    assert road.seconds(680) > 300
    for at in range(700, 1260, 30):
        road.drive(at, 35)
    assert road.seconds(1290) < 42


def test_failed_detectors_are_flagged_and_ignored_until_they_work(road):
    for board in BEACONS:
        road.count(board, range(10), (10, 0.1), (10, 0.1))
    road.count(1, range(10, 20), (10, 0.1), (0, 0.0))
    road.count(2, range(10, 20), (10, 0.1), (0, 1.0))
    road.count(3, range(10, 20), (10, 0.1), (200, 0.5))
    road.count(4, range(10, 20), (0, 0.0), (0, 0.0))  # a quiet road is no fault
    traffic = road.assess(1140)
    assert traffic.detector_faults == {(1, 1): "dead", (2, 1): "stuck", (3, 1): "chattering"}
    assert traffic.estimate.link_s[BC] == USUAL_S
    for at in (1150, 1160, 1170):
        road.drive(at, 20)
    road.count(4, [20], (0, 0.0), (0, 0.0))  # but not once equipped vehicles have passed
    road.count(2, [20], (10, 0.1), (8, 0.1))
    assert road.assess(1200).detector_faults.keys() == {(1, 1), (3, 1), (4, 0), (4, 1)}


def test_the_cycle_has_turning_flows_and_od(road):
    for n, at in enumerate(range(30, 1750, 60)):
        road.drive(at, 40, to=4 if n % 4 else 3)
    for board, vehicles in ((1, 12), (2, 12), (3, 3), (4, 9)):
        road.count(board, range(1, 31), (vehicles, 0.05))
    traffic = road.assess(1800)
    turns = road.network.turn_between(np.array([BC, BC, CD]), np.array([CF, CD, DE]))
    assert traffic.vph_of(turns) == pytest.approx([540, 180, 180], rel=0.03)
    od = traffic.od_vph
    assert (od.origin.tolist(), od.destination.tolist()) == ([AB, AB], [CF, EG])
    assert od.trips == pytest.approx([540, 180], rel=0.05)


@pytest.mark.parametrize("stay_s", [None, 600])
@pytest.mark.parametrize("a_minute", [None, 0, 0.5, 8])
def test_two_cars_that_park_raise_no_incident(a_minute, stay_s):
    """With no detectors, on a quiet night, and among traffic of which nobody else is equipped."""
    road = Road()
    road.drive(500, 34)
    for at in (700, 760):
        road.drive(at, stay_s)
    for minute in range(1, 25):
        if a_minute is not None:
            passing = int(a_minute * minute) - int(a_minute * (minute - 1))
            for board, parking in zip(BEACONS, (1, 1, 0, 0), strict=True):
                vehicles = passing * (board != 3) + parking * (minute in (12, 13))
                road.count(board, [minute], (vehicles, 0.01 * vehicles))
        if minute > 13 and (not stay_s or minute > 22):
            traffic = road.assess(60 * minute)
            assert traffic.incidents == []
            if a_minute in (0, 0.5) or (a_minute is None and not stay_s):
                assert traffic.estimate.link_s[BC] < 40


@pytest.mark.parametrize("a_minute", [0.5, 1, 2])
@pytest.mark.parametrize("seed", range(5))
def test_nor_do_they_in_the_chance_gaps_of_a_quiet_night(road, a_minute, seed):
    rng, parking = np.random.default_rng(seed), [905, 950]
    for at in parking:
        road.drive(at, None)
    passing = rng.uniform(0, 1800, rng.poisson(30 * a_minute))
    left, entering = rng.random(len(passing)) < 0.5, np.append(passing, parking)
    times = {1: entering - 22, 2: entering, 3: passing[~left] + 40, 4: passing[left] + 34}
    for minute in range(1, 31):
        for board, at in times.items():
            vehicles = np.count_nonzero(at // 60 == minute - 1)
            road.count(board, [minute], (vehicles, 0.01 * vehicles))
        assert minute < 16 or road.assess(60 * minute + 1).incidents == []


def incidents_once_cf_goes_quiet(overdue):
    """Half of bc's traffic turns into cf, until 900 s. Those in `overdue` then never come out."""
    road, found = Road(), []
    for at in range(30, 860, 40):
        road.drive(at, 34, to=4 if at % 80 == 30 else 3)
    for at in overdue:
        road.drive(at, None)
    for minute in range(1, 23):
        for board, vehicles in ((1, 12), (2, 12), (3, 6), (4, 6 * (not 15 < minute < 22))):
            road.count(board, [minute], (vehicles, 0.01 * vehicles))
        found.append(road.assess(60 * minute + 1).incidents)
    return found


def test_a_quiet_detector_and_one_overdue_probe_are_an_incident_within_two_minutes():
    found = incidents_once_cf_goes_quiet(overdue=[905])
    assert found[:16] == [[]] * 16
    assert found[16:21] == [[(CF, 1021)]] * 5


def test_a_stream_of_traffic_that_stops_is_no_incident():
    assert not any(incidents_once_cf_goes_quiet(overdue=[]))


def incidents_once_bc_goes_quiet(beyond, uplinks=(), equipped_each_s=50):
    """bc's detector counts none of ab's 12 a minute after 900 s, and the next two `beyond` each."""
    road, found = Road(), []
    for minute in range(1, 23):
        for at in (*range(30, 860, equipped_each_s), *uplinks):
            if at // 60 == minute - 1:
                road.drive(at, 34)
        counts = (12, 12, 6, 6) if minute <= 15 else (12, 0, beyond, beyond)
        for board, vehicles in zip(BEACONS, counts, strict=True):
            road.count(board, [minute], (vehicles, 0.01 * vehicles))
        found.append([incident.link for incident in road.assess(60 * minute + 1).incidents])
    return found


def test_vehicles_that_vanish_between_two_detectors_are_one_incident_with_no_probe_overdue():
    found = incidents_once_bc_goes_quiet(beyond=0)
    assert found[:16] == [[]] * 16
    assert found[18:] == [[AB]] * 4


@pytest.mark.parametrize(
    "but", [{"beyond": 6}, {"beyond": 0, "uplinks": [970]}, {"beyond": 0, "equipped_each_s": 900}]
)
def test_a_silent_detector_is_no_incident_if_it_may_have_died(but):
    """Those after it still count, or a probe has passed it, or there are too few probes to tell."""
    assert not any(incidents_once_bc_goes_quiet(**but))
