"""A closure that the beacon holds for itself."""

import pytest

from fingerpost_central.model.orders import Orders
from fingerpost_protocol import ir
from fingerpost_protocol.closures import Closures, Period, pack_links
from hil_tests.bench import TOWN


@pytest.mark.slow
def test_it_keeps_to_a_closure_after_a_power_cut(bench):
    def hold(closures):
        bench.line.follow(Orders(bench.target.now(), closures={bench.target.id: closures}))
        bench.until(lambda: bench.status().closed == closures.id)

    bench.load()
    closed = bench.drive().links()[3]
    hold(Closures(5, [Period(0, int(bench.target.now()) + 9999, pack_links([closed]))]))
    assert bench.drive().status == ir.UNREACHABLE
    link_s = TOWN.links.free_s.copy()
    link_s[closed - 1] = float("inf")
    bench.load(link_s=link_s)
    bench.target.sleep(2)
    bench.target.power_cycle()
    answer = bench.drive(patience_s=15)
    assert (answer.status, answer.live(), closed in answer.links()) == (ir.ROUTE, False, False)
    hold(Closures(0, ()))
