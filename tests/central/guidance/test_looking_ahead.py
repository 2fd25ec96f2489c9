"""Routes and promised times when links are priced at the moment that they are entered."""

from datetime import UTC

import numpy as np
import pytest

from fingerpost_central.forecast.fitting import fit
from fingerpost_central.forecast.history import DAY_S, History
from fingerpost_central.forecast.live import Forecaster
from fingerpost_central.forecast.outlook import Outlook
from fingerpost_central.guidance import routes as routes_module
from fingerpost_central.guidance.guide import Guide
from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.strategy import Situation
from fingerpost_central.model import strategies
from fingerpost_central.model.days import Calendar
from fingerpost_central.network.town import make_town
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_central.traffic.monitor import Monitor
from fingerpost_protocol import ir, table
from tests.support.histories import MONDAY
from tests.support.networks import roads

# From s, 20 minutes to a fork at a. Then by u, which is short, or by v, which takes 400 s.
PLACES = {"s": (0, 0), "r": (100, 0), "a": (200, 0), "u": (300, 0), "v": (300, 100)}
PLACES |= {"b": (400, 0), "t": (500, 0)}
FORK = roads(PLACES, ["sr", "ra", "au", "ub", "av", "vb", "bt"])
FIXED_S = {"sr": 10, "ra": 1190, "au": 100, "ub": 50, "av": 350, "vb": 50, "bt": 10}
FIRST, JAM, LAST = map(FORK.find_link, ("sr", "au", "bt"))
AHEAD_S = np.array([300.0, 1800])
TOWN = make_town(6)

# The fork is reached after 1,200 s, three fifths of the way from one horizon to the next.
ON_PAPER = [
    pytest.param((550, 100), "au", 1200 + 280 + 60, "av", id="a jam that will have cleared"),
    pytest.param((100, 700), "av", 1200 + 350 + 60, "au", id="a jam that will have formed"),
]


def fork_rows(jam_s):
    link_s = np.tile([float(FIXED_S[link]) for link in FORK.links.ids], (len(jam_s), 1))
    link_s[:, JAM] = jam_s
    return link_s


def answer(times, name="auto", troubled=()):
    """The way at the fork and the time, as the firmware reads them from the table."""
    guide = Guide(FORK, {1: FIRST}, strategies.load(strategies.GUIDANCE, "guidance", name), 100)
    ((_, slow, fast),) = guide.tables(Situation(0, times, times), 600, troubled)
    held = table.Table(table.Part(slow))
    held.activate(table.Part(fast))
    status, steps, seconds, _ = held.route(ir.Uplink(1, LAST + 1, 0), True)
    return FORK.links.ids[ir.Downlink(1, 1, 1, status, seconds, 0, steps).links()[2] - 1], seconds


@pytest.mark.parametrize(("jam_s", "way", "seconds", "way_if_fixed"), ON_PAPER)
def test_a_beacon_answers_for_when_the_fork_is_reached(jam_s, way, seconds, way_if_fixed):
    times = TravelTimes.changing(AHEAD_S, fork_rows(jam_s), 0 * FORK.turns.delay_s)
    assert answer(times) == (way, pytest.approx(seconds, rel=0.016))
    assert answer(times.fixed())[0] == way_if_fixed


@pytest.mark.parametrize(("jam_s", "way", "seconds", "_"), ON_PAPER)
def test_so_does_a_trips_forecast(jam_s, way, seconds, _):
    link_s = fork_rows(jam_s)
    links, time = Outlook(AHEAD_S, link_s, link_s, 0 * link_s, 0).fastest(FORK, FIRST, LAST, 0)
    assert (FORK.links.ids[links[2]], time.seconds) == (way, pytest.approx(seconds))


def test_an_incident_or_a_closure_is_not_expected_to_clear():
    times = TravelTimes.changing(AHEAD_S, fork_rows((550, 100)), 0 * FORK.turns.delay_s)
    for seconds in (1, np.inf):
        extra_s = np.where(np.arange(len(FORK.links)) == JAM, seconds, 0)
        assert answer(times.delayed(extra_s), troubled=[JAM])[0] == "av"


def test_a_change_too_small_to_matter_leaves_the_times_fixed():
    assert not TravelTimes.changing(AHEAD_S, fork_rows((100, 109)), FORK.turns.delay_s).trend
    assert TravelTimes.changing(AHEAD_S, fork_rows((100, 111)), FORK.turns.delay_s).trend


