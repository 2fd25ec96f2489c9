"""The API, on an emulated site whose clock the tests hold."""

import csv
import io
import sqlite3
from datetime import datetime

import pyarrow.parquet
import pytest
from prometheus_client.parser import text_string_to_metric_families

from fingerpost_central.control.alarms import alarms
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site, with_signs
from fingerpost_central.store.upkeep import prune
from tests.support.held_site import TOKEN, HeldSite
from tests.support.networks import renamed

TOWN = renamed(make_town(4), {"B2-C2": "=cmd|<b>Elm</b>"})
TRIP = {"from": "A2-B2", "to": "C2-D2"}
MIDDLE = "=cmd|<b>Elm</b>"


@pytest.fixture
def site(tmp_path):
    places = [tuple(map(TOWN.find_link, TRIP.values()))]
    made = HeldSite(tmp_path, with_signs(plan_site(TOWN, signals=True), places))
    yield made
    made.system.store.close()


def test_everything_that_is_described_can_be_read(site):
    site.drive()
    site.wait(400)
    paths = site.api.get("http://127.0.0.1/openapi.json").json()["paths"]
    query = {
        "/api/v1/route": TRIP,
        "/api/v1/link": {"id": MIDDLE},
        "/api/v1/place": {"text": "birch rd"},
        "/api/v1/junction": {"id": "B2"},
    }
    for path in (
        path for path, methods in paths.items() if "get" in methods and "demo" not in path
    ):
        boards = site.system.site.signals if "measures" in path else site.system.site.boards
        for board in boards if "{board}" in path else [0]:
            url = "http://127.0.0.1" + path.format(board=board, table="counts")
            assert site.api.get(url, params=query.get(path), headers=TOKEN).status_code == 200, path
    path = f"boards/{site.system.beacon_on[TOWN.find_link('A2-B2')]}"
    beacon = site.api.get(path, headers=TOKEN).json()
    assert site.api.get(path).json() == beacon | {"uplinks": []}
    assert (beacon["tree"]["C2-D2"], beacon["uplinks"][0]["destination"]) == (MIDDLE, "C2-D2")
    assert beacon["table_age_s"] < 120
    junction = site.api.get("junction", params={"id": "B2"}).json()
    assert junction["board"] in site.system.site.signals
    families = text_string_to_metric_families(site.api.get("http://127.0.0.1/metrics").text)
    figures = {family.name: family.samples[0].value for family in families}
    assert (figures["fingerpost_uplinks"], figures["fingerpost_boards_up"]) == (
        1,
        len(site.system.site.boards),
    )


def test_a_closure_changes_routes_and_signs_is_audited_and_survives_a_restart(site):
    (display,) = site.system.roadside.displays.values()
    assert MIDDLE in site.api.get("route", params=TRIP).json()["links"]
    assert display.lines[:2] == ["To Birch Road", "2 min via Birch Road"]
    closure = site.post("closures", links=[MIDDLE], text="Fête").json()
    site.system.central.start()
    site.api = site.client()
    site.wait(60)
    assert MIDDLE not in site.api.get("route", params=TRIP).json()["links"]
    assert "Turn" in site.drive()
    assert "Road closed: Fête" in site.drive()
    assert display.lines[-1] == "CLOSED Birch Road Fête"
    assert site.api.delete(f"notices/{closure['id']}", headers=TOKEN).status_code == 204
    assert site.api.delete(f"notices/{closure['id']}", headers=TOKEN).status_code == 404
    site.wait(60)
    assert "closed" not in site.drive()
    assert [entry["action"] for entry in site.api.get("audit", headers=TOKEN).json()] == [
        "end",
        "post",
    ]


def test_a_message_reaches_its_area_first_and_expires_with_the_line_down(site):
    site.wait(61 - site.scheduler.now % 60)  # while the cycle's tables are on the line
    site.post(
        "notices", kind="speed_limit", speed_kmh=30, links=[MIDDLE], reach_m=50, duration_s=100
    )
    site.wait(4)
    site.system.central.stop()
    assert "Speed limit 30 km/h" in site.drive()
    assert "Speed limit" not in site.drive("A1-B1")
    site.wait(400)
    assert "Speed limit" not in site.drive()
    assert [display.lines for display in site.system.roadside.displays.values()] == [[]]


def test_outside_times_steer_routes_until_they_lapse(site):
    assert site.post("times", seconds={MIDDLE: 900}, duration_s=100).json() == {"links": 1}
    site.wait(20)
    assert site.api.get("link", params={"id": MIDDLE}).json()["seconds"] == pytest.approx(
        900, rel=0.02
    )
    assert "Turn" in site.drive()
    site.wait(900)
    assert "Turn" not in site.drive()


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ({"links": ["nowhere"]}, 400, "No link 'nowhere'"),
        ({"text": "é" * 30}, 422, "58 bytes"),
        ({"text": "a\nb"}, 422, "one line"),
        ({"start": 5}, 400, "over already"),
        ({"colour": 1}, 422, "colour"),
        ({"text": "x" * 70_000}, 413, "at most"),
    ],
)
def test_bad_requests_name_their_cause_and_change_nothing(site, body, status, words):
    answer = site.post("closures", **{"links": [MIDDLE]} | body)
    assert (answer.status_code, words in answer.json()["detail"]) == (status, True)
    assert site.api.get("notices").json() == site.api.get("audit", headers=TOKEN).json() == []


