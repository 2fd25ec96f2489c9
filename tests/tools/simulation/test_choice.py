import random

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import yen

from fingerpost_central.network.town import make_town
from fingerpost_tools.simulation.choice import RouteChoice, Weights

TOWN = make_town()


def test_the_k_shortest_routes_are_yens_that_pass_no_junction_twice():
    links, turns, choice = TOWN.links, TOWN.turns, RouteChoice(TOWN, k=5)
    weight = turns.delay_s + links.free_s[turns.target]
    graph = csr_array((weight, (turns.source.astype("i4"), turns.target.astype("i4"))))
    compared = 0
    for origin, destination in (
        np.random.default_rng(0).choice(168, (25, 2), replace=False).tolist()
    ):
        seconds, parents = yen(graph, origin, destination, 60, return_predecessors=True)
        expected = []
        for total, parent in zip(seconds, parents, strict=True):
            route = [destination]
            while route[0] != origin:
                route.insert(0, int(parent[route[0]]))
            simple = len(set(links.end[route])) == len(route)
            if not expected or (simple and total <= 1.5 * seconds[0]):
                expected.append(tuple(route))
        assert choice.routes(origin, destination) == expected[:5]
        compared += len(expected[:5])
    assert compared > 80


@pytest.mark.slow
def test_fitting_recovers_the_weights_that_drivers_chose_by():
    truth, rng = Weights(-3.0, 2.0, 0.0, -1.5, -0.4), random.Random(0)
    drivers = RouteChoice(TOWN, truth)
    observed = [drivers.choose(rng.randrange(168), rng.randrange(168), rng) for _ in range(5000)]
    fitted = RouteChoice(TOWN).fit(observed)
    # In this town the trunk roads are those with two lanes, so only the sum of those two is known.
    assert fitted.lanes + fitted.trunk_share == pytest.approx(2, abs=0.4)
    assert fitted.length_km == pytest.approx(-3, abs=0.5)
    assert fitted[3:] == pytest.approx(truth[3:], abs=0.15)
