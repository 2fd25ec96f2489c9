"""Maps as servers and converters really send them."""

import json

import pytest

from fingerpost_central.files.choices import Choices
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.reading import read_network
from tests.support.osm_maps import ARMS, CROSS, DEGREES_A_METRE, osm_xml, read_map, ways_on

PLACES = {
    node: {"lat": y * DEGREES_A_METRE[0], "lon": x * DEGREES_A_METRE[1]}
    for node, (x, y) in CROSS.items()
}
TIMED_OUT = 'runtime error: Query timed out in "recurse" at line 4 after 26 seconds.'


def overpass(*, geometry=False, **more):
    ways = [
        {"type": "way", "id": way, "nodes": nodes, "tags": {"highway": "residential"}}
        | ({"geometry": [PLACES[node] for node in nodes]} if geometry else {})
        for way, (nodes, _) in ARMS.items()
    ]
    members = [("way", 12, "from"), ("node", 2, "via"), ("way", 24, "to")]
    ban = {
        "type": "relation",
        "id": 1,
        "members": [{"type": kind, "ref": ref, "role": role} for kind, ref, role in members],
        "tags": {"type": "restriction", "restriction": "no_left_turn", "note": '<a> & "b"\n'},
    }
    signal = {"type": "node", "id": 2, "tags": {"highway": "traffic_signals"}} | PLACES[2]
    nodes = [{"type": "node", "id": node} | PLACES[node] for node in CROSS if not geometry]
    return json.dumps({"version": 0.6, "elements": [*ways, ban, signal, *nodes]} | more)


@pytest.mark.parametrize("geometry", [False, True])
def test_overpass_json_gives_what_the_xml_does(tmp_path, geometry):
    (tmp_path / "export").write_text(overpass(geometry=geometry))
    found = read_network(tmp_path / "export")
    signal = {2: {"highway": "traffic_signals"}}
    same = read_map(tmp_path, CROSS, ARMS, [("no_left_turn", 12, 2, 24)], signal)
    assert (found.links.ids, found.signals) == (same.links.ids, same.signals)
    assert found.links.length_m == pytest.approx(same.links.length_m)
    assert ways_on(found, "1-2") == {"2-1", "2-3", "2-5"}


@pytest.mark.parametrize(
    "text",
    [
        overpass(remark=TIMED_OUT),
        overpass()[:-40],
        osm_xml(CROSS, ARMS).replace("</osm>", f"<remark> {TIMED_OUT} </remark></osm>"),
        osm_xml(CROSS, ARMS).replace("</osm>", "<error>Mismatch in tags</error></osm>"),
        osm_xml(CROSS, ARMS)[:-40],
        '<?xml version="1.0"?>\n<!DOCTYPE html><html><p>Error: too busy</p></html>',
    ],
    ids=range(6),
)
def test_a_download_that_was_cut_short_says_so(tmp_path, text):
    (tmp_path / "export").write_text(text)
    with pytest.raises(InputError, match="cut short"):
        read_network(tmp_path / "export")


@pytest.mark.parametrize(
    ("tags", "vph"),
    [
        ({"lanes": "1"}, 600),
        ({"oneway": "alternating"}, 600),
        ({"lanes": "2"}, 1800),
        ({}, 1800),
        ({"lanes": "1", "oneway": "yes"}, 1800),
        ({"lanes": "1", "lanes:forward": "1", "lanes:backward": "1"}, 1800),
    ],
)
def test_one_lane_for_both_directions_carries_less(tmp_path, tags, vph):
    network = read_map(tmp_path, CROSS, {12: ([1, 2], tags)})
    assert set(network.links.capacity_vph) == {vph}
    assert any("one lane for both" in note for note in network.notes) == (vph == 600)


def gmns(folder, columns, cells, nodes="node_id,x_coord,y_coord\n1,0,0\n2,900,0\n"):
    (folder / "node.csv").write_text(nodes)
    (folder / "link.csv").write_text(f"link_id,from_node_id,to_node_id,{columns}\n1,1,2,{cells}\n")
    return read_network(folder)


def test_gmns_units_in_headings_and_gaps(tmp_path):
    links = gmns(tmp_path, "length_ft,free_speed (km/h),capacity,lanes", "1000,36,-1,NaN").links
    assert [*links.length_m, *links.free_s, *links.capacity_vph] == pytest.approx(
        [304.8, 30.48, 1800]
    )
    gmns(tmp_path, "length_mi,V0", "1,60")
    chosen = read_network(tmp_path, choices=Choices(columns=("link.free_speed=V0 (mph)",)))
    assert chosen.links.free_s == pytest.approx([60])


def test_gmns_columns_that_come_twice_and_blank_ids(tmp_path):
    nodes = (
        "node_id,ctrl_type,ctrl_type,x_coord,y_coord\n1,,,0,0\n2,,signal,900,0\n,,,5,5\n,,,6,6\n"
    )
    notes = " ".join(gmns(tmp_path, "length,length", "900,900", nodes).notes)
    assert "columns called 'ctrl_type' as one" in notes
    assert "line 4 (and 1 more): no node_id" in notes
    with pytest.raises(InputError, match=r"two columns are called 'length'.*link.length=#5"):
        gmns(tmp_path, "length,length", "900,0.9")


def test_an_overpass_node_of_a_garbled_type_is_not_passed_over(tmp_path):
    path = tmp_path / "map.json"
    path.write_text('{"elements": [{"type": "Node", "id": 7, "lat": 48, "lon": 11}]}')
    with pytest.raises(InputError, match="element 7 has the type 'Node'"):
        read_network(path)
