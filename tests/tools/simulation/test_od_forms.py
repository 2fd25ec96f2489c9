"""Matrices in their usual forms. In each, 20 trips go from A1 to G7 and 10 come back."""

import csv
from collections import Counter

import openpyxl
import pytest

from fingerpost_central.files.choices import Choices
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.town import make_town
from fingerpost_tools.simulation.demand.od import read_demand
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.simulate import simulate
from tests.support import ROOT, fingerpost_json

FORK = str(ROOT / "tests/samples/fork.net.xml")
TOWN = make_town()
SEVEN = 7 * 3600


def read(tmp_path, text, **choices):
    (tmp_path / "od").write_text(text)
    demand = read_demand(tmp_path / "od", TOWN, choices=Choices(**choices))
    trips = Counter()
    for flow in demand.flows:
        trips[TOWN.links.ids[flow.origin.links[0]][:2]] += flow.trips
    return trips, demand.begin_s, max(flow.end_s for flow in demand.flows)


def pairs(columns, *rows, there=20):
    lines = [f"A1,G7,{there},{row}\nG7,A1,{there / 2},{row}\n" for row in rows]
    return f"origin,destination,{columns}\n" + "".join(lines)


@pytest.mark.parametrize(
    ("text", "begin_s", "duration_s"),
    [
        (",A1,G7\nA1,0,20\nG7,10,0\n", None, 3600),
        ("AM peak\nFrom/To;A1;G7;Total\nA1;-;20;20\nG7;10;x;10\nTotal;10;20;30\n", None, 3600),
        ("Origin,A1,G7,B2\nA1,,20,NaN\nG7,10,,-1\n", None, 3600),
        ("To \\ From,A1,G7\nA1,0,10\nG7,20,0\n", None, 3600),
        (pairs("trips,start_time,end_time", "0,3600", "3600,7200", there=10), None, 7200),
        (pairs("trips,start_min,end_min", "0,30"), None, 1800),
        (pairs("trips,start,end", "07:00,08:00"), SEVEN, 3600),
        (pairs("trips,start,end", "7:00 AM,7:30 AM"), SEVEN, 1800),
        (pairs("trips,start,end", "0700,0730"), SEVEN, 1800),
        (pairs("trips,start,end", "23:30,00:30"), 84_600, 3600),
        (pairs("trips,start,end", "2024-03-25 07:00,2024-03-25 09:00"), SEVEN, 7200),
        (pairs("trips,hour", "7", "8", there=10), SEVEN, 7200),
        (pairs("trips,time", "07:00", "07:15", there=10), SEVEN, 1800),
        (pairs("trips,time_period", "0700_0730"), SEVEN, 1800),
        (pairs("flow (veh/h),start,end", "07:00,07:15", there=80), SEVEN, 900),
        (pairs("trips,mode", "car", "hgv", "walk", there=10), None, 3600),
        (pairs("trips,note", "") + ",G7,5,\nA1,B2,NaN,\n", None, 3600),
        ("$OR;D2\n* from to\n7.00 7.30\n* factor\n2.00\nA1 G7 10\nG7 A1 5\n", SEVEN, 1800),
        ('$OMR\n4\n7.00 8.00\n1\nA1 G7 20\nG7 A1 10\n$NAMES\nA1 "x"\n', SEVEN, 3600),
        ("$V\n7.00 8.00\n1.00\n* zones\n2\nA1 G7\n* A1\n0 20\n* G7\n10\n0\n", SEVEN, 3600),
        (
            '<data><interval begin="7:00:00" end="27000">'
            '<tazRelation from="A1" to="G7" count="20"/>'
            '<tazRelation from="G7" to="A1" count="10"/></interval></data>',
            SEVEN,
            1800,
        ),
        (
            '<demand><timeSlice startTime="0" duration="900000"><odPair origin="A1" amount="20" '
            'destination="G7"/><odPair origin="G7" destination="A1" amount="10"/>'
            "</timeSlice></demand>",
            0,
            900,
        ),
    ],
    ids=lambda text: str(text)[:50],
)
def test_the_usual_forms(tmp_path, text, begin_s, duration_s):
    assert read(tmp_path, text) == ({"A1": 20, "G7": 10}, begin_s, duration_s)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (pairs("trips,period", "AM", "PM"), "repeats the pair.*'period'.*--where \"period=PM\""),
        (pairs("trips,start,end", "7,8"), "may be in hours or in seconds"),
        (pairs("trips,period", "1", "2"), "may be in hours or in seconds"),
        ("$OR;D2\n7.00 8.00\n1\nA1 G7 20\nG7 A", "line 5.*cut short"),
        ("$OR;D2\n7.5 8.00\n1\nA1 G7 20\n", "may be hours or hours.minutes"),
        ("$V\n7.00 8.00\n1\n2\nA1 G7\n0 20\n10", "cut short: 2 zones need 4 values"),
        (
            "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 90\nOrigin 1\n2 : 40;\n",
            "cut short.*origin 1 of 3",
        ),
        (
            '<data><interval begin="0" end="9"><tazRelation from="A1" to="G7" count="2"/>',
            "cut short",
        ),
    ],
)
def test_what_is_unclear_or_cut_short_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_the_options_decide(tmp_path):
    right = {"A1": 20, "G7": 10}
    assert read(tmp_path, pairs("trips,period", "AM", "PM"), where=("period=PM",))[0] == right
    found = read(tmp_path, pairs("trips,start,end", "7,8"), columns=("start=start (h)",))
    assert found == (right, SEVEN, 3600)


@pytest.mark.slow
def test_a_square_matrix_in_a_workbook_reaches_the_runs_of_a_study(tmp_path):
    book = openpyxl.Workbook()
    for name, trips in (("AM", 3), ("PM", 5)):
        sheet = book.create_sheet(name)
        for row in ([None, "A", "B"], ["A", 0, trips], ["B", 0, 0]):
            sheet.append(row)
    book.save(tmp_path / "od.xlsx")
    study = ("compare", FORK, "--demand", "od.xlsx", "--sheet", "PM", "--guidance", "none")
    fingerpost_json(*study, "--seeds", 1, "--jobs", 1, cwd=tmp_path)
    (run,) = csv.DictReader((tmp_path / "comparison/runs.csv").read_text().splitlines())
    assert float(run["vehicles"]) == 5


def test_a_run_takes_sumos_matrix_with_the_zones_beside_it(tmp_path):
    (tmp_path / "town.taz.xml").write_text(
        '<tazs><taz id="W" edges="A1-B1 A2-B2"/><taz id="E" edges="F7-G7"/></tazs>'
    )
    (tmp_path / "od.xml").write_text(
        '<data><interval begin="0" end="600"><tazRelation from="W" to="E" count="20"/>'
        "</interval></data>"
    )
    scenario = load_scenario("town", tmp_path / "od.xml")
    assert "20 trips between districts" in scenario.network.notes[-1]
    journeys = simulate(scenario, Options(guidance="none", signals="as-is")).journeys
    assert len(journeys) == 20
    assert {journey.od for journey in journeys} == {("A1-B1", "F7-G7"), ("A2-B2", "F7-G7")}
