"""Demand from counts. Flows are checked by counting the routes in the file that is written."""

import itertools
import re
import xml.etree.ElementTree as ET
from collections import Counter
from datetime import UTC

import numpy as np
import pytest

from fingerpost_central.model.errors import InputError
from fingerpost_central.model.observations import Count, Observations, Passage
from fingerpost_central.network.model import link_number
from fingerpost_central.network.reading import read_network
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_tools.studies.calibration import pool
from fingerpost_tools.studies.calibration.calibrate import Inputs, calibrate
from fingerpost_tools.studies.calibration.counts import Reading, read_counts
from fingerpost_tools.studies.calibration.locating import Locator
from fingerpost_tools.studies.calibration.vehicles import read_record
from fingerpost_tools.studies.survey.records import Records
from fingerpost_tools.studies.survey.selection import Selection
from tests.support import fingerpost_json, shared

TOWN = make_town(5)
IDS, NAMES = TOWN.links.ids, dict(zip(TOWN.links.ids, TOWN.links.names, strict=True))
ACROSS, UP, NEXT_UP = NAMES["A2-B2"], NAMES["B1-B2"], NAMES["C1-C2"]  # the first two meet at B2
HEADER = "time,link,vehicles,period_s\n"


@pytest.fixture(autouse=True)
def few_routes(monkeypatch):
    monkeypatch.setattr(pool, "_ROUTES", 3000)


def written(tmp_path, text, name="counts.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def placed(tmp_path, text, aliases=None, **reading):
    """The vehicles on each set of links or turns."""
    counts, _ = read_counts(
        written(tmp_path, text), Locator(TOWN, aliases or {}), Reading(**reading)
    )
    found = Counter()
    for count in counts:
        ways = sorted(" ".join(IDS[link] for link in path) for path in count.place.paths)
        found["+".join(ways)] += sum(count.by_class.values())
    return found


def fitted(tmp_path, text, check=False, **inputs):
    output = tmp_path / "demand.rou.xml"
    record = calibrate(TOWN, Inputs([written(tmp_path, text)], **inputs), output, check=check)
    vehicles = [
        (float(v.get("depart")), v.get("type", "car"), v.find("route").get("edges"))
        for v in ET.parse(output).iter("vehicle")
    ]
    return record, vehicles


def over(vehicles, way, start_s=0, end_s=1e9, kind=None):
    return sum(
        start_s <= depart < end_s and f" {way} " in f" {edges} " and kind in (None, own)
        for depart, own, edges in vehicles
    )


def at(link, aside=0.0):
    x, y = TOWN.shape(TOWN.link_index[link]).mean(axis=0)
    return f"{x:.0f},{y + aside:.0f}"


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("link", "B2-C2", "B2-C2"),
        ("link,direction", "B2-C2,WB", "C2-B2"),
        ("from_node,to_node", "C2,B2", "C2-B2"),
        ("street,from,to,direction", f"{ACROSS},{UP},{NEXT_UP},west", "C2-B2"),
        ("street,from,to", f"{ACROSS},{UP},{NEXT_UP}", "B2-C2+C2-B2"),
        ("street,direction", f"{ACROSS} & {UP},Eastbound", "A2-B2"),
        ("site,x,y,direction", f"ATC 7,{at('B2-C2', 8)},E", "B2-C2"),
        ("x,y", at("B2-C2", 8), "B2-C2+C2-B2"),
        ("x,y,direction", "{:.0f},{:.0f},EB".format(*TOWN.nodes.xy[6] + (6, 12)), "B2-C2"),
        ("street,direction", f"{UP},SB", "B4-B3"),
        ("from,to", "A2-B2,B2-B3", "A2-B2 B2-B3"),
        ("link,turn", "A2-B2,right", "A2-B2 B2-B1"),
        ("junction,approach,movement", "B2,EB,L", "A2-B2 B2-B3"),
        ("junction,approach,movement", "B2,North,Left", "B3-B2 B2-C2"),
        ("junction,direction,movement", "B2,N,through", "B1-B2 B2-B3"),
        ("junction,from,to", "B2,south,east", "B1-B2 B2-C2"),
        ("intersection,movement", f"{UP} at {ACROSS},WBU", "C2-B2 B2-C2"),
    ],
)
def test_a_place_is_an_id_a_street_or_a_point(tmp_path, columns, cells, expected):
    assert placed(tmp_path, f"time,{columns},count,minutes\n07:00,{cells},90,15\n") == {
        expected: 90
    }


def test_a_column_for_each_movement_beside_a_total(tmp_path):
    rows = [f'10/14/2025,="{t}",B2,10,"1,200",30,"1,240"' for t in ("0700", "0715")]
    text = "\n".join(["Turning Movement Count", "DATE,TIME,INTID,NBL,NBT,EBR,Total", *rows, ""])
    assert placed(tmp_path, text) == {"B1-B2 B2-A2": 20, "B1-B2 B2-B3": 2400, "A2-B2 B2-B1": 60}


