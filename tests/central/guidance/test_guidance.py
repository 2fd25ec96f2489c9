"""Each strategy's tables, as the firmware's reader and a vehicle's trip see them."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fingerpost_central.field.updates import same_routes
from fingerpost_central.guidance.assignment import Assignment, Demand
from fingerpost_central.guidance.coverage import Destinations
from fingerpost_central.guidance.guide import Guide
from fingerpost_central.guidance.strategy import Situation, Tuning
from fingerpost_central.model import strategies
from fingerpost_central.model.notices import Notice
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.routing.engine import TreeEngine
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_firmware.vehicle.trip import Trip
from fingerpost_protocol import ir, table
from fingerpost_protocol.advisory import Advisory, decode_advisory
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from tests.support import fingerpost_json, shared
from tests.support.networks import roads, scipy_route

# From s to t by way of u (200 m), v (283 m) or w (447 m), at 10 m/s.
PLACES = {"s": (-100, 0), "a": (0, 0), "u": (100, 0), "v": (100, 100), "w": (100, -200)}
PLACES |= {"b": (200, 0), "t": (300, 0)}
FORK = roads(PLACES, ["sa", "au", "ub", "av", "vb", "aw", "wb", "bt"])
TOWN = make_town(5)


def guide_of(network, name, origins, entries=1000, history=(), **tuning):
    kind = strategies.load(strategies.GUIDANCE, "guidance", name)
    return Guide(
        network,
        dict(enumerate(origins, 1)),
        kind,
        entries,
        Tuning(**tuning),
        lambda count: history[:count],
    )


def times_of(network, **extra_s):
    link_s = network.links.free_s.copy()
    for link, seconds in extra_s.items():
        link_s[network.find_link(link)] += seconds
    return TravelTimes(link_s, network.turns.delay_s)


def tables_of(guide, times, now=0):
    closed = np.flatnonzero(np.isinf(times.link_s)).tolist()
    held = {}
    for board, slow, fast in guide.tables(Situation(now, times, times), 600, closed):
        held[board] = table.Table(table.Part(slow))
        held[board].activate(table.Part(fast))
    return held


def answer_of(held, code, vehicle=1, beacon=1):
    status, steps, seconds, _ = held.route(ir.Uplink(vehicle, *code), True)
    return ir.Downlink(vehicle, beacon, 1, status, seconds, 0, steps)


def ways(guide, now=0, **extra_s):
    """The share of 300 vehicles that is sent by each of u, v and w."""
    held = tables_of(guide, times_of(FORK, **extra_s), now)[1]
    routes = [answer_of(held, (8, 0), vehicle * 7919).links() for vehicle in range(300)]
    taken = Counter(FORK.links.ids[route[1] - 1][1] for route in routes)
    return {way: count / 300 for way, count in taken.items()}


def test_distance_ignores_a_jam_and_tells_its_time():
    guide = guide_of(FORK, "distance", [0])
    assert ways(guide, au=100) == {"u": 1}
    assert answer_of(tables_of(guide, times_of(FORK, au=100))[1], (8, 0)).seconds == 140


@pytest.mark.slow
def test_candidates_are_the_trees_that_were_best_in_the_past():
    history = [times_of(FORK), times_of(FORK, au=99, av=99)] * 100
    guide = guide_of(FORK, "candidates", [0], history=history, candidate_trees=2)
    assert ways(guide) == {"u": 1}
    assert ways(guide, au=50) == {"w": 1}  # v would be faster, but never has been
    assert ways(guide_of(FORK, "direct", [0]), au=50) == {"v": 1}
    assert ways(guide_of(FORK, "candidates", [0]), au=50) == {"v": 1}  # with no history


@pytest.mark.parametrize(("name", "hysteresis_s"), [("hysteresis", 10), ("auto", 20)])
def test_a_route_is_kept_until_another_gains_enough(name, hysteresis_s):
    guide = guide_of(FORK, name, [0], hysteresis_s=hysteresis_s)
    taken = [ways(guide, 1000 * n, au=extra_s) for n, extra_s in enumerate([0, 17, 20, 0.1, 9])]
    assert taken == [{way: 1} for way in "uuvvv"]  # v is 8.3 s longer


def test_smoothed_guidance_moves_traffic_over_in_falling_shares():
    guide = guide_of(FORK, "smoothed", [0])
    ways(guide)
    moved = [ways(guide, au=50)["v"] for _ in range(3)]
    assert moved == pytest.approx([1 / 1.8525, 1.55 / 1.8525, 1], abs=0.03)


def test_assignment_ends_with_equal_times_as_worked_on_paper():
    def delays(vph):
        link_s = np.array([0, 10 + vph[1] / 100, 0, 20 + vph[3] / 200, 0, 99, 0, 0])
        return TravelTimes(link_s, FORK.turns.delay_s)

    demand = Demand(*np.array([[0], [7], [0]]), np.array([2500.0]))
    assignment = Assignment(FORK, TreeEngine(FORK, 1), demand, delays)
    assignment.load()
    assignment.improve()
    assert assignment.vph[[1, 3, 5]] == pytest.approx([1500, 1000, 0], abs=1)


@pytest.mark.slow
def test_assignment_comes_to_anaheims_published_flows():
    files = [shared(f"tntp/Anaheim/Anaheim_{name}.tntp") for name in ("net", "trips", "flow")]
    assert fingerpost_json("bench", "assignment", *files)["error"] < 0.01


@pytest.mark.parametrize("name", strategies.GUIDANCE)
def test_no_strategy_uses_a_closed_link(name):
    guide = guide_of(FORK, name, [0], history=[times_of(FORK)] * 200)
    ways(guide)
    assert ways(guide, 1, ub=np.inf, av=np.inf) == {"w": 1}
    shut = tables_of(guide, times_of(FORK, ub=np.inf, av=np.inf, aw=np.inf), 2)[1]
    assert answer_of(shut, (8, 0)).status == ir.UNREACHABLE


@settings(deadline=None, max_examples=15)
@given(st.integers(0, 999), st.sampled_from([64, 1000]))
def test_autos_routes_are_real_and_within_its_patience(seed, entries):
    rng, guide = np.random.default_rng(seed), guide_of(TOWN, "auto", [3], entries)
    for cycle in range(4):
        link_s = TOWN.links.free_s * rng.lognormal(0, 0.3, 80)
        held = tables_of(guide, TravelTimes(link_s, TOWN.turns.delay_s), 10_000 * cycle)[1]
    for destination in guide.routes.coverage.targets[0, : guide.routes.coverage.links : 5]:
        answer = answer_of(held, (destination + 1, 0))
        links = np.array(answer.links()) - 1
        turns = TOWN.turn_between(links[:-1], links[1:])
        assert links[0] == 3
        assert (turns >= 0).all()
        if answer.status == ir.ROUTE:
            seconds = link_s[links].sum() + TOWN.turns.delay_s[turns].sum()
            assert seconds <= scipy_route(TOWN, 3, destination, link_s)[1] + 10.01
            assert answer.seconds == pytest.approx(seconds, rel=0.06, abs=1)


@pytest.mark.parametrize(("name", "entries"), [("direct", 1000), ("smoothed", 1000), ("auto", 64)])
def test_no_vehicle_drives_a_link_twice_among_beacons_that_disagree_or_are_dead(name, entries):
    town, rng = make_town(6), np.random.default_rng(1)
    size, codes = len(town.links), Destinations(town, entries)
    guide = guide_of(town, name, range(size), entries)
    noisy = [town.links.free_s * rng.lognormal(0, 1.5, size) for _ in range(4)]
    generations = [
        tables_of(guide, TravelTimes(link_s, town.turns.delay_s), 1000 * n)
        for n, link_s in enumerate(noisy)
    ]
    held = {b: generations[rng.integers(4)][b + 1] for b in range(size) if rng.random() > 0.1}
    circled = arrived = 0
    for vehicle, (origin, destination) in enumerate(rng.choice(list(held), (300, 2)).tolist()):
        trip, driven, ahead = Trip(vehicle, *codes.code(destination), 0, ""), [origin], []
        while (link := driven[-1]) != destination and len(driven) < size:
            if link in held:
                answer = answer_of(held[link], codes.code(destination), vehicle * 7919, link + 1)
                circled += bool(set(answer.links()[1:]) & {n + 1 for n in driven})
                trip.learn(answer, 20_000 * len(driven))
                ahead = trip.route.links()[trip.step + 1 :] if trip.route else []
            if not ahead:
                break
            driven.append(ahead.pop(0) - 1)
        arrived += driven[-1] == destination
        assert len(driven) < size
        assert entries < size or len(set(driven)) == len(driven)
    assert circled > 5  # answers that, taken at their word, would have led back
    assert arrived >= (300 if entries > size else 285)


def test_a_vehicle_goes_back_when_told_that_the_way_ahead_is_closed():
    def answer(beacon, links, *advisories):
        steps = b"".join(link.to_bytes(3, "little") for link in links)
        return ir.Downlink(1, beacon, 1, ir.ROUTE, 60, 0, steps, advisories)

    trip = Trip(1, 9, 0, 0, "")
    trip.learn(answer(1, [1, 2, 3, 9]), 0)
    trip.learn(answer(2, [2, 4, 1, 5, 9]), 20_000)
    assert trip.route.links() == [1, 2, 3, 9]
    trip.learn(answer(2, [2, 4, 1, 5, 9], Advisory(Advisory.CLOSURE, 3).encode()), 21_000)
    assert trip.route.links() == [2, 4, 1, 5, 9]


@pytest.mark.slow
def test_a_closure_reaches_the_beacon_before_it_within_seconds():
    scheduler = Scheduler(1e9)
    system = System(scheduler, plan_site(TOWN).with_settings(cycle_s=500, guidance="candidates"))
    system.commission()
    here, far = TOWN.find_link("A2-B2"), TOWN.find_link("D2-E2")
    beacon = system.roadside.boards[system.beacon_on[here]].role

    def route():
        return answer_of(beacon.tables.table, (far + 1, 0)).links()

    closed = route()[1] - 1
    notice = Notice("closure", (closed,), scheduler.now, scheduler.now + 30, "Flooded")
    system.central.controller.requests.notices = [notice]
    scheduler.run_until(scheduler.now + 6)
    assert closed + 1 not in route()
    unit, heard = system.equip(far), []
    system.pass_beacon(unit, here, 10, heard.append)
    scheduler.run_until(scheduler.now + 70)
    assert decode_advisory(heard[0].trip.answer.advisories[0]).text == "Flooded (Birch Road)"
    assert closed + 1 in route()


def test_a_table_stands_while_its_times_move_within_their_error():
    guide = guide_of(TOWN, "auto", [3])

    def fast(now, factor):
        times = TravelTimes(TOWN.links.free_s * factor, TOWN.turns.delay_s)
        ((_, _, part),) = guide.tables(Situation(now, times, times), 600)
        return part

    first = fast(0, 1)
    assert same_routes(fast(60, 1.05), first)
    assert same_routes(fast(120, 0.95), first)
    assert not same_routes(fast(180, 1.15), first)


@pytest.mark.parametrize(
    ("delay_s", "after_s", "moves"), [(32, 100, False), (32, 400, True), (200, 100, True)]
)
def test_soon_after_a_change_only_a_large_gain_makes_another(delay_s, after_s, moves):
    guide = guide_of(FORK, "auto", [0])
    ways(guide, 0, sa=300)
    changed = ways(guide, 10_000, sa=300, au=100)
    assert (ways(guide, 10_000 + after_s, sa=300, au=100, av=delay_s) != changed) == moves


@pytest.mark.parametrize("entries", [64, 1000])
def test_sums_along_routes_are_those_of_a_plain_walk(entries):
    routes = guide_of(TOWN, "auto", range(0, 80, 3), entries).routes
    times = times_of(TOWN, **{TOWN.links.ids[7]: np.inf})
    trees, _ = routes.shortest(times)
    steps = routes.steps(trees, times)

    def walked(beacon, entry):
        above = trees.parent[beacon, entry]
        return steps[beacon, entry] + (walked(beacon, above) if above >= 0 else 0)

    expected = np.reshape([walked(*place) for place in np.ndindex(steps.shape)], steps.shape)
    assert trees.summed(steps) == pytest.approx(expected, rel=1e-5)
