"""Tables as the central writes them and as a board reads them."""

import contextlib
import functools
from binascii import crc32
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fingerpost_central.field.updates import pack_update
from fingerpost_central.guidance.coverage import Destinations
from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.strategy import Advice, Choice
from fingerpost_central.guidance.tables import fast_parts, slow_parts
from fingerpost_central.network.town import make_town
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_protocol import ProtocolError, ir, table, update
from fingerpost_tools.benchmarks.tables import Tables
from tests.support.networks import roads, scipy_route

TOWN = make_town(5)


def table_of(network, origin, entries=1000, link_s=None):
    routes, free = Routes.of(network, [origin], entries), TravelTimes.free_flow(network)
    times = free if link_s is None else TravelTimes(link_s, free.turn_s)
    trees, seconds = routes.shortest(times)
    return table.Table(table.Part(slow_parts(routes, [trees], Choice(0, seconds))[0]))


def ask(held, link, zone=0, vehicle=1, live=False):
    status, steps, seconds, _ = held.route(ir.Uplink(vehicle, link + 1, zone), live)
    return status, [n - 1 for n in ir.Downlink(0, 0, 0, 0, steps=steps).links()], seconds


@given(st.integers(0, 79), st.integers(0, 79), st.integers(0, 99))
def test_routes_are_scipys(origin, destination, seed):
    link_s = TOWN.links.free_s * np.random.default_rng(seed).uniform(1, 30, 80)
    status, links, seconds = ask(table_of(TOWN, origin, link_s=link_s), destination)
    expected, expected_s = scipy_route(TOWN, origin, destination, link_s)
    assert (status, links) == (ir.ROUTE, expected)
    assert seconds == pytest.approx(expected_s, rel=0.016, abs=1)


def test_manoeuvres_reach_the_vehicle():
    town = make_town(5)
    _, steps, _, _ = table_of(town, town.find_link("A2-B2")).route(
        ir.Uplink(1, town.find_link("C2-C3") + 1), False
    )
    assert ir.Downlink(0, 0, 0, 0, steps=steps).next_turn() == (ir.LEFT, 2)


def test_a_very_long_route_is_given_in_part():
    places = {chr(0x100 + n): (100 * n, 0) for n in range(201)}
    road = roads(places, [chr(0x100 + n) + chr(0x101 + n) for n in range(200)])
    assert ask(table_of(road, 0), 199) == (
        ir.PARTIAL,
        list(range(ir.MAX_STEPS)),
        pytest.approx(2000, rel=0.01),
    )
    assert ask(table_of(road, 5), 4)[0] == ir.UNREACHABLE


@pytest.mark.slow
def test_zones_lead_from_anywhere_to_anywhere():
    town = make_town(14)
    destinations, rng = Destinations(town, 200), np.random.default_rng(0)
    table_at = functools.cache(lambda link: table_of(town, link, 200))
    excess = []
    for origin, destination in rng.integers(len(town.links), size=(40, 2)).tolist():
        route, zone = [origin], destinations.code(destination)[1]
        while route[-1] != destination:  # ask again at every link, as with a beacon on each
            status, links, _ = ask(table_at(route[-1]), destination, zone)
            assert status in (ir.ROUTE, ir.PARTIAL)
            assert town.turn_between(np.array(links[:-1]), np.array(links[1:])).min() >= 0
            route.append(links[1])
            assert len(route) < 80
        best = scipy_route(town, origin, destination)[0]
        excess.append(town.links.free_s[route].sum() / town.links.free_s[best].sum())
    assert np.mean(excess) < 1.1
    assert ask(table_at(origin), 9999)[0] == ir.UNKNOWN


def test_weighted_choices_split_vehicles_and_each_vehicle_always_draws_the_same():
    source = Tables(TOWN, 0, 80, stored=3)
    held, seconds = table.Table(table.Part(source.slow)), np.full((1, 80), 60.0)
    choices = [Choice(tree, seconds, weight) for tree, weight in enumerate((0.5, 0.0, 1.5))]
    (fast,) = fast_parts(source.routes, Advice([], choices), [held.slow.id], 0, 9)
    held.activate(table.Part(fast))
    vehicles = np.random.default_rng(0).integers(2**32, size=4000).tolist()
    drawn = [held.route(ir.Uplink(vehicle, 70), True)[3] for vehicle in vehicles]
    assert Counter(drawn) == {0: pytest.approx(1000, abs=90), 2: pytest.approx(3000, abs=90)}
    assert drawn == [held.route(ir.Uplink(vehicle, 71), True)[3] for vehicle in vehicles]


def test_a_fast_part_fits_only_its_own_slow_part():
    held = table.Table(table.Part(Tables(TOWN, 0, 80, seed=1).slow))
    with pytest.raises(ProtocolError):
        held.activate(table.Part(Tables(TOWN, 0, 80, seed=2).fast(0)))


@given(
    st.lists(st.tuples(st.integers(0, 900), st.integers(0, 255)), max_size=30), st.integers(0, 90)
)
def test_a_damaged_table_is_refused_or_answers_within_bounds(damage, link):
    data = bytearray(Tables(TOWN, 0, 80, stored=3).slow)
    for at, value in damage:
        data[at] = value
    with contextlib.suppress(ProtocolError):
        status, steps, _, _ = table.Table(table.Part(data)).route(ir.Uplink(1, link, link), False)
        assert bool(steps) == (status in (ir.ROUTE, ir.PARTIAL))
        assert len(steps) <= 3 * ir.MAX_STEPS


@given(st.binary(min_size=2, max_size=1500), st.binary(max_size=1500), st.integers(1, 300))
def test_an_update_rebuilds_its_part_from_repeated_and_overlapping_chunks(part, base, size):
    packed = pack_update(part, base)
    transfer = update.Transfer(crc32(packed), len(packed))
    for at in range(0, len(packed), size):
        for start in (at + size + 1, max(at - 1, 0), at):
            transfer.add(start, packed[start : at + size])
    _, base_id, new_id, new_size, stream = transfer.open()
    out = bytearray(new_size)
    list(update.unpack(stream, base, out))
    assert (out, new_id, base_id) == (part, table.part_id(part), table.part_id(base) * bool(base))
