import bz2
import gzip
import importlib.util
import itertools

import numpy as np
import osmium
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.reading import read_network
from fingerpost_protocol import ir
from fingerpost_tools.benchmarks.osm import measure_osm
from tests.support import need, shared
from tests.support.osm_maps import ARMS, CROSS, osm_xml, read_map, route, ways_on

SIGNAL, ONE_WAY = {"highway": "traffic_signals"}, {"oneway": "yes"}

# A divided road, eastbound from 1 to 3 and westbound from 6 to 4, crossed by a street from 7 to 8.
DIVIDED = {1: (-99, 0), 2: (0, 0), 3: (99, 0), 4: (-99, 20), 5: (0, 20), 6: (99, 20)}
DIVIDED |= {7: (0, -99), 8: (0, 99)}
CARRIAGEWAYS = {10 * a + b: ([a, b], ONE_WAY) for a, b in ((1, 2), (2, 3), (6, 5), (5, 4))}
CARRIAGEWAYS |= {72: ([7, 2], {}), 25: ([2, 5], {}), 58: ([5, 8], {})}


def as_pbf(text, folder):
    with osmium.SimpleWriter(folder / "made.osm.pbf") as writer:
        osmium.apply(osmium.io.FileBuffer(text.encode(), "osm"), writer)
    return (folder / "made.osm.pbf").read_bytes()


def ways_first(text, _):
    rows = text.split("\n")
    return "\n".join(rows[:2] + rows[-2:1:-1] + rows[-1:]).encode()


@pytest.mark.parametrize(
    "save",
    [
        lambda text, _: gzip.compress(text.encode()),
        lambda text, _: bz2.compress(text.encode()),
        lambda text, _: text.encode("utf-16"),
        lambda text, _: text.replace("UTF-8", "Shift_JIS").encode("cp932"),
        as_pbf,
        ways_first,
    ],
)
def test_an_extract_however_it_was_saved(tmp_path, save):
    ways = {1: ([1, 2, 3], {"name": "明治通り", "maxspeed": "36"}), 2: ([4, 2], ONE_WAY)}
    (tmp_path / "town").write_bytes(save(osm_xml(CROSS, ways), tmp_path))
    links = read_network(tmp_path / "town").links
    assert links.ids == ("1-2", "2-1", "2-3", "3-2", "4-2")
    assert links.names == ("明治通り",) * 4 + ("",)
    assert links.length_m == pytest.approx([100] * 5, abs=0.1)
    assert links.free_s == pytest.approx([10, 10, 10, 10, 12], abs=0.02)


def test_an_editors_file_has_new_objects_and_deleted_ones(tmp_path):
    text = osm_xml(CROSS | {-7: (0, 50)}, {1: ([1, 2], {}), -2: ([2, -7], {}), 3: ([2, 3], {})})
    (tmp_path / "e.osm").write_text(text.replace('<way id="3"', "<way id='3' action='delete'"))
    assert read_network(tmp_path / "e.osm").links.ids == ("-7-1", "1--7")


def test_a_way_is_cut_where_it_leaves_the_extract(tmp_path):
    network = read_map(tmp_path, CROSS, {1: ([98, 1, 2, 99, 3, 4, 97], ONE_WAY)})
    assert network.links.ids == ("1-2", "3-4")
    assert not len(network.turns)


def test_ids_survive_splitting_retagging_and_new_roads_elsewhere(tmp_path):
    old = read_map(tmp_path, CROSS, {1: ([1, 2, 3], {}), 2: ([4, 2, 5], {})})
    nodes = CROSS | {6: (-50, 0), 7: (0, 50), 8: (50, 50)}
    ways = {9: ([6, 1], {"maxspeed": "20"}), 8: ([6, 2, 3], {}), 2: ([4, 7, 2, 5], {})}
    new = read_map(tmp_path, nodes, ways | {7: ([7, 8], {})})
    assert {*old.links.ids} - {*new.links.ids} == {"2-4", "4-2"}


def test_loops_and_crescents_get_ids_of_their_own(tmp_path):
    ways = {1: ([1, 2, 3], {}), 2: ([2, 4, 3], {}), 3: ([3, 5, 6, 3], ONE_WAY)}
    ids = read_map(tmp_path, CROSS | {6: (100, -100)}, ways).links.ids
    assert {*ids} == {"1-2", "2-1", "2-3", "3-2", "2-4", "4-2", "3-4", "4-3", "3-5", "5-3"}


