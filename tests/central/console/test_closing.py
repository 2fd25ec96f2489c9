"""Closing a street by name: when, how far it has got, and what it would cut off."""

import contextlib
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from fingerpost_central.model.notices import occurrences
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.store.orders import read_notices
from tests.support.held_site import TOKEN, HeldSite
from tests.support.osm_maps import read_map

TOWN = make_town(4)
ZONE = ZoneInfo("Europe/London")
FRIDAY = datetime(2027, 3, 26, 5, 50, tzinfo=ZONE).timestamp()  # the clocks go forward on Sunday
BIRCH = {"street": "birch rd", "between": ["B2", "C2"]}


@pytest.fixture
def site(tmp_path):
    planned = plan_site(TOWN, 48).with_settings(timezone=ZONE.key)
    with contextlib.closing(HeldSite(tmp_path, planned, FRIDAY)) as made:
        yield made


def test_a_closure_is_scheduled_then_held_and_is_in_force_only_where_it_has_arrived(site):
    def state():
        (notice,) = site.api.get("notices").json()
        return notice["state"], notice["beacons"], notice["held_by"]

    count = len(site.system.site.beacons)
    made = site.post("closures", **BIRCH, start="2027-03-26T06:00", end="2027-03-26T06:10Z").json()
    assert (made["start"], sorted(made["links"])) == (FRIDAY + 600, ["B2-C2", "C2-B2"])
    assert made["where"].startswith("Birch Road, between ")
    site.wait(90)
    assert state() == ("scheduled", count, count)
    assert "closed" not in site.drive()
    site.wait(FRIDAY + 660 - site.scheduler.now)
    assert state() == ("in force", count, count)
    assert "Road closed" in site.drive()
    assert "Birch Road" in site.drive()

    lost = site.system.site.settings.lines[0].boards
    site.system.roadside.lines[0].cut = True
    path = f"notices/{made['id']}"
    assert site.api.patch(path, json={"extend_s": 60}).status_code == 401
    assert site.api.patch(path, json={"extend_s": 60}, headers=TOKEN).json()["end"] == FRIDAY + 1260
    assert state()[0] == "on its way"
    site.wait(60)
    assert state() == ("on its way", count, count - len(lost))
    assert [row["action"] for row in site.api.get("audit", headers=TOKEN).json()] == [
        "edit",
        "post",
    ]


def test_one_that_repeats_keeps_to_the_local_clock_when_that_changes(site):
    def periods():
        found = occurrences(read_notices(site.system.store.database, FRIDAY).values(), 0, 4e9)
        times = [[datetime.fromtimestamp(t, ZONE) for t in (n.start, n.end)] for n in found]
        return [f"{start:%a %H:%M%z}-{end:%H:%M}" for start, end in times]

    repeat = {"days": ["fri", "sun", "mon"], "until": "2027-03-29"}
    site.post("closures", **BIRCH, start="2027-03-26T06:00", end="2027-03-26T10:00", repeat=repeat)
    assert periods() == ["Fri 06:00+0000-10:00", "Sun 06:00+0100-10:00", "Mon 06:00+0100-10:00"]
    site.api.patch("notices/1", json={"text": "Market"}, headers=TOKEN)
    site.api.patch("notices/1", json={"end": "2027-03-26T11:00"}, headers=TOKEN)
    assert periods() == ["Fri 06:00+0000-11:00", "Sun 06:00+0100-11:00", "Mon 06:00+0100-11:00"]
    for body, words in (
        (BIRCH | {"start": "tomorrow"}, "not a time"),
        (BIRCH | {"start": "2020-01-01T00:00"}, "over already"),
        (BIRCH | {"end": "2027-03-26T05:00"}, "end after it starts"),
        ({"street": "Brich Road"}, "Did you mean 'Birch Road'"),
        ({"street": "Birch Road", "between": ["A1", "C2"]}, "does not meet"),
        ({}, "Give either"),
    ):
        assert words in site.post("closures", **body).json()["detail"]


def test_the_preview_has_the_way_round_and_what_is_cut_off_and_changes_nothing(tmp_path):
    # A square of 200 m, with Mill Lane to a dead end off its top, and a tail at each bottom corner.
    nodes = {1: (0, 0), 2: (200, 0), 3: (200, 200), 4: (100, 200), 5: (0, 200), 6: (100, 300)}
    nodes |= {7: (-100, 0), 8: (300, 0), 9: (100, 400)}
    names = {"Station Road": [7, 1, 2, 8], "East St": [2, 3], "Top St": [3, 4, 5]}
    names |= {"West St": [5, 1], "Mill Lane": [4, 6], "Mill Yard": [6, 9]}
    ways = {n: (refs, {"name": name}) for n, (name, refs) in enumerate(names.items(), 1)}
    network = read_map(tmp_path, nodes, ways)

    def streets(links):
        return list(dict.fromkeys(network.links.names[network.link_index[x]] for x in links))

    with contextlib.closing(HeldSite(tmp_path, plan_site(network))) as site:
        seen = site.post("closures/preview", street="Station Road", between=["West St", "East St"])
        assert seen.json()["cut_off"] == []
        round_it = sorted(streets(way["links"]) for way in seen.json()["diversions"])
        assert [way[1:] for way in round_it] == [
            ["East St", "Top St", "West St"],
            ["West St", "Top St", "East St"],
        ]
        lost = site.post("closures/preview", street="Mill Lane").json()["cut_off"]
        assert streets(lost) == ["Mill Yard"]
        assert site.api.get("notices").json() == []