def test_who_may_do_what(site):
    closure = {"links": [MIDDLE]}
    assert site.api.post("closures", json=closure).status_code == 401
    assert (
        site.api.post("closures", json=closure, headers={"authorization": "Bearer x"}).status_code
        == 401
    )
    elsewhere = TOKEN | {"origin": "http://elsewhere.test"}
    assert site.api.post("closures", json=closure, headers=elsewhere).status_code == 403
    assert site.api.get("export/uplinks").status_code == 401
    for client in (site.client("rebound.test"), site.client(public=True)):
        assert client.get("status").status_code == 401
        assert client.get("status", headers=TOKEN).status_code == 200
    assert (
        "frame-ancestors 'none'"
        in site.api.get("http://127.0.0.1/").headers["content-security-policy"]
    )


def test_exports_keep_text_inert_hide_small_od_counts_and_end_with_retention(site):
    for to in [MIDDLE] * 5 + ["C2-D2"] * 4:
        site.drive(to=to)
    site.wait(60)

    def exported(table, **query):
        return site.api.get(f"export/{table}", params=query, headers=TOKEN).content

    assert list(csv.reader(io.StringIO(exported("od").decode())))[1:] == [
        ["A2-B2", f"'{MIDDLE}", "5"]
    ]
    uplinks = pyarrow.parquet.read_table(
        io.BytesIO(exported("uplinks", format="parquet"))
    ).to_pydict()
    assert uplinks["destination"] == [MIDDLE] * 5 + ["C2-D2"] * 4
    assert uplinks["time"][0].timestamp() == pytest.approx(site.scheduler.now - 64.5, abs=1)
    (end,) = site.system.store.database.execute("SELECT min(time) FROM counts").fetchone()
    first = next(csv.DictReader(io.StringIO(exported("counts").decode())))
    start = datetime.fromisoformat(first["time"]).timestamp()
    assert start + float(first["period_s"]) == pytest.approx(end, abs=0.01)
    for days, left in ((29, 9), (31, 0)):
        prune(site.system.store.database, site.scheduler.now + days * 86_400, 30)
        assert site.system.store.totals().uplinks == left


def test_alarms_name_a_silent_board_a_dead_line_lost_records_and_a_locked_database(site):
    def kinds():
        return {
            (alarm.kind, alarm.subject)
            for alarm in alarms(site.controller.publish(), site.scheduler.now)
        }

    roadside, here = site.system.roadside, site.system.beacon_on[TOWN.find_link("A2-B2")]
    assert kinds() == set()
    roadside.boards[1].power_off()
    roadside.lines[-2].cut = True
    site.wait(120)
    assert kinds() == {("silent", site.system.site.describe(1)), ("silent", "line signals-1")}

    other = sqlite3.connect(site.path)
    other.execute("BEGIN IMMEDIATE")
    site.system.store.database.execute("PRAGMA busy_timeout = 0")
    site.drive()
    site.wait(90)
    assert ("database", "the database") in kinds()
    assert site.api.get("http://127.0.0.1/health").status_code == 503
    assert "Stale" not in site.drive()
    other.close()
    site.wait(60)
    assert site.system.store.totals().uplinks == 2
    assert ("database", "the database") not in kinds()

    log = roadside.boards[here].role.station.log
    site.drive()
    log.acknowledge(*(lambda run, first, *_: (run, first + 1))(*log.peek(1)))
    site.wait(120)
    assert ("dropped", site.system.site.describe(here)) in kinds()


def test_a_full_disk_stops_acknowledgements_and_loses_nothing(site):
    database = site.system.store.database
    database.execute("PRAGMA max_page_count = 1")  # no more than it has
    for _ in range(200):
        site.drive()
    site.wait(60)
    assert "full" in site.controller.snapshot.store_error
    assert site.system.store.totals().uplinks < 200
    database.execute("PRAGMA max_page_count = 1000000")
    site.wait(120)
    assert site.system.store.totals()[::2] == (200, 0)


@pytest.mark.parametrize(("to", "first"), [("C2-D2", "A2-B2"), ("A2-A1", "B2-A2")])
def test_a_route_from_a_two_way_road_takes_the_faster_direction(site, to, first):
    x, y = TOWN.shape(TOWN.find_link("A2-B2")).mean(axis=0)
    links = site.api.get("route", params={"from": f"{x},{y}", "to": to}).json()["links"]
    assert links[0] == first


def test_a_cycle_by_a_clock_that_is_a_year_ahead_deletes_nothing(site):
    site.drive()
    site.post("closures", links=[MIDDLE])
    site.wait(70)
    site.controller.cycle(site.scheduler.now + 500 * 86_400)
    assert site.system.store.totals().uplinks == len(site.api.get("notices").json()) == 1