def test_a_bollard_closes_a_street_and_a_gate_does_not(tmp_path):
    for tags, through in (({"barrier": "bollard"}, False), ({"barrier": "gate"}, True)):
        network = read_map(tmp_path, CROSS, {1: ([1, 2, 3], {})}, tagged={2: tags})
        assert "1-3" in network.links.ids if through else ways_on(network, "1-2") == {"2-1"}


@pytest.mark.parametrize(
    ("relation", "onward"),
    [
        (("no_left_turn", 12, 2, 24), {"2-1", "2-3", "2-5"}),
        (("no_u_turn", 12, 2, 12), {"2-3", "2-4", "2-5"}),
        (("only_straight_on", 12, 2, 23), {"2-3"}),
        (({"restriction:motorcar": "only_right_turn"}, 12, 2, 25), {"2-5"}),
        (({"restriction": "no_left_turn", "except": "psv;motorcar"}, 12, 2, 24), None),
        (({"restriction:hgv": "no_left_turn"}, 12, 2, 24), None),
        (("only_left_turn", 12, 2, 999), None),
    ],
)
def test_restrictions_by_a_via_node(tmp_path, relation, onward):
    network = read_map(tmp_path, CROSS, ARMS, [relation])
    assert ways_on(network, "1-2") == (onward or {"2-1", "2-3", "2-4", "2-5"})
    assert len(ways_on(network, "3-2")) == 4


def test_on_ways_that_run_through_the_via_node_the_sign_tells_which_turn(tmp_path):
    ways = {1: ([1, 2], {}), 3: ([2, 3], {}), 2: ([4, 2, 5], {})}
    network = read_map(tmp_path, CROSS, ways, [("no_left_turn", 1, 2, 2)])
    assert ways_on(network, "1-2") == {"2-1", "2-3", "2-5"}


def test_a_via_way_binds_only_the_traffic_from_its_first_way(tmp_path):
    network = read_map(tmp_path, DIVIDED, CARRIAGEWAYS, [("no_u_turn", 12, [25], 54)])
    assert route(network, "7-2", "5-4") == ["7-2", "2-5", "5-4"]
    assert route(network, "1-2", "5-8") == ["1-2", "2-5~1", "5-8"]
    assert ways_on(network, "2-5~1") == {"5-8", "5-2"}
    assert [network.links.ids[link] for link in network.copies] == ["2-5~1"]
    road = network.with_copies(network.find_link("2-5"))
    assert [network.links.ids[link] for link in road] == ["2-5", "2-5~1"]


GRID = {3 * y + x + 1: (100 * x, 100 * y) for x in range(3) for y in range(3)}
EDGES = [
    (a, b)
    for a, b in itertools.permutations(GRID, 2)
    if np.hypot(*np.subtract(GRID[a], GRID[b])) == 100
]
WALKS = [(*p, q[1]) for p in EDGES for q in EDGES if p[1] == q[0]]
WALKS += [(*walk, b) for walk in WALKS for a, b in EDGES if a == walk[-1]]
WALKS += [(*walk, b) for walk in WALKS for a, b in EDGES if a == walk[-1] and len(walk) == 4]


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(st.booleans(), st.sampled_from([w for w in WALKS if len({*w}) == len(w)])),
        max_size=6,
    )
)
def test_a_walk_can_be_driven_exactly_if_it_breaks_no_restriction(tmp_path_factory, rules):
    def way(a, b):
        return 10 * min(a, b) + max(a, b)

    def breaks(walk, only, rule):
        for rest in (walk[at:] for at in range(len(walk))):
            shared_nodes = min(len(rest), len(rule))
            strays = rest[:2] == rule[:2] and rest[:shared_nodes] != rule[:shared_nodes]
            if strays if only else rest[: len(rule)] == rule:
                return True
        return False

    stubs = {100 + n: (x + 30, y + 30) for n, (x, y) in GRID.items()}  # so that all are junctions
    ways = {way(a, b): ([a, b], {}) for a, b in EDGES} | {n: ([n, n - 100], {}) for n in stubs}
    relations = []
    for only, rule in rules:
        first, *via, last = itertools.starmap(way, itertools.pairwise(rule))
        relations.append((f"{'only' if only else 'no'}_straight_on", first, via or rule[1], last))
    network = read_map(tmp_path_factory.mktemp("grid"), GRID | stubs, ways, relations)
    onward = {link: ways_on(network, link) for link in network.links.ids}
    for walk in WALKS:
        here = {f"{walk[0]}-{walk[1]}"}
        for a, b in itertools.pairwise(walk[1:]):
            here = {n for link in here for n in onward[link] if n.split("~")[0] == f"{a}-{b}"}
        assert bool(here) != any(breaks(walk, *rule) for rule in rules), walk


