"""Which beacons of a large site are routed afresh in a cycle."""

import numpy as np
import pytest

from fingerpost_central.guidance.rotation import Rotation
from fingerpost_central.guidance.routes import Routes
from fingerpost_central.network.town import make_town
from fingerpost_central.routing.trees import TravelTimes

TOWN = make_town(12)
FREE = TravelTimes.free_flow(TOWN)
SIZE = len(TOWN.links)
ROUTES = Routes.of(TOWN, range(SIZE), 1000)
TREES = ROUTES.shortest(FREE)[0]


def cycles(use, *times):
    rotation, chosen = Rotation(ROUTES), []
    for costs in (FREE, *times):
        rotation.routed(due := rotation.due(TREES, costs, use), TREES, costs)
        chosen.append(due.tolist())
    return chosen[1:]


def slowed(link, seconds):
    return TravelTimes(FREE.link_s + np.where(np.arange(SIZE) == link, seconds, 0), FREE.turn_s)


def test_all_take_turns_and_the_busy_more_often():
    use = np.where(np.arange(SIZE) < 20, 0.1, 0.0)
    turns = np.bincount(np.concatenate(cycles(use, *[FREE] * 30)), minlength=SIZE)
    assert turns[:20].min() >= 3 * turns[20:].max() > 0
    assert turns[20:].min() >= 1


def test_a_jam_brings_forward_the_beacon_whose_vehicles_it_holds_up():
    use, link = np.full(SIZE, 0.05), SIZE - 1
    assert link not in cycles(use, FREE)[0]
    assert link in cycles(use, slowed(link, 300))[0]


@pytest.mark.parametrize("use", [np.zeros(SIZE), np.full(SIZE, 0.05)])
def test_a_closure_and_its_end_concern_every_beacon_at_once(use):
    closed = slowed(7, np.inf)
    closing, lasting, opening = map(len, cycles(use, closed, closed, FREE))
    assert closing == opening == SIZE > 2 * lasting