def drawn_rows(seed):
    """Slow links, of which three are closed. None can be left sooner by entering it later."""
    rng = np.random.default_rng(seed)
    rows = rng.uniform(60, 400, (3, len(TOWN.links)))
    rows[:, rng.choice(np.arange(1, len(TOWN.links)), 3)] = np.inf
    return [300, 900, 2000], rows


def dijkstra(ahead_s, rows, origin):
    turns, done = TOWN.turns, {}
    waiting = {origin: rows[0, origin]}
    while waiting:
        link = min(waiting, key=waiting.get)
        done[link] = waiting.pop(link)
        for turn in np.flatnonzero(turns.source == link):
            onto, entered = int(turns.target[turn]), done[link] + turns.delay_s[turn]
            if onto not in done and np.isfinite(rows[0, onto]):
                left = entered + np.interp(entered, ahead_s, rows[:, onto])
                waiting[onto] = min(left, waiting.get(onto, np.inf))
    return np.array([done.get(link, np.inf) for link in range(len(TOWN.links))])


@pytest.mark.parametrize("entries", [1000, 40])
@pytest.mark.parametrize("seed", range(3))
def test_trees_and_their_times_are_those_of_a_plain_search(seed, entries):
    ahead_s, rows = drawn_rows(seed)
    times = TravelTimes.changing(ahead_s, rows, TOWN.turns.delay_s)
    origins = np.flatnonzero(np.isfinite(rows[0]))[::25]
    routes = Routes.of(TOWN, origins, entries)
    trees, seconds = routes.shortest(times)
    best_s = np.array([dijkstra(ahead_s, rows, origin) for origin in origins.tolist()])
    expected = np.take_along_axis(best_s, routes.coverage.targets, 1)
    assert seconds == pytest.approx(expected, abs=0.01)
    assert routes.time(trees, times) == pytest.approx(expected, abs=0.01)
    tree = Router(TOWN, times).tree(int(origins[0]))
    assert tree.seconds == pytest.approx(best_s[0])
    far = int(np.nan_to_num(best_s[0], posinf=0).argmax())
    assert times.along(TOWN, tree.route(far), rows[0, origins[0]]) == pytest.approx(best_s[0, far])


def test_a_site_too_large_to_search_still_promises_the_later_time(monkeypatch):
    monkeypatch.setattr(routes_module, "_SEARCHED", 0)
    times = TravelTimes.changing(AHEAD_S, fork_rows((100, 700)), 0 * FORK.turns.delay_s)
    assert answer(times) == ("au", pytest.approx(1200 + 460 + 60, rel=0.016))

    rows = np.outer([100, 150], np.ones(len(TOWN.links)))  # every road slows alike
    times = TravelTimes.changing(AHEAD_S, rows, TOWN.turns.delay_s)
    routes = Routes.of(TOWN, [0], 40)
    expected = dijkstra(AHEAD_S, rows, 0)[routes.coverage.targets]
    assert routes.shortest(times)[1] == pytest.approx(expected, rel=0.01)
    assert routes.shortest(times.fixed())[1] != pytest.approx(expected, rel=0.04)


def test_the_cycle_expects_the_jam_that_comes_every_morning():
    slots = np.arange(2 * DAY_S // 300) % (DAY_S // 300)
    rows = fork_rows(np.where((slots >= 8 * 12) & (slots < 10 * 12), 900.0, 100))
    history = History(FORK.links.ids, MONDAY, 300, (1 / rows).astype(np.float32))
    model = fit(history, Calendar(), "s", threads=1)
    forecaster, monitor = Forecaster(FORK.links.ids, UTC, []), Monitor(FORK, {})

    def way_at(hour):
        for now in MONDAY + 2 * DAY_S + 3600 * hour + np.arange(0, 180, 60):
            estimate = monitor.assess(now, {}, forecaster.profile_s(model, now)).estimate
            forecaster.update(estimate, model, now)
        times = forecaster.ahead(estimate.times, FORK.links.free_s)
        return answer(times)[0], answer(times.fixed())[0]

    assert way_at(6) == ("au", "au")
    assert way_at(7.75) == ("av", "au")
