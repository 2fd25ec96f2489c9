"""The rival methods, and the scores of buses and walkers, against SUMO's own trip output."""

import importlib.util
import statistics
import xml.etree.ElementTree as ET

import pytest

from fingerpost_tools.benchmarks.signals import best_peer
from fingerpost_tools.benchmarks.towns.scenario import write_town
from fingerpost_tools.benchmarks.towns.traits import Traits
from tests.support import fingerpost_json, need


def short_town(folder, **traits):
    need(importlib.util.find_spec("libsumo"), "the sumo extra")
    return write_town(Traits(load="light", demand_s=240, **traits), folder)


def simulate(config, signals, *more):
    options = ("--engine", "sumo", "--guidance", "none", "--signals", signals)
    return fingerpost_json("simulate", config, *options, *more)


@pytest.mark.slow
def test_the_peers_are_safe_and_beat_a_fixed_plan_and_walkers_are_scored(tmp_path):
    config = short_town(tmp_path, pockets="far", program="split", walkers_per_hour=400)
    trips = tmp_path / "trips.xml"
    own = simulate(config, "as-is", "--tripinfo", trips)
    lost_s = [float(walk.get("timeLoss")) for walk in ET.parse(trips).iter("walk")]
    assert own["walks"] == len(lost_s) > 20
    assert own["walk_mean_delay_s"] == pytest.approx(statistics.fmean(lost_s), abs=0.01)
    for name in ("max-pressure", "max-wave", "sumo-actuated-tuned"):
        peer = simulate(config, name)
        assert (peer["light_faults"], peer["walks"]) == (0, own["walks"])
        assert peer["mean_delay_s"] < 0.9 * own["mean_delay_s"]


@pytest.mark.slow
def test_buses_are_scored_apart(tmp_path):
    config, trips = short_town(tmp_path, buses="lane"), tmp_path / "trips.xml"
    figures = simulate(config, "as-is", "--tripinfo", trips)
    buses = [trip for trip in ET.parse(trips).iter("tripinfo") if trip.get("vType") == "bus"]
    taken_s = [float(bus.get("duration")) + float(bus.get("departDelay")) for bus in buses]
    assert figures["buses"] == 4
    assert figures["bus_mean_trip_s"] == pytest.approx(statistics.fmean(taken_s), abs=0.01)


@pytest.mark.parametrize(
    ("faults", "walk_s", "best"),
    [(0, 54, "max-pressure"), (1, 54, "sumo-actuated"), (0, 56, "sumo-actuated")],
)
def test_a_peer_counts_only_if_it_is_safe_and_fair_to_walkers(faults, walk_s, best):
    def scores(delay_s, faults=0, walk_s=50):
        return {"mean_delay_s": delay_s, "light_faults": faults, "walk_mean_delay_s": walk_s}

    rivals = {
        "sumo-actuated": scores(30),
        "sumo-actuated-tuned": scores(35),
        "max-wave": scores(38),
    }
    rivals |= {"as-is": scores(40), "max-pressure": scores(20, faults, walk_s)}
    assert best_peer(rivals) == best