def test_a_slip_in_one_cell_does_not_hide_its_column(tmp_path):
    with pytest.raises(InputError, match="line 3: the vehicles is 'about 9'"):
        placed(tmp_path, "time,link,cars,hgv\n07:00,A2-B2,80,7\n07:15,A2-B2,90,about 9\n")


def test_a_sheet_with_the_approaches_over_the_movements(tmp_path):
    text = (
        "Location:,Town hall\n,From North,,,Eastbound,,\n"
        "Start Time,Left,Thru,Peds,Left,Right,Peds\n"
        "7:00 AM,1,20,9,3,40,9\n7:15 AM,1,20,9,3,40,9\nTotal,2,40,18,6,80,18\n"
    )
    with pytest.raises(InputError, match=r'no junction .Town hall.*--place "Town hall=PLACE"'):
        placed(tmp_path, text)
    assert placed(tmp_path, text, {"town hall": "B2"}) == {
        "B3-B2 B2-C2": 2,
        "B3-B2 B2-B1": 40,
        "A2-B2 B2-B3": 6,
        "A2-B2 B2-B1": 80,
    }


def test_sumos_own_output_counts_those_that_set_out_too(tmp_path):
    data = '<data><interval begin="0" end="900">{}</interval></data>'.format
    edge = '<edge id="A2-B2" entered="5" departed="40" left="{}"/>'.format
    turn = '<edgeRelation from="A2-B2" to="B2-C2" count="7"/>'
    assert placed(tmp_path, data(edge(45) + turn)) == {"A2-B2": 45, "A2-B2 B2-C2": 7}
    assert placed(tmp_path, data(edge(0))) == {"A2-B2": 5}


def test_a_period_that_lacks_a_lane_is_left_out(tmp_path):
    text = "time,link,lane,count\n07:00,A2-B2,1,10\n07:00,A2-B2,2,20\n"
    text += "07:15,A2-B2,1,5\n07:15,A2-B2,2,\n"
    assert placed(tmp_path, text) == {"A2-B2": 30}


def test_an_unknown_place_is_refused_and_one_off_the_map_is_named(tmp_path):
    text = HEADER + "07:00,A2-B2,100,3600\n07:00,A2-B22,50,3600\n"
    with pytest.raises(InputError, match=r"line 3: .*Did you mean 'A2-B2'.*--skip-unknown"):
        placed(tmp_path, text)
    assert placed(tmp_path, text, skip_unknown=True) == {"A2-B2": 100}
    record, _ = fitted(tmp_path, text.replace("A2-B22", '"9000,9000"'))
    assert "50 vehicles are left out: '9000,9000'" in record["notes"][1]


def test_counts_are_met_by_period_and_class(tmp_path):
    text = (
        "time,link,cars,hgv,total,period_s\n"
        "07:00,A2-B2,90,10,100,900\n07:15,A2-B2,180,20,200,900\n07:00,E3-E4,30,30,60,1800\n"
    )
    record, vehicles = fitted(tmp_path, text)
    assert over(vehicles, "A2-B2", 25_200, 26_100) == pytest.approx(100, abs=3)
    assert over(vehicles, "A2-B2", 26_100, 27_000) == pytest.approx(200, abs=3)
    assert over(vehicles, "E3-E4", 26_100) == pytest.approx(40, abs=3)  # as the shorter counts run
    assert over(vehicles, "A2-B2", kind="truck") == pytest.approx(30, abs=7)
    assert over(vehicles, "E3-E4", kind="truck") == pytest.approx(30, abs=7)
    assert record["counts"][0]["modelled_vph"] == 2 * over(vehicles, "A2-B2")
    assert [depart for depart, *_ in vehicles] == sorted(depart for depart, *_ in vehicles)
    for edges in {edges for *_, edges in vehicles}:
        assert all(a[3:] == b[:2] for a, b in itertools.pairwise(edges.split()))


def test_weekdays_are_averaged_and_the_peak_is_found(tmp_path):
    days = {"2024-03-23": 9, "2024-03-25": 1, "2024-03-26": 3}  # the first is a Saturday
    rows = [
        f"{day} {hour}:00,A2-B2,{factor * n},3600\n"
        for day, factor in days.items()
        for hour, n in ((15, 20), (16, 50), (17, 30))
    ]
    record, vehicles = fitted(tmp_path, HEADER + "".join(rows), hours="peak")
    assert (record["begin_s"], record["end_s"]) == (16 * 3600, 17 * 3600)
    assert over(vehicles, "A2-B2") == pytest.approx(100, abs=2)
    with pytest.raises(InputError, match="counts are from 15:00 to 18:00"):
        fitted(tmp_path, HEADER + "".join(rows), hours="07:00-08:00")


