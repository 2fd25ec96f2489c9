"""The public API: its names and signatures may grow, and never change."""

import inspect
import math

import pytest

import fingerpost
from tests.support import ROOT
from tests.support.osm_maps import ARMS, CROSS, osm_xml

FORK = ROOT / "tests/samples/fork.net.xml"

PUBLIC = {
    "load_network": "source",
    "route": "network origin destination seconds",
    "forecast": "history unit horizons_min country",
    "simulate": "scenario demand engine guidance signals equipped seed scale drain_s blocks",
    "Route": "links seconds length_m",
    "Stage": "links min_s max_s usual_s vph queued",
    "Guidance.link_costs": "self seconds",
    "SignalControl.greens": "self signal stages",
}


def test_the_public_names_are_these_and_no_others():
    names = {name.partition(".")[0] for name in PUBLIC} | {"Network", "InputError"}
    assert {name for name in vars(fingerpost) if name[0] != "_"} == names
    assert set(fingerpost.__all__) == names | {"__version__"}
    public = [name for name in dir(fingerpost.Network) if name[0] != "_"]
    assert public == ["free_flow_s", "links", "signals"]
    for name, parameters in PUBLIC.items():
        found = fingerpost
        for part in name.split("."):
            found = getattr(found, part)
        offered = inspect.signature(found).parameters
        in_order = [
            name for name in offered if offered[name].kind != inspect.Parameter.KEYWORD_ONLY
        ]
        assert in_order == parameters.split()[: len(in_order)]
        assert offered.keys() >= set(parameters.split())


def test_closing_a_road_closes_it_to_traffic_that_a_restriction_binds(tmp_path):
    nodes = CROSS | {6: (-100, -100), 8: (100, -100)}
    ways = ARMS | {56: ([5, 6], {}), 58: ([5, 8], {})}
    (tmp_path / "map.osm").write_text(osm_xml(nodes, ways, [("no_u_turn", 12, [25], 56)]))
    network = fingerpost.load_network(tmp_path / "map.osm")
    usual = fingerpost.route(network, "1-2", "5-8")
    assert usual.links == ("1-2", "2-5~1", "5-8")
    assert fingerpost.route(network, "1-2", "5-8", seconds={"2-5": math.inf}) is None
    slower = {"2-5": network.free_flow_s["2-5"] + 10}
    found = fingerpost.route(network, "1-2", "5-8", seconds=slower)
    assert found.seconds == pytest.approx(usual.seconds + 10)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"engine": "sumo:1.28"}, "choose from queue, sumo"), ({"seed": -1}, "seed -1")],
)
def test_bad_options_are_input_errors(options, message):
    with pytest.raises(fingerpost.InputError, match=message):
        fingerpost.simulate("town", guidance="none", signals="as-is", scale=0.01, **options)


def test_a_strategy_may_be_an_empty_container():
    class Memory(dict):
        def link_costs(self, seconds):
            self.update(seconds)
            return {}

    memory = Memory()
    fingerpost.simulate(FORK, guidance=memory, signals="as-is", scale=0.02, drain_s=0)
    assert set(memory) == {"in", "left", "on"}
