from collections import Counter

import pytest

from fingerpost_central.model.errors import InputError
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand.trips import make_trips
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scenario import Stop
from tests.support import ROOT, shared

FORK, ZONES = (str(ROOT / "tests/samples" / name) for name in ("fork.net.xml", "zones_net.tntp"))


def trips_of(tmp_path, network, text, encoding="utf-8", **options):
    (tmp_path / "demand").write_bytes(text.encode(encoding))
    scenario = load_scenario(network, tmp_path / "demand")
    return make_trips(scenario, Options(**options), RouteChoice(scenario.network))[0]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("origin,destination,trips,start,end\nA1,G7,12.0,0,600\nB2,A1,3,600,900\n", "utf-8"),
        (
            "Morning peak\r\n\r\nFrom;To;Volume;Start;End\r\n"
            "A1;G7;12,0;0;600\r\n;;;;\r\nB2;A1;3;600;900",
            "utf-16",
        ),
        (
            '"O_ZONE_ID"\t"D_ZONE_ID"\ttotal\tbegin\tend\n'
            " A1 \tG7\t12\t0\t600\nB2\tA1\t3\t600\t900\n\n",
            "utf-8-sig",
        ),
    ],
)
def test_an_od_table_however_it_was_saved(tmp_path, text, encoding):
    trips, ids = trips_of(tmp_path, "town", text, encoding), load_scenario("town").network.links.ids
    kinds = Counter((ids[t.origin][:2], ids[t.destination][3:], t.depart_s > 600) for t in trips)
    assert kinds == {("A1", "G7", False): 12, ("B2", "A1", True): 3}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A1,G77,5", "line 2: the destination 'G77' is no junction.*Did you mean 'G7'"),
        ("A1,G7,many", "line 2: the trips is 'many'"),
        ('A1,G7,"1,200"', "decimal mark or a thousands mark"),
        ("A1,G7,1,5", "more cells than the header"),
        ("A1,G7,9e9", "limit is 2,000,000"),
    ],
)
def test_errors_in_an_od_table(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        trips_of(tmp_path, "town", f"origin,destination,trips\n{row}\n")


def test_tntp_trips_start_and_end_at_their_zones(tmp_path):
    trips = trips_of(
        tmp_path, ZONES, "<NUMBER OF ZONES> 2\nOrigin 1\n 1 : 9; 2 : 40.0;\n", scale=0.5
    )
    assert Counter((trip.origin, trip.destination) for trip in trips) == {(0, 1): 20}


def test_the_published_total_of_a_tntp_file():
    folder = shared("tntp/Berlin-Friedrichshain")
    scenario = load_scenario(str(next(folder.glob("*net.tntp"))), next(folder.glob("*trips.tntp")))
    trips, _ = make_trips(scenario, Options(), RouteChoice(scenario.network))
    assert len(trips) == pytest.approx(11_205, rel=0.005)


def test_sumo_trips_routes_and_flows(tmp_path):
    trips = trips_of(
        tmp_path,
        FORK,
        """<routes>
        <vType id="long" vClass="bus"/>
        <route id="r" edges="in left"/>
        <routeDistribution id="d"><route refId="r" probability="1"/></routeDistribution>
        <vehicle id="v" depart="0:00:07" type="long" route="d">
            <stop lane="left_0" duration="9"/></vehicle>
        <trip id="t" depart="8" fromJunction="A" toJunction="B"/>
        <flow id="n" begin="10" end="20" number="4" from="in" to="on"/>
        <interval begin="100" end="460"><flow id="h" vehsPerHour="30" route="r"/></interval>
        <flow id="p" begin="0" period="5" number="2" route="r"/>
        <flow id="x" begin="0" end="1000" probability="0.5" route="r"/>
        </routes>""",
    )
    by_id = {trip.id: trip for trip in trips}
    assert by_id["v"][:5] == ("v", 7, 0, 1, (0, 1))
    assert (by_id["v"].vehicle.length_m, by_id["v"].stops) == (12, (Stop(1, 200, 9),))
    assert by_id["t"][1:5] == (8, 0, 2, ())
    times = {flow: [t.depart_s for t in trips if t.id.startswith(flow)] for flow in "nhpx"}
    assert len(times.pop("x")) == pytest.approx(500, rel=0.15)
    assert times == {"n": [10, 12.5, 15, 17.5], "h": [100, 220, 340], "p": [0, 5]}
