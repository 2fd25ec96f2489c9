import gzip

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from fingerpost_central.files import textfile
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.reading import read_network
from fingerpost_central.routing.trees import Router, TravelTimes
from tests.support import ROOT, shared

SAMPLE = (ROOT / "tests/samples/zones_net.tntp").read_text()


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "x_net.tntp").write_bytes(text.encode(encoding))
    return read_network(tmp_path / "x_net.tntp")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_route_takes_the_faster_parallel_link_and_not_the_short_cut_through_a_zone(
    tmp_path, encoding
):
    network = read(tmp_path, "~ Straße\r\n" + SAMPLE.replace("\n", "\r\n"), encoding)
    tree = Router(network, TravelTimes.free_flow(network)).tree(network.find_link("1"))
    assert [network.links.ids[link] for link in tree.route(5)] == ["1", "5", "6"]
    assert (tree.seconds[5], tree.seconds[1], network.links.length_m.sum()) == (210, 0, 6000)


def test_times_agree_with_scipy_on_the_node_graph():
    path = shared("tntp/Anaheim/Anaheim_net.tntp")
    network, rows = read_network(path), np.loadtxt(path, skiprows=9, usecols=(0, 1, 4))
    tail, head, minutes = rows[:, 0].astype(int), rows[:, 1].astype(int), rows[:, 2]
    through = tail >= 39
    graph = csr_array((minutes[through], (tail[through], head[through])), shape=(417, 417))
    router = Router(network, TravelTimes(network.links.free_s, 0 * network.turns.delay_s))
    for origin in (0, 400, 800):
        expected = 60 * (minutes[origin] + dijkstra(graph, indices=head[origin])[tail] + minutes)
        expected[~through], expected[origin] = np.inf, 60 * minutes[origin]
        assert router.tree(origin).seconds == pytest.approx(expected)


@pytest.mark.parametrize(
    "name",
    [
        "Anaheim/Anaheim",
        "Berlin-Friedrichshain/friedrichshain-center",
        "Munich/munich",
        "Chicago-Sketch/ChicagoSketch",
    ],
)
def test_units_come_out_as_road_speeds_and_geometry_as_metres(name):
    network = read_network(shared(f"tntp/{name}_net.tntp"))
    links, xy = network.links, network.nodes.xy
    road = (links.free_s > 0) & np.isfinite(links.free_s)
    assert 10 < np.median(3.6 * links.length_m[road] / links.free_s[road]) < 100
    drawn = np.hypot(*(xy[links.start] - xy[links.end]).T)[road]
    assert np.isnan(drawn).all() or drawn.sum() == pytest.approx(
        links.length_m[road].sum(), rel=0.15
    )


def test_an_infinite_time_closes_a_link_unless_it_has_no_length(tmp_path):
    network = read(
        tmp_path, SAMPLE.replace("0\t0\t;", "0\tinf\t;").replace("2.5\t2\t", "2.5\tinf\t")
    )
    assert network.links.free_s.tolist() == [0, 0, 0, 180, np.inf, 90, 0]


def test_unit_lines_settle_the_units(tmp_path):
    network = read(tmp_path, "<LENGTH UNIT> feet\n<TIME UNIT> s\n" + SAMPLE)
    assert (network.links.length_m[5], network.links.free_s[5], network.notes) == (0.3048, 1.5, ())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.5", "1,5", "line 13: the free-flow time is '1,5'"),
        ("1.5", "-1", "line 13"),
        ("\t1\t1.5", "", "line 13: 3 columns"),
        ("LINKS> 7", "LINKS> 9", "says 9 but there are 7"),
        ("<END", "<TIME UNIT> moons\n<END", "Write one of min, s, h"),
    ],
)
def test_errors_name_the_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, SAMPLE.replace(old, new))


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path):
    (tmp_path / "big.gz").write_bytes(gzip.compress(bytes(3 << 20)))
    with pytest.raises(InputError, match="limit of 2 MB"):
        textfile.read_bytes(tmp_path / "big.gz", 2 << 20)


def test_bare_rows_with_a_node_file_under_other_names(tmp_path):
    (tmp_path / "Coast_network_2016.txt").write_text("1 2 0 1.113 1\n2 3 900 1.106 1\n")
    (tmp_path / "coast_Nodes_2016.tntp").write_text("1 100 0\n2 100.01 0\n3 100.01 0.01\n")
    network = read_network(tmp_path / "Coast_network_2016.txt")
    assert network.links.free_s.tolist() == [60, 60]
    assert np.ptp(network.nodes.xy, axis=0) == pytest.approx([1113, 1106], abs=1)
    assert network.frame.to_lonlat(network.nodes.xy[2]) == pytest.approx([100.01, 0.01])
