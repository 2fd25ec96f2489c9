import dataclasses

import numpy as np
import pytest
import sumolib

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.checks import check_network
from fingerpost_central.network.places import Places, find_place
from fingerpost_central.network.reading import read_network
from fingerpost_central.site.placement import place_beacons
from tests.support import shared
from tests.support.networks import roads
from tests.support.osm_maps import CROSS, read_map

STREETS = {
    1: ([1, 2], {"name": "Rue de l'Église"}),
    2: ([2, 3], {"name": "明治通り"}),
    3: ([4, 2], {"name": "North Mill Street", "oneway": "yes"}),
    4: ([2, 5], {"name": "South Mill Street"}),
}


@pytest.mark.parametrize(
    ("text", "links"),
    [
        (" 3-2 ", ["3-2"]),
        ("RUE DE L EGLISE", ["1-2", "2-1"]),
        ("明治", ["2-3", "3-2"]),
        ("north mill st.", ["4-2"]),
        ("South Mill & 明治通り", ["5-2"]),
        ("0.00005, -0.0005", ["2-1", "1-2"]),  # north of the street, which is westbound's kerb
        ("0.00005°S 0.0005°W", ["1-2", "2-1"]),
    ],
)
def test_places_as_people_give_them(tmp_path, text, links):
    network = read_map(tmp_path, CROSS, STREETS)
    assert [network.links.ids[link] for link in Places(network).candidates(text)] == links


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Mill Street", "fits several streets"),
        ("Nort Mil Street", "Did you mean 'North Mill Street'"),
        ("48.1, 11.5", "no road is within 2 km"),
    ],
)
def test_a_place_that_is_not_found_says_why(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        find_place(read_map(tmp_path, CROSS, STREETS), text)


def test_a_sumo_network_lies_where_sumolib_puts_it_and_takes_either_order_of_degrees():
    path = shared("sumo/cologne8/cologne8.net.xml")
    network = read_network(path)
    link = int(network.links.length_m.argmax())
    xy = network.shape(link)[:2].mean(axis=0)
    lon, lat = sumolib.net.readNet(path).convertXY2LonLat(*xy)
    assert network.frame.to_lonlat(xy) == pytest.approx([lon, lat], abs=1e-7)
    assert find_place(network, f"{lat},{lon}") == find_place(network, f"{lon} {lat}") == link


def test_the_check_finds_islands_dead_ends_and_odd_values():
    places = {name: (100 * n, 70 * (n % 2)) for n, name in enumerate("abcdefghi")}
    network = roads(places, ["ab", "bc", "ca", "cd", "de", "fa", "gh", "hi"])
    network.links.free_s[0] = 1
    found = {f.kind: [network.links.ids[n] for n in f.links] for f in check_network(network)}
    assert found == {
        "islands": ["gh", "hi"],
        "dead_ends": ["de"],
        "traps": ["cd"],
        "no_entry": ["fa"],
        "fast": ["ab"],
    }


def test_a_second_beacon_serves_other_trips_before_it_doubles_the_first():
    """Two separate one-way combs. The two busiest links are both on the longer one."""
    places, links = {}, []
    for row, (spine, teeth) in enumerate((("abcdefgh", "ijklmnop"), ("ABCDEFG", "IJKLMNO"))):
        for n, (node, tooth) in enumerate(zip(spine, teeth, strict=True)):
            places |= {node: (100 * n, 500 * row), tooth: (100 * n, 500 * row + 100)}
            links += [node + tooth] + ([spine[n - 1] + node] if n else [])
    network = roads(places, links)
    assert sorted(links[link].isupper() for link in place_beacons(network, 2)) == [False, True]


@pytest.mark.parametrize("budget", [0, 1, 40, 160, 165, 999])
def test_a_budget_is_spent_once_a_link_and_never_on_a_copy(budget):
    town = dataclasses.replace(read_network("town"), copies=(5,))
    placed = place_beacons(town, budget)
    assert len(np.unique(placed)) == len(placed) == min(budget, len(town.links) - 1)
    assert 5 not in placed