@pytest.mark.parametrize(
    ("place", "tags", "signals"),
    [
        ((-15, 0), SIGNAL, ["2"]),
        ((-60, 0), SIGNAL, []),
        ((-15, 0), SIGNAL | {"traffic_signals:direction": "backward"}, []),
        ((-15, 0), {"highway": "crossing", "crossing": "traffic_signals"}, []),
    ],
)
def test_a_signal_near_a_junction_controls_all_its_turns(tmp_path, place, tags, signals):
    network = read_map(tmp_path, CROSS | {9: place}, ARMS | {12: ([1, 9, 2], {})}, tagged={9: tags})
    assert [(s.id, len(s.heads), s.phases) for s in network.signals] == [
        (s, 16, ()) for s in signals
    ]


@pytest.mark.parametrize("tagged", [(2, 5), (5,)])
def test_a_junction_of_dual_carriageways_has_one_signal(tmp_path, tagged):
    network = read_map(tmp_path, DIVIDED, CARRIAGEWAYS, tagged=dict.fromkeys(tagged, SIGNAL))
    (signal,) = network.signals
    controlled = {network.links.ids[network.turns.source[turn]] for turn, _ in signal.heads}
    assert controlled == {"1-2", "7-2", "6-5", "8-5", "2-5", "5-2"}


@pytest.mark.parametrize("clockwise", [False, True])
def test_a_roundabout_has_priority_and_shows_the_driving_side(tmp_path, clockwise):
    angles = np.arange(12) * np.pi / 6 * (-1 if clockwise else 1)
    ring = {n + 1: (20 * np.cos(a), 20 * np.sin(a)) for n, a in enumerate(angles)}
    arms = {20 + n: np.multiply(ring[n], 5) for n in (1, 4, 7, 10)}
    ways = {1: ([*ring, 1], {"junction": "roundabout"})} | {n: ([n, n - 20], {}) for n in arms}
    network = read_map(tmp_path, ring | arms, ways)
    assert route(network, "21-1", "10-30") == ["21-1", "1-4", "4-7", "7-10", "10-30"]
    turns = network.turn_between(
        *(
            np.array([network.find_link(n) for n in pair])
            for pair in (("21-1", "10-1"), ("1-4", "1-4"))
        )
    )
    assert (network.left_hand, network.turns.yields[turns].tolist()) == (clockwise, [True, False])


def test_the_driving_side_decides_which_turn_crosses_traffic(tmp_path):
    for left_hand, delay_s in ((False, 4), (True, 2)):
        network = read_map(tmp_path, CROSS, ARMS, left_hand=left_hand)
        turn = network.turn_between(network.find_link("1-2"), network.find_link("2-4"))
        assert (network.turns.manoeuvre[turn], network.turns.delay_s[turn]) == (ir.LEFT, delay_s)


def test_a_campus_with_no_public_road_uses_its_own(tmp_path):
    network = read_map(tmp_path, CROSS, {1: ([1, 2], {"highway": "service", "access": "private"})})
    assert len(network.links) == 2
    assert "no public roads" in network.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (osm_xml(CROSS, ARMS)[:-40], "line 11.*cut short"),
        (osm_xml(CROSS | {1: (9e6, 0)}, ARMS), "a misplaced node"),
        (osm_xml({}, ARMS), "its roads have no nodes"),
        (osm_xml(CROSS, {1: ([1, 2], {"highway": "footway"})}), "no road is open to cars"),
        ('<!DOCTYPE osm [<!ENTITY a "b">]><osm version="0.6"/>', "line 1: declares an entity"),
    ],
)
def test_errors_name_the_cause(tmp_path, text, message):
    (tmp_path / "bad.osm").write_text(text)
    with pytest.raises(InputError, match=message):
        read_network(tmp_path / "bad.osm")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tokyo_nishiwaseda/osm_bbox.osm.xml", "monaco/monaco.osm.gz"])
def test_routes_agree_with_netconvert(name):
    need(importlib.util.find_spec("libsumo"), "SUMO")
    figures = measure_osm(shared(f"osm/{name}"), "+private")  # netconvert keeps private roads
    assert figures["same_reachability_percent"] == 100
    assert figures["length_within_5_percent"] > 95
