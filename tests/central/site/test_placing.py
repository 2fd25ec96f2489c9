"""Boards that are added, moved and removed by street name."""

import dataclasses

import pytest

from fingerpost_central.editing.placing import Placing
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.reading import read_network
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.site.files import SiteFiles
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.simulate import simulate
from tests.support import fingerpost, shared

BY_HAND = """\
format = 1  # ours

[[lines]]  # by the gate
name = "gate"
beacons = [
    # the old pole
    { id = 1, link = "A2-B2" }, # ask before digging
    { id = 2, link = "B2-C2" }, # Birch Road
]

[[lines.signs]]
id = 3  # solar
link = "A1-B1"
destinations = ["C2-D2"]

# The far side.
[[lines]]
name = "far"
beacons = [{ id = 4, link = "C4-D4" }]
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_the_site_file_keeps_its_comments_however_it_is_laid_out(tmp_path, newline):
    (files := SiteFiles.at(tmp_path)).create(plan_site(town := make_town(4), 4))
    files.settings.write_text(BY_HAND, newline=newline, encoding="utf-8-sig")
    assert Placing(files).move(1, "B1-C1").flash is None
    Placing(files).move(2, "B3-C3")
    Placing(files).move(3, None, ["A1-B1", "B1-C1"])
    added = [
        Placing(files).add("beacon", "D4-C4"),
        Placing(files).add("sign", "B1-A1", ["Birch Road"]),
        Placing(files).add("beacon", "A1-A2"),
        Placing(files).add("beacon", "A2-A1", line="new"),
    ]
    assert [board.line for board in added] == ["far", "gate", "gate", "new"]
    assert added[0].flash == f"fingerpost flash {tmp_path} --beacon 5"
    Placing(files).remove(4)
    text, site = files.settings.read_text(), files.load()
    for words in ("ours", "by the gate", "the old pole", "ask before digging", "solar", "The far"):
        assert f"# {words}" in text
    assert f'"B3-C3" }}, # {town.links.names[town.link_index["B3-C3"]]}\n' in text
    places = {board: entry.link for board, entry in site.entries.items()}
    assert places == {
        1: "B1-C1",
        2: "B3-C3",
        3: "A1-B1",
        5: "D4-C4",
        6: "B1-A1",
        7: "A1-A2",
        8: "A2-A1",
    }
    assert site.signs[3].destinations == ("A1-B1", "B1-C1")


def test_a_signal_goes_where_the_map_has_none_and_a_mistake_changes_nothing(tmp_path):
    network = read_network(shared("osm/west_oakland/West-Oakland.osm.bz2"))
    (files := SiteFiles.at(tmp_path)).create(plan_site(network, 2))
    signal = Placing(files).add("signal", "8th St & Wood St")
    assert "had no signal" in signal.notes[-1]
    assert len(files.load().network.signals) == len(network.signals) + 1
    beacon = Placing(files).add("beacon", "Wood St & 8th St")
    assert "Wood Street" in beacon.name
    before = files.settings.read_bytes(), files.network.read_bytes()
    for work, words in (
        (lambda p: p.add("signal", "Wood St & 8th St"), "already"),
        (lambda p: p.add("beacon", "Wod Street"), "Did you mean 'Wood Street'"),
        (lambda p: p.add("sign", "Wood Street"), "destinations"),
        (lambda p: p.add("becon", "Wood Street"), "Did you mean 'beacon'"),
        (lambda p: p.move(99, "Wood Street"), "no board 99"),
    ):
        with pytest.raises(InputError, match=words):
            work(Placing(files))
    assert (files.settings.read_bytes(), files.network.read_bytes()) == before
    Placing(files).remove(signal.id)
    assert len(files.load().network.signals) == len(network.signals)


def test_a_site_is_simulated_with_its_own_boards(tmp_path):
    (files := SiteFiles.at(tmp_path)).create(plan_site(make_town(3), 2))
    said = fingerpost("boards", "add", tmp_path, "beacon", "Birch Road").stdout
    assert ("Added beacon 3 on Birch Road" in said, "--beacon 3" in said) == (True, True)
    scenario, seen = load_scenario(str(tmp_path)), []
    scenario = dataclasses.replace(scenario, duration_s=120)
    outcome = simulate(scenario, Options(drain_s=60, equipped=1), on_start=seen.append)
    assert (seen[0].site.beacons, seen[0].site.signals) == (files.load().beacons, {})
    assert outcome.extras["uplinks_stored"] > 0
