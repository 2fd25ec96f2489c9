import csv
import dataclasses
import shutil

import numpy as np
import pytest

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.gmns.rules import departures
from fingerpost_central.network.gmns.writing import write_gmns
from fingerpost_central.network.reading import read_network
from tests.support import ROOT, shared
from tests.support.osm_maps import ways_on

SAMPLE = ROOT / "tests/samples/crossing"


def edited(tmp_path, table="link", old="", new="", encoding="utf-8"):
    folder = shutil.copytree(SAMPLE, tmp_path / "set", dirs_exist_ok=True)
    text = (folder / f"{table}.csv").read_text(encoding="utf-8")
    assert old in text
    (folder / f"{table}.csv").write_bytes(text.replace(old, new).encode(encoding))
    return folder


def test_links_turns_and_units():
    network = read_network(SAMPLE)
    links = network.links
    assert links.ids == ("w in", "w out", "e", "e_reverse", "n in", "s out")
    assert links.length_m.tolist() == [200, 200, 200, 200, 250, 200]
    assert links.free_s == pytest.approx([20, 20, 20, 20, 30, 24])
    assert (links.lanes[0], links.capacity_vph[0], links.names[4]) == (2, 3000, "Søndergade")
    assert ways_on(network, "w in") == {"e", "s out"}
    assert ways_on(network, "e") == {"e_reverse"}
    right = network.turn_between(0, 5)
    assert (network.turns.delay_s[right], network.turns.lanes[right]) == (7, 0b01)
    assert network.shape(4)[[0, -1]] == pytest.approx(network.nodes.xy[[3, 0]])
    assert network.frame.to_lonlat(network.nodes.xy[0]) == pytest.approx([9, 54.148104], abs=1e-5)
    assert network.notes == ()


def test_two_rings_become_one_sequence_of_lamps():
    """Ring 1 runs phases 1 and 2 while ring 2 runs phase 6, and phase 4 is past the barrier."""
    (signal,) = read_network(SAMPLE).signals
    # Heads: west through, west right, east through, east left, north through.
    assert [(phase.duration_s, phase.state) for phase in signal.phases] == [
        (10, "rrGGr"),
        (3, "rrGgr"),
        (1, "rrGgr"),
        (20, "GGGgr"),
        (3, "yyyyr"),
        (1, "rrrrr"),
        (17, "rrrrG"),
        (3, "rrrry"),
        (2, "rrrrr"),
    ]
    assert (signal.phases[6].min_s, signal.phases[6].max_s, signal.phases[0].min_s) == (8, 30, None)
    assert signal.offset_s == 6  # phase 2 starts 14 s into the cycle, and is due at 20 s


@pytest.mark.parametrize(
    ("table", "old", "new", "encoding"),
    [
        ("link", "from_node_id", "FROM_NODE_", "cp1252"),
        ("link", "allowed_uses", "allowed_us", "utf-16"),
        ("link", "link_id", "Links of 2024\n\nLink ID", "utf-8-sig"),
        ("link", ",2,1,TRUE", ",2.0,1.0,", "utf-8"),
        ("config", "km,kph", "mile,kph", "utf-8"),
        ("config", "32632", "EPSG:32632", "utf-8"),
    ],
)
def test_a_set_as_people_have_it(tmp_path, table, old, new, encoding):
    clean, links = (
        read_network(SAMPLE).links,
        read_network(edited(tmp_path, table, old, new, encoding)).links,
    )
    assert (links.ids, links.names) == (clean.ids, clean.names)
    assert links.free_s == pytest.approx(clean.free_s)


def test_with_no_config_the_units_are_worked_out_and_told(tmp_path):
    (edited(tmp_path) / "config.csv").unlink()
    network = read_network(tmp_path / "set")
    assert (network.links.length_m[0], network.frame) == (200, None)
    assert "Lengths are read in km" in network.notes[0]
    assert "km/h" in network.notes[1]


def test_limas_lengths_are_feet_though_its_config_says_miles():
    folder = shared("gmns/Lima")
    with (folder / "link.csv").open() as file:
        feet = sum(float(row["length"]) for row in csv.DictReader(file))
    network = read_network(folder)
    assert network.links.length_m.sum() == pytest.approx(0.3048 * feet)
    assert "read in ft (config.csv says mile)" in network.notes[0]


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("link", ",2,1,TRUE", ",9,1,TRUE", r"link.csv, line 2: node '9' is not in the node table"),
        ("link", "w out", "w in", "line 3: link_id 'w in' is used twice"),
        ("link", "TRUE", "maybe", "line 2: directed is 'maybe'"),
        ("link", "0.25", "far", "line 5: the length is 'far'"),
        ("link", "to_node_id", "onto", "no 'to_node_id' column"),
        ("config", "km,", "furlong,", "config.csv, line 2: long_length is 'furlong'"),
    ],
)
def test_errors_name_the_place(tmp_path, table, old, new, message):
    with pytest.raises(InputError, match=message):
        read_network(edited(tmp_path, table, old, new))


def test_the_errors_put_into_arlington_are_named():
    found = "\n".join(departures(shared("gmns/Arlington_Signals_Errors")))
    sound = "\n".join(departures(shared("gmns/Arlington_Signals")))
    for words in (
        "'Bike signals'",
        "'curb'",
        "'40'",
        "'offstreet path'",
        "ref_node_id",
        "timing_phase_id",
    ):
        assert words in found
        assert words not in sound


def moving(network):
    """Each signalled turn, with each of some moments at which it is not red."""
    found = set()
    for signal in network.signals:
        ends_s = np.cumsum([phase.duration_s for phase in signal.phases])
        for time in np.arange(0.5, 200, 3) if signal.phases else ():
            state = signal.phases[ends_s.searchsorted((time - signal.offset_s) % ends_s[-1])].state
            found |= {(turn, time) for turn, head in signal.heads if state[head] != "r"}
    return found


@pytest.mark.parametrize(
    "source",
    [
        "town",
        SAMPLE,
        ROOT / "tests/samples/zones_net.tntp",
        "sumo/cologne8/cologne8.net.xml",
        "osm/helsinki/Helsinki.osm.pbf",
    ],
)
def test_a_network_comes_back_from_what_was_written(tmp_path, source):
    network = read_network(shared(source) if str(source).startswith(("sumo", "osm")) else source)
    names = ("=1+1", *network.links.names[1:])
    network = dataclasses.replace(network, links=dataclasses.replace(network.links, names=names))
    write_gmns(network, tmp_path)
    again = read_network(tmp_path)
    assert "'=1+1" in (tmp_path / "link.csv").read_text(encoding="utf-8")
    assert (again.links.ids, again.links.names) == (network.links.ids, names)
    for part, fields in (
        ("links", ("length_m", "free_s", "lanes", "capacity_vph", "connector")),
        ("turns", ("source", "target", "delay_s", "yields")),
    ):
        for field in fields:
            ours, theirs = (getattr(getattr(n, part), field) for n in (network, again))
            np.testing.assert_allclose(ours, theirs, atol=1e-3, err_msg=field)
    controlled = [
        {s.id: {turn for turn, _ in s.heads} for s in n.signals} for n in (network, again)
    ]
    assert controlled[0] == controlled[1]
    assert moving(again) == moving(network)
    assert not [line for line in departures(tmp_path) if "_coord is blank" not in line]
    with pytest.raises(InputError, match="not empty"):
        write_gmns(network, tmp_path)
