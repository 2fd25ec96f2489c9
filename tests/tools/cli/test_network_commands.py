import contextlib
import importlib.util
import json

import numpy as np
import pytest
from matplotlib.image import imread

from fingerpost_central.network.reading import read_network
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import read_keys
from fingerpost_central.store.history import add_steps, read_steps
from fingerpost_central.store.schema import connect
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand.trips import make_trips
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.sumo.inputs import convert_network
from fingerpost_tools.simulation.sumo_ids import with_sumo_ids
from tests.support import ROOT, fingerpost_json, need
from tests.support.osm_maps import ARMS, CROSS, DEGREES_A_METRE, osm_xml

CROSSING = ROOT / "tests/samples/crossing"
NAME = '<b>"$x^$" & 通り'


@pytest.fixture
def extract(tmp_path):
    ways = ARMS | {12: ([1, 2], {"name": NAME}), 36: ([3, 6], {"highway": "service"})}
    text = osm_xml(CROSS | {6: (100, 50)}, ways, tagged={2: {"highway": "traffic_signals"}})
    (tmp_path / "$x^$.osm").write_text(text, encoding="utf-8")
    return tmp_path / "$x^$.osm"


def test_from_an_extract_to_guided_traffic(extract):
    figures = fingerpost_json("demo", extract, "--minutes", 2, "--headless")
    assert figures["beacons"] == 4
    assert figures["uplinks_stored"] == figures["uplinks_sent"] >= figures["vehicles_guided"] > 0


def test_options_are_kept_in_a_converted_network(extract, tmp_path):
    saved = tmp_path / "town.json.gz"
    fingerpost_json("network", "convert", extract, saved, "--roads", "+service", "--side", "left")
    info = fingerpost_json("network", "info", saved)
    assert (info["length_km"], info["signals"], info["driving_side"]) == (0.9, 1, "left")
    found = fingerpost_json("route", saved, "--from", NAME, "--to", "0.0004,0.0009")
    assert found["links"] == ["1-2", "2-6"]


def test_geojson_has_links_signals_and_beacons_in_degrees(extract, tmp_path):
    fingerpost_json("network", "convert", extract, tmp_path / "map.geojson", "--beacons", 2)
    features = json.loads((tmp_path / "map.geojson").read_text(encoding="utf-8"))["features"]
    assert [f["properties"]["kind"] for f in features] == ["link"] * 8 + ["signal"] + ["beacon"] * 2
    assert features[0]["properties"]["name"] == NAME
    line = np.array(features[0]["geometry"]["coordinates"])
    assert line == pytest.approx(np.array([[-100 * DEGREES_A_METRE[1], 0], [0, 0]]), abs=2e-7)


@pytest.mark.slow
def test_the_plot_shows_the_route(extract, tmp_path):
    ends = ("--from", "1-2", "--to", "2-4")
    fingerpost_json(
        "network", "plot", extract, *ends, "--beacons", 1, "--output", tmp_path / "map.png"
    )
    pixels = imread(tmp_path / "map.png")[..., :3] * 255
    assert (np.abs(pixels - (0xD5, 0x5E, 0)).max(axis=2) < 2).sum() > 2000


def test_a_strict_check_fails_on_a_dead_end():
    done = fingerpost_json("network", "check", CROSSING, "--strict", status=1)
    assert done["findings"]["dead_ends"] == ["s out"]


def test_a_site_moves_to_a_newer_extract_with_its_history(extract, tmp_path):
    fingerpost_json("init", extract, tmp_path / "old")
    old, new = SiteFiles.at(tmp_path / "old"), SiteFiles.at(tmp_path / "new")
    before = old.load()
    seconds = {link: 20.0 + 4 * at for at, link in enumerate(before.network.links.ids)}
    with contextlib.closing(connect(old.database)) as database:
        add_steps(database, [(clock, np.array([*seconds.values()])) for clock in (300, 90_000)])

    # The southern arm has gone, and a new street leaves the western one a quarter of the way along.
    ways = {12: ([1, 7, 2], {}), 78: ([7, 8], {}), 23: ARMS[23], 24: ARMS[24]}
    (tmp_path / "newer.osm").write_text(osm_xml(CROSS | {7: (-75, 0), 8: (-75, 50)}, ways))
    done = fingerpost_json("network", "update", old.settings, tmp_path / "newer.osm", new.settings)

    after = new.load()
    with contextlib.closing(connect(new.database)) as database:
        (_, first), (clock, _) = read_steps(database, 0, 10**6)
    carried = dict(zip(after.network.links.ids, first, strict=True))
    assert (clock, carried["4-2"]) == (90_000, seconds["4-2"])
    assert [carried["1-7"], carried["2-7"]] == pytest.approx(
        [seconds["1-2"] / 4, seconds["2-1"] * 0.75], rel=0.01
    )
    assert np.isnan(carried["7-8"])
    board = {before.network.links.ids[link]: board for board, link in before.beacons.items()}
    assert (done["beacons_moved"], done["beacons_lost"]) == ([board["1-2"]], [board["5-2"]])
    assert after.beacons[board["1-2"]] == after.network.find_link("1-7")
    assert read_keys(new.keys) == read_keys(old.keys)


def ends_of_trips(source, demand=None):
    scenario = load_scenario(str(source), demand)
    trips, _ = make_trips(scenario, Options(), RouteChoice(scenario.network))
    ids = scenario.network.links.ids
    return sorted((ids[trip.origin], ids[trip.destination]) for trip in trips)


def test_a_gmns_folder_brings_its_demand_by_zone():
    assert ends_of_trips(CROSSING) == [("n in", "s out")] * 30 + [("w in", "e")] * 60


def test_ids_with_spaces_can_be_given_to_netconvert(tmp_path):
    need(importlib.util.find_spec("sumo"), "SUMO")
    converted = read_network(convert_network(with_sumo_ids(read_network(CROSSING)), tmp_path))
    assert {"w%20in", "e_reverse"} < {*converted.links.ids}


def test_demand_may_name_streets_and_coordinates(extract, tmp_path):
    (tmp_path / "od.csv").write_text("from;to;trips\n通り;0.0005,0;3\n", encoding="cp932")
    assert ends_of_trips(extract, tmp_path / "od.csv") == [("1-2", "2-4")] * 3
