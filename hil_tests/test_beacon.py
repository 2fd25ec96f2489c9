"""What a beacon tells vehicles, and what it logs."""

import numpy as np
import pytest

from fingerpost_protocol import frames, ir, messages
from fingerpost_protocol.advisory import Advisory
from hil_tests.bench import FAR, HERE, TOWN
from tests.support.networks import scipy_route


def slowed(link, seconds=500):
    return np.where(np.arange(len(TOWN.links)) == link, seconds, TOWN.links.free_s)


def numbers(link_s=None):
    return [link + 1 for link in scipy_route(TOWN, HERE, FAR, link_s)[0]]


def test_says_so_when_it_has_no_table(bench):
    if not bench.target.blank:
        pytest.skip("needs empty flash")
    answer = bench.drive()
    assert (answer.status, answer.steps, answer.live()) == (ir.NO_TABLE, b"", False)
    assert (answer.beacon, answer.region) == (bench.target.id, bench.target.region)


def test_unknown_and_unreachable_destinations_are_told_apart(bench):
    bench.load(link_s=slowed(FAR, np.inf))
    assert bench.drive(FAR).status == ir.UNREACHABLE
    assert bench.drive(5000).status == ir.UNKNOWN


@pytest.mark.slow
def test_every_vehicle_gets_the_route(bench, record_property):
    bench.load()
    times_ms = []
    for _ in range(10):
        answer = bench.drive()
        assert answer.links() == numbers()
        if ports := getattr(bench.target, "ports", None):  # where the board times itself
            size = len(ir.Uplink(answer.vehicle, FAR + 1).encode() + answer.encode())
            times_ms.append(ports.took_ms + frames.wire_ms(size, 115_200))
        bench.target.sleep(0.03)
    if times_ms:
        route = f"{len(numbers())} links, with the time of the bytes at 115,200 baud"
        figures = f"median {np.median(times_ms):.0f} ms, slowest {max(times_ms):.0f} ms"
        record_property("IR exchange", f"{figures} ({route})")
        record_property("free heap", f"{bench.health()['heap_free'] // 1024} KB with a table")


@pytest.mark.slow
def test_a_delta_changes_the_route(bench):
    bench.load()
    assert bench.drive().links() == numbers()
    jam = slowed(numbers()[4] - 1)
    bench.load(link_s=jam)
    assert bench.drive().links() == numbers(jam) != numbers()


@pytest.mark.slow
def test_an_expired_table_gives_the_free_flow_route_marked_stale(bench):
    jam = slowed(numbers()[4] - 1)
    bench.load()
    bench.load(link_s=jam, lifetime_s=4)
    assert bench.drive().live()
    bench.target.sleep(4)
    answer = bench.drive()
    assert (answer.links(), answer.live()) == (numbers(), False)


def test_retries_are_answered_and_logged_once(bench):
    first = bench.drive().vehicle
    bench.drive(vehicle=first)
    bench.drive(vehicle=first)
    last = bench.drive().vehicle
    bench.until(lambda: bench.times_stored(last))
    assert bench.times_stored(first) == 1


@pytest.mark.slow
def test_counts_vehicles_and_occupancy(bench):
    target = bench.target
    target.detector(False, bench.ir_port)
    bench.restart_central(count_period_s=1)
    bench.until(lambda: bench.store.totals().counts)
    began, occupied_s = target.now(), 0
    for _ in range(5):
        start = target.now()
        target.detector(True, bench.ir_port)
        target.sleep(0.2)
        target.detector(False, bench.ir_port)
        occupied_s += target.now() - start
        target.sleep(0.2)
    ended = target.now()
    bench.until(lambda: bench.store.since(ended + 0.3).counts)
    counts = bench.store.since(began - 0.3).counts
    assert sum(count.vehicles for count in counts) == 5
    assert sum(c.occupancy * c.period_s for c in counts) == pytest.approx(occupied_s, abs=0.25)


@pytest.mark.slow
def test_an_advisory_expires_with_the_line_down(bench):
    end, now = bench.connect(), bench.target.now()
    advisory = Advisory(Advisory.SPEED_LIMIT, 3, 30, "Glätte").encode()
    fields = {messages.CLOCK: int(now * 1000), messages.ADVISE: [9, [[int(now) + 3, advisory]]]}
    assert bench.request(end, fields)[messages.ADVISED] == 9
    assert bench.drive().advisories == (advisory,)
    bench.target.sleep(3.5)
    assert bench.drive().advisories == ()


def test_unknown_fields_are_ignored(bench):
    assert messages.TABLES in bench.request(bench.connect(), {99: [1, {"later": b"version"}]})
