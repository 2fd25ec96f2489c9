"""WZDx feeds, against the official schema, real feeds and real maps."""

import contextlib
import json
import random

import numpy as np
import pytest
from jsonschema import Draft7Validator, FormatChecker
from referencing import Registry
from referencing.jsonschema import DRAFT7

from fingerpost_central.console.work_zones.publishing import feed_of
from fingerpost_central.console.work_zones.reading import MOST_BYTES, read_feed
from fingerpost_central.model.notices import Notice
from fingerpost_central.network.reading import read_network
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.model import Settings, Site
from tests.support import fingerpost, fingerpost_json, shared
from tests.support.held_site import TOKEN, HeldSite

OAKLAND = "osm/west_oakland/West-Oakland.osm.bz2"


def validate(feed):
    schemas = [json.loads(path.read_text()) for path in shared("wzdx").glob("*.schema.json")]
    for name in ("LineString", "MultiPoint"):
        points = {"minItems": 2, "items": {"minItems": 2, "items": {"type": "number"}}}
        fields = {"type": {"const": name}, "coordinates": points}
        schemas.append({"$id": f"https://geojson.org/schema/{name}.json", "properties": fields})
    registry = Registry().with_resources((s["$id"], DRAFT7.create_resource(s)) for s in schemas)
    (schema,) = (s for s in schemas if s["$id"].endswith("WorkZoneFeed.json"))
    Draft7Validator(schema, registry=registry, format_checker=FormatChecker()).validate(feed)


@pytest.mark.parametrize(
    "name", [OAKLAND, "osm/monaco/monaco.osm.gz", "osm/tokyo_nishiwaseda/osm_bbox.osm.xml"]
)
def test_a_published_feed_closes_the_same_links_on_the_same_map(name):
    network, rng = read_network(shared(name)), random.Random(1)
    site, names = Site(Settings(format=1), network), network.links.names
    streets = rng.sample(sorted(set(names) - {""}), 5)
    chosen = [[at for at, name in enumerate(names) if name == street] for street in streets]
    chosen += [[link] for link in rng.sample(range(len(names)), 40)]
    for links in chosen:
        closed = {copy for link in links for copy in network.with_copies(link)}
        feed = feed_of(site, {1: Notice("closure", tuple(closed), 1e9, 2e9)}, 1e9)
        found = read_feed(json.dumps(feed), network, 1e9)
        assert {link for notice in found.notices.values() for link in notice.links} == closed


def test_a_feed_is_valid_and_another_site_follows_it_without_doubling(tmp_path):
    planned = plan_site(read_network(shared(OAKLAND)), 3)
    with (
        contextlib.closing(HeldSite(tmp_path / "a", planned)) as ours,
        contextlib.closing(HeldSite(tmp_path / "b", planned)) as theirs,
    ):

        def follow():
            validate(feed := ours.api.get("wzdx").json())
            done = theirs.post("wzdx", **feed).json()
            assert ours.post("wzdx", **feed).json()["added"] == 0
            return [done[key] for key in ("added", "updated", "unchanged", "ended")]

        made = ours.post("closures", street="Wood Street", text="<b>'; DROP TABLE notices").json()
        assert (follow(), follow()) == ([1, 0, 0, 0], [0, 0, 1, 0])
        (copy,) = theirs.api.get("notices").json()
        assert (sorted(copy["links"]), copy["text"]) == (sorted(made["links"]), made["text"])
        ours.api.patch("notices/1", json={"extend_s": 600}, headers=TOKEN)
        assert follow() == [0, 1, 0, 0]
        ours.api.delete("notices/1", headers=TOKEN)
        assert (follow(), theirs.api.get("notices").json()) == ([0, 0, 0, 1], [])

        assert theirs.api.post("wzdx", json={}).status_code == 401
        for content, status in ((b"[1]", 400), (b"[" * 9999, 400), (bytes(MOST_BYTES + 1), 413)):
            assert theirs.api.post("wzdx", content=content, headers=TOKEN).status_code == status


def road_beside(tmp_path, points):
    """A two-way road 6 m from a feed's line, and a decoy 60 m from it."""
    step = np.subtract(points[-1], points[0]) * (np.cos(np.radians(points[0][1])), 1)
    aside = np.array([step[1] / np.cos(np.radians(points[0][1])), -step[0]]) / np.hypot(*step)
    rows = []
    for way, (name, metres) in enumerate((("Near", 6), ("Decoy", 60)), 1):
        shifted = dict(enumerate(points + aside * metres / 111_000, way * 10_000))
        rows[:0] = [f'<node id="{n}" lon="{x}" lat="{y}"/>' for n, (x, y) in shifted.items()]
        tags = f'<tag k="highway" v="primary"/><tag k="name" v="{name}"/>'
        refs = "".join(f'<nd ref="{n}"/>' for n in shifted)
        rows.append(f'<way id="{way}">{refs}{tags}</way>')
    (tmp_path / "map.osm").write_text(f'<osm version="0.6">{"".join(rows)}</osm>')
    return read_network(tmp_path / "map.osm")


@pytest.mark.parametrize(
    "name", ["scenario1_simple_linestring.geojson", "scenario1_simple_multipoint.geojson"]
)
def test_an_official_example_warns_one_direction_of_its_road(tmp_path, name):
    text = shared(f"wzdx/{name}").read_text()
    event = json.loads(text)["features"][0]
    network = road_beside(tmp_path, points := np.array(event["geometry"]["coordinates"]))
    notice = read_feed(text, network, 0).notices[event["id"]]
    (link,) = notice.links
    assert (notice.kind, network.links.names[link]) == ("warning", "Near")
    assert event["properties"]["core_details"]["direction"] == "northbound"
    assert (np.diff(network.shape(link)[[0, -1], 1]) > 0) == (points[-1, 1] > points[0, 1])


@pytest.mark.parametrize(
    "name", ["wsdot.json", "quebec.json", "scenario4_detour_linestring.geojson"]
)
def test_every_event_of_a_real_feed_is_read_and_accounted_for(tmp_path, name):
    text = shared(f"wzdx/{name}").read_text(encoding="utf-8")
    events = json.loads(text)["features"]
    lines = [event["geometry"]["coordinates"] for event in events]
    feed = read_feed(text, road_beside(tmp_path, np.array(max(lines, key=len))), 0)
    assert len(feed.notices) + len(feed.unmatched) + len(feed.ignored) == len(events)
    assert not [entry for entry in feed.unmatched if "cannot be read" in entry["reason"]]
    assert feed.notices or "detour" in name


def test_the_command_takes_a_feed_and_lists_what_it_could_not_match(tmp_path):
    site = plan_site(read_network(shared(OAKLAND)), 3)
    SiteFiles.at(tmp_path).create(site)
    feed = feed_of(site, {1: Notice("closure", (5,), 1e9, 3e9)}, 1e9)
    far = {"id": "far", "geometry": {"type": "LineString", "coordinates": [[1, 1], [1, 2]]}}
    feed["features"].append(feed["features"][0] | far)
    (tmp_path / "feed.json").write_text(json.dumps(feed), encoding="utf-16")
    said = fingerpost("wzdx", tmp_path, tmp_path / "feed.json").stdout
    assert ("1 added" in said, "Not matched: far" in said) == (True, True)
    (event,) = fingerpost_json("wzdx", tmp_path)["features"]
    assert event["geometry"] == feed["features"][0]["geometry"]