def test_a_count_that_contradicts_others_is_named_and_spoils_no_other(tmp_path):
    text = (
        "time,link,movement,count,period_s\n0,A2-B2,T,900,3600\n0,A2-B2,L,100,3600\n"
        "0,A2-B2,,300,3600\n0,E3-E4,,200,3600\n0,B4-B5,,150,3600\n"
    )
    record, vehicles = fitted(tmp_path, text, check=True)
    assert re.match("A2-B2.*contradicts the count at A2-B2", record["contradictions"][0])
    assert over(vehicles, "E3-E4") == pytest.approx(200, abs=4)
    assert (
        read_record(tmp_path / "demand.rou.xml")["held_out_error"] == record["held_out_error"] > 0
    )


def test_a_mistyped_count_is_named(tmp_path):
    counts = {"A2-B2": 500, "B2-C2": 520, "C2-D2": 5100, "D2-E2": 490}
    text = HEADER + "".join(f"0,{link},{n},3600\n" for link, n in counts.items())
    named = fitted(tmp_path, text)[0]["contradictions"][0]
    assert named.startswith("C2-D2: 5,100 vehicles an hour were counted, which is more than")


def test_an_old_matrix_says_where_the_counted_traffic_goes(tmp_path):
    old = written(tmp_path, "from_link,to_link,trips\nA2-B2,E4-E5,30\nA4-A5,D1-E1,15\n", "old.csv")
    _, vehicles = fitted(tmp_path, HEADER + "0,A2-B2,200,3600\n", prior=old)
    ends = Counter((edges[:5], edges[-5:]) for *_, edges in vehicles)
    assert ends["A2-B2", "E4-E5"] > 180
    assert 40 < ends["A4-A5", "D1-E1"] < 200


@pytest.mark.slow
def test_chattanoogas_turning_counts_are_reproduced(tmp_path, monkeypatch):
    monkeypatch.undo()
    nodes = {"Gunbarrel": 2, "Lifestyle": 3, "I75N": 8, "I75S": 9, "Napier": 10, "Amin": 12}
    counts, output = shared("turns/chattanooga_tmc/counts.csv"), tmp_path / "demand.rou.xml"
    inputs = Inputs([counts], "17:00-18:00", [f"{name}={node}" for name, node in nodes.items()])
    network = read_network(shared("sumo/chattanooga/chatt.net.xml"))
    record = calibrate(network, inputs, output, check=False)
    assert record["geh_under_5"] > 0.9
    # 1,783 were counted leaving I75N eastwards, and 1,346 arriving at Napier.
    assert any("I75N and Napier disagree" in words for words in record["contradictions"])
    routes = [f" {route.get('edges')} " for route in ET.parse(output).iter("route")]
    rows = [line.split(",") for line in counts.read_text().splitlines() if " 17:" in line]
    for movement, turn in {"Gunbarrel NB L": "-308 -307", "I75S SB L": "-292 -288"}.items():
        counted = sum(int(row[4]) for row in rows if f"{row[0]} {row[2]} {row[3]}" == movement)
        assert abs(sum(f" {turn} " in route for route in routes) - counted) < 5 * np.sqrt(counted)


def test_a_sites_own_counts_and_uplinks_serve(tmp_path):
    site = plan_site(TOWN)
    board = {IDS[link]: board for board, link in site.beacons.items()}
    monday_s, to = 1_767_600_000, link_number(TOWN.link_index["E4-E5"])  # at 08:00
    counts = [
        Count(monday_s + 60 * n, board["A2-B2"], lane, 60, 4, 0.1)
        for n in range(1, 31)
        for lane in (0, 1)
    ]
    uplinks = [Passage(monday_s + 90 * n, board["A2-B2"], n, 0, None, to, 0) for n in range(20)]
    places = {number: link for link, number in board.items()}
    source = Selection(site, UTC, Records(Observations(uplinks, counts), places, list(IDS), None))
    record = calibrate(TOWN, Inputs(site=source), tmp_path / "d.rou.xml")
    assert (record["begin_s"], record["counts"][0]["counted_vph"]) == (8 * 3600, 480)
    routes = [route.get("edges") for route in ET.parse(tmp_path / "d.rou.xml").iter("route")]
    assert sum(r.startswith("A2-B2") and r.endswith("E4-E5") for r in routes) > 220


def test_simulate_takes_counts_on_a_network_whose_ids_have_spaces(tmp_path):
    written(tmp_path, "node_id,x_coord,y_coord\n1,1000,0\n2,1300,0\n3,1600,0\n", "node.csv")
    written(
        tmp_path, "link_id,from_node_id,to_node_id,length\n1 2,1,2,300\n2 3,2,3,300\n", "link.csv"
    )
    counts = written(tmp_path, HEADER + "07:00,1 2,20,300\n07:00,2 3,20,300\n")
    found = fingerpost_json("simulate", tmp_path, "--counts", counts, "--guidance", "none")
    assert (found["vehicles"], found["unfinished"]) == (pytest.approx(21, abs=2), 0)
