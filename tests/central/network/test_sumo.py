import codecs
import gzip

import numpy as np
import pytest
import sumolib

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.reading import read_network
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_protocol import ir
from tests.support import ROOT, shared

SAMPLE = (ROOT / "tests/samples/fork.net.xml").read_text(encoding="utf-8")
NETS = ["ingolstadt21/ingolstadt21", "cologne8/cologne8", "bologna_acosta/acosta_buslanes"]


def read(tmp_path, data):
    path = tmp_path / "x.net.xml"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return read_network(path)


@pytest.mark.parametrize("name", NETS)
def test_links_turns_signals_and_routes_agree_with_sumolib(name):
    path = shared(f"sumo/{name}.net.xml")
    network, peer = read_network(path), sumolib.net.readNet(str(path), withPrograms=True)
    edges = [edge for edge in peer.getEdges() if edge.allows("passenger")]
    ids = network.links.ids
    assert dict(zip(ids, network.links.length_m, strict=True)) == {
        e.getID(): e.getLength() for e in edges
    }
    turns = {(e.getID(), to.getID()) for e in edges for to in e.getAllowedOutgoing("passenger")}
    pairs = zip(network.turns.source, network.turns.target, strict=True)
    assert {(ids[source], ids[target]) for source, target in pairs} == turns
    assert {s.id for s in network.signals} == {light.getID() for light in peer.getTrafficLights()}

    router = Router(network, TravelTimes(network.links.free_s, 0 * network.turns.delay_s))
    for a, b in np.random.default_rng(0).choice(len(ids), (40, 2), replace=False).tolist():
        ends = peer.getEdge(ids[a]), peer.getEdge(ids[b])
        route, seconds = peer.getFastestPath(*ends, vClass="passenger")
        assert router.tree(a).seconds[b] == pytest.approx(seconds if route else np.inf)


def test_a_case_on_paper(tmp_path):
    network = read(tmp_path, SAMPLE)
    links, turns = network.links, network.turns
    assert (links.ids, links.names[0], links.lanes.tolist()) == (
        ("in", "left", "on"),
        "Königstraße",
        [2, 1, 1],
    )
    assert links.free_s.tolist() == [10, 20, 5]
    assert turns.delay_s.tolist() == [3, 0]  # two internal lanes of 1 s and 2 s
    assert (turns.manoeuvre.tolist(), turns.lanes.tolist()) == ([ir.LEFT, ir.STRAIGHT], [2, 1])
    assert [(s.id, s.heads, s.phases[0].min_s) for s in network.signals] == [
        ("J", ((0, 1), (1, 0)), 5)
    ]
    assert network.left_hand


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        lambda text: gzip.compress(("\n\n" + text).encode()),
    ],
)
def test_other_ways_of_saving_read_the_same(tmp_path, save):
    assert read(tmp_path, save(SAMPLE)).links.names == ("Königstraße", "", "")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('length="100"', 'length="1,5"', r"line 9: <lane> has length=\"1,5\""),
        ('speed="5"', 'speed="nan"', "Write a number"),
        ('to="L"', 'to="Q"', "junction 'Q', which is missing"),
        ('toLane="0" tl', 'toLane="4" tl', "lane 4 of edge"),
        ("</net>", "", "cut short"),
        ("<net ", '<!DOCTYPE net [<!ENTITY a "b">]><net ', "declares an entity"),
        ("<net ", "<routes ", "not a SUMO network"),
    ],
)
def test_errors_name_the_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, SAMPLE.replace(old, new))


def test_a_network_past_the_limit_is_refused_before_it_is_held_in_memory(tmp_path, monkeypatch):
    def net(cars):
        lanes = ['allow="pedestrian"'] * 50 + [""] * cars
        edges = (f'<edge id="{n}"><lane id="{n}_0" {x}/></edge>' for n, x in enumerate(lanes))
        return f"<net>{''.join(edges)}</net>"

    monkeypatch.setattr("fingerpost_central.network.model.MAX_LINKS", 20)
    with pytest.raises(InputError, match="length"):  # at the limit, its lanes are read
        read(tmp_path, net(20))
    monkeypatch.delattr("fingerpost_central.files.textfile.read_bytes")
    with pytest.raises(InputError, match="limit of 20 links"):
        read(tmp_path, gzip.compress(net(21).encode()))
