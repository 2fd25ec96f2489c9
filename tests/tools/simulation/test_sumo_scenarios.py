"""SUMO's route and additional files in the queue engine, against plain SUMO."""

import statistics
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

from fingerpost_central.model.errors import InputError
from fingerpost_tools.simulation.vehicles import CLASSES, usual_vehicle
from tests.support import fingerpost_json
from tests.support.sumo_scenarios import FLOW, NORTH, SOUTH, plain_sumo, run, signal_heads, write

ROUTES = f'<route id="n" edges="{NORTH}"/><route id="s" edges="{SOUTH}"/>'
EVERY_15_S = 'begin="0" end="300" period="15"'
TRIPS = f'<flow id="f" {EVERY_15_S} from="WA" to="BE"/>'
STOP = '<busStop id="halt" lane="AN_0" startPos="100" endPos="120"/>'
SEVEN = "".join(f'<trip id="t{n}" depart="{n}0" from="WA" to="BE"/>' for n in range(7))


def flow(attributes, inside=""):
    return f'{ROUTES}<flow id="f" route="n" {attributes}>{inside}</flow>'


def typed(attributes, inside=""):
    return f'<vType id="t" {attributes}>{inside}</vType>' + flow(f'{EVERY_15_S} type="t"')


def closing(what, edges="WA"):
    interval = f'<interval begin="0" end="400">{what}</interval>'
    return f'<rerouter id="r" edges="{edges}">{interval}</rerouter>'


def sign(*steps):
    inside = "".join(f'<step time="{time}" speed="{speed}"/>' for time, speed in steps)
    return f'<variableSpeedSign id="v" lanes="AN_0">{inside}</variableSpeedSign>'


# Routes, additional elements and options.
CASES = {
    "scale": (SEVEN, "", '<scale value="1.3"/>'),
    "scale below 1": (SEVEN, "", '<scale value="0.5"/><begin value="5"/>'),
    "scale of a flow": (flow('begin="0" end="300" number="5"'), "", '<scale value="1.5"/>'),
    "scale of a type": (typed('scale="2"'),),
    "an hourly rate": (flow('begin="0" end="0:10:00" vehsPerHour="100"'), "", '<b value="50"/>'),
    "number and period": (flow('begin="20" number="9" period="25"'),),
    "no end of its own": (flow('period="40"'), "", '<end value="300"/>'),
    "an interval": (f'<interval begin="60" end="260">{flow("""number="9" """)}</interval>',),
    "vehicles in an additional file": (SEVEN, FLOW),
    "a distribution's own odds": (
        '<route id="short" edges="WA"/><route id="long" edges="WA AN NB BE"/>'
        '<routeDistribution id="d" routes="long short" probabilities="0 1"/>'
        f'<flow id="f" route="d" {EVERY_15_S}/>',
    ),
    "a distribution within": (
        f'{ROUTES}<flow id="f" {EVERY_15_S}><routeDistribution><route edges="WA" probability="0"/>'
        f'<route edges="{SOUTH}" probability="2"/></routeDistribution></flow>',
    ),
    "a distribution of types": (
        '<vType id="a"/><vType id="b" maxSpeed="4"/>'
        '<vTypeDistribution id="t" vTypes="a b" probabilities="0 3"/>'
        + flow(f'{EVERY_15_S} type="t"'),
    ),
    "bicycles": (typed('vClass="bicycle"'),),
    "fast bicycles": (typed('vClass="bicycle" maxSpeed="9"'),),
    "a speed factor": (typed('speedFactor="normc(0.5,0.02,0.2,2)"'),),
    "the built-in bicycle": (flow(f'{EVERY_15_S} type="DEFAULT_BIKETYPE"'),),
    "the usual type, changed": ('<vType id="DEFAULT_VEHTYPE" maxSpeed="6"/>' + FLOW,),
    "a bus takes its own road": (
        f'<vType id="b" vClass="bus"/><flow id="f" type="b" {EVERY_15_S} from="WA" to="busway"/>',
    ),
    "part of a route": (flow(f'{EVERY_15_S} departEdge="1" arrivalEdge="2"'),),
    "part of an edge": (
        f'<flow id="f" {EVERY_15_S} departPos="100" arrivalPos="-200" from="WA" to="AN"/>',
    ),
    "a route that repeats, by the clock": (
        '<route id="r" edges="AN NB BS SA" repeat="2" cycleTime="400">'
        '<stop lane="NB_0" until="100"/></route><vehicle id="v" route="r" depart="50"/>',
    ),
    "a stop holds up the lane": (
        f'{ROUTES}<vehicle id="v" route="n" depart="0"><stop busStop="halt" until="250"/></vehicle>'
        + FLOW,
        STOP,
    ),
    "a parked vehicle does not": (
        f'{ROUTES}<vehicle id="v" route="n" depart="0">'
        '<stop lane="AN_0" duration="250" parking="true"/></vehicle>' + FLOW,
    ),
    "a flow's timetable": (
        flow('begin="100" end="700" period="200"', '<stop busStop="halt" until="250"/>'),
        STOP,
    ),
    "via": (f'<flow id="f" {EVERY_15_S} from="WA" via="SB " to="BE"/>',),
    "stops alone": (
        '<trip id="t" depart="0"><stop edge="WA" duration="5"/>'
        '<stop edge="SB" duration="50"/></trip>',
    ),
    "points": (f'<flow id="f" {EVERY_15_S} fromXY="20,-2" toXY="990,-2"/>',),
    "junctions": (
        f'<flow id="f" {EVERY_15_S} fromJunction="W" toJunction="S"/>',
        "",
        '<junction-taz value="true"/>',
    ),
    "districts": (
        f'<flow id="f" {EVERY_15_S} fromTaz="a" toTaz="b"/>',
        '<taz id="a" edges="WA AW"/><taz id="b"><tazSink id="BE" weight="1"/></taz>',
    ),
    "people who drive": (
        '<personFlow id="p" begin="0" end="300" number="10">'
        '<personTrip from="WA" to="BE" modes="car"/></personFlow>',
    ),
    "a speed sign": (FLOW, sign((0, 3), (250, -1))),
    "a speed sign that stops all": (FLOW, sign((0, 0), (250, 13))),
    "a signed closure": (TRIPS, closing('<closingReroute id="NB"/>')),
    "a closure signed too late": (FLOW, closing('<closingReroute id="AN"/>', "NB")),
    "a closure with no way round": (
        FLOW,
        closing('<closingReroute id="BE" disallow="passenger"/>').replace('"0"', '"30"'),
        '<ignore-route-errors value="true"/><time-to-teleport value="-1"/>',
    ),
    "routes within a wrapper": (
        '<vehicle id="v" route="n" depart="0"/>',
        f"<routes>{ROUTES}</routes>",
    ),
    "more than can enter from rest": (
        flow('begin="0" end="100" period="1" departSpeed="0"'),
        "",
        '<tls.all-off value="true"/>',
    ),
    "signals switched off": (FLOW, "", '<tls.all-off value="true"/>'),
}


def check_against_sumo(config):
    theirs, outcome = plain_sumo(config), run(config)
    ours = {journey.id: journey for journey in outcome.journeys}
    assert {name: j.depart_s for name, j in ours.items()} == pytest.approx(
        {name: depart_s - begin_s(config) for name, (depart_s, _) in theirs.items()}, abs=0.02
    )
    assert statistics.fmean(ours[n].arrive_s - ours[n].depart_s for n in theirs) == pytest.approx(
        statistics.fmean(theirs[n][1] - theirs[n][0] for n in theirs), rel=0.1
    )
    return outcome


def begin_s(config):
    return sum(float(e.get("value")) for e in ET.parse(config).iter() if e.tag in ("b", "begin"))


@pytest.mark.parametrize("case", CASES)
def test_the_same_vehicles_set_out_at_the_same_times_and_take_as_long(tmp_path, case):
    outcome = check_against_sumo(write(tmp_path, *CASES[case]))
    assert [note for note in outcome.notes if "jams" not in note] == []


def test_included_files_are_found_beside_those_that_name_them(tmp_path):
    (tmp_path / "more").mkdir()
    (tmp_path / "more/a.xml").write_text(f'<routes>{FLOW}<include href="b.xml"/></routes>')
    (tmp_path / "more/b.xml").write_text(f"<routes>{SEVEN}</routes>")
    (tmp_path / "more/c.xml").write_text(f"<additional>{sign((0, 5))}</additional>")
    config = write(tmp_path, '<include href="more/a.xml"/>', '<include href="more/c.xml"/>')
    assert len(check_against_sumo(config).journeys) == 27


def test_programs_change_by_time_of_day(tmp_path):
    green, red = "G" * signal_heads(), "r" * signal_heads()
    programs = (
        f'<tlLogic id="B" programID="night" type="static"><phase duration="0:03:00" state="{red}"/>'
        f'<phase duration="0:00:20" state="{green}"/></tlLogic>'
        '<WAUT id="w" startProg="0" refTime="100"><wautSwitch time="100" to="night"/>'
        '<wautSwitch time="300" to="off"/></WAUT><wautJunction wautID="w" junctionID="B"/>'
    )
    config = write(tmp_path, flow('begin="0" end="600" period="20"'), programs)
    assert check_against_sumo(config).notes == []


@pytest.mark.parametrize("kind", ["NEMA", "actuated"])
def test_programs_that_follow_the_traffic(tmp_path, kind):
    flows = "".join(
        f'<flow id="{a}" from="{a}" to="{b}" begin="0" end="900" period="{period}"/>'
        for a, b, period in (("NB", "BE", 7), ("EB", "BS", 23), ("SB", "BN", 31))
    )
    config = write(tmp_path, flows, signal=kind)
    assert check_against_sumo(config).notes == []


def test_each_class_has_sumos_usual_size_and_power(tmp_path):
    config = write(tmp_path, "".join(f'<vType id="{n}" vClass="{n}"/>' for n in CLASSES))
    import libsumo

    libsumo.start(["sumo", "-c", str(config), "--no-warnings"])
    try:
        api = libsumo.vehicletype
        asks = (api.getLength, api.getMinGap, api.getAccel, api.getDecel, api.getMaxSpeed)
        for name in CLASSES:
            theirs = [ask(name) for ask in (*asks, api.getSpeedDeviation, api.getImperfection)]
            assert usual_vehicle(name)[:7] == pytest.approx(theirs, abs=0.01), name
    finally:
        libsumo.close()


def test_what_is_left_out_is_named_with_its_line_in_the_json(tmp_path):
    config = write(
        tmp_path,
        '<vType id="t" lcAssertive="2" carFollowModel="IDM" color="red"/>\n'
        '<container id="c" depart="0"/><person id="p" depart="0"><ride to="BE"/></person>\n'
        '<trip id="w" depart="triggered" from="WA" to="BE"/><hoverboard/>' + FLOW,
        '<poly id="p" shape="0,0 1,1"/><calibrator id="c" edge="EB" pos="1"/>\n'
        + closing('<destProbReroute id="AW"/>'),
        '<max-depart-delay value="9"/><fcd-output value="f.xml"/>',
    )
    notes = fingerpost_json("simulate", config, "--guidance", "none", "--signals", "as-is")["notes"]
    assert [
        note.split(". Add")[0].replace("the queue engine leaves out ", "") for note in notes
    ] == [
        "a.sumocfg: max-depart-delay",
        "a.add.xml: <calibrator> (line 2), <destProbReroute> (line 3)",
        'a.rou.xml: <vType lcAssertive> (line 2), <vType carFollowModel="IDM"> (line 2), '
        "<container> (line 3), <hoverboard> (line 4)",
        "1 people have parts of their plans left out by the queue engine, which runs only a first "
        "drive, or walks from edge to edge before any ride or stop.",
        "1 vehicles or flows that wait for a load to start are left out by the queue engine.",
    ]


def test_every_attribute_that_is_said_to_be_known_is_in_sumos_schemas(tmp_path):
    write(tmp_path)
    import sumo

    from fingerpost_tools.simulation.sumo_files.left_out import _KNOWN, _SILENT

    schemas = Path(sumo.SUMO_HOME, "data/xsd").glob("**/*.xsd")
    wanted = ("route", "routes_file", "additional_file", "base", "taz")
    names = {
        e.get("name") for path in schemas if path.stem in wanted for e in ET.parse(path).iter()
    }
    assert {*_SILENT, *_KNOWN, *set().union(*_KNOWN.values())} - names == set()


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ('<trip id="t" depart="0" from="WA" to="BEE"/>', "line 2: .*edge 'BEE'.*Did you mean 'BE'"),
        ('<vehicle id="v" depart="0"><route edges="WA AN SB"/></vehicle>', "'AN' to edge 'SB'"),
        ('<vehicle id="v" depart="0"><route edges="WA busway"/></vehicle>', "vClass may not"),
        (flow('number="1" type="lorry"'), "vType 'lorry', which no file defines"),
        (flow('number="1"', '<stop edge="AS"/>'), "'AS', which is not ahead on its route"),
        (flow('number="1"', '<stop busStop="x"/>'), "busStop 'x', which no file defines"),
        (flow('begin="0" end="9"'), "has no rate"),
        (flow('begin="9" end="1" number="1"'), "ends before it begins"),
        (flow('period="0.001"'), "the limit is 2,000,000"),
        (typed('vClass="lorry"'), "vClass 'lorry'"),
        ('<trip id="t" depart="0" fromXY="9000,0" to="BE"/>', "no road near it"),
        ('<include href="a.rou.xml"/>', "includes itself"),
        ('<include href="b.rou.xml"/>', "'b.rou.xml', which is missing"),
    ],
)
def test_a_mistake_is_named_as_what_it_is(tmp_path, routes, message):
    with pytest.raises(InputError, match=message):
        run(write(tmp_path, routes))


def test_a_scenario_that_ignores_route_errors_runs_the_rest_and_names_the_first(tmp_path):
    broken = '<flow id="g" end="50" number="3"><route edges="WA SB"/></flow>'
    outcome = run(write(tmp_path, FLOW + broken, options='<ignore-route-errors value="true"/>'))
    assert len(outcome.journeys) == 20
    assert "3 vehicles are left out" in outcome.notes[0]
    assert "from edge 'WA' to edge 'SB'" in outcome.notes[0]


def test_where_the_engines_cannot_run_the_same_vehicles_a_note_says_why(tmp_path):
    by_chance = flow('begin="0" end="100" probability="0.1"')
    closure = closing('<closingReroute id="BE" disallow="all"/>').replace("400", "100")
    notes = run(write(tmp_path, TRIPS + by_chance, closure)).notes
    assert notes[0].startswith("1 flows are random")
    assert notes[1].startswith("7 trips set out while closures leave them no way")  # 0 to 90 s


@pytest.mark.parametrize(("period", "jams"), [(15, False), (1.5, True)])
def test_a_jam_suggests_sumo(tmp_path, period, jams):
    notes = run(write(tmp_path, flow(f'begin="0" end="400" period="{period}"'))).notes
    assert ["--engine sumo" in note for note in notes] == [True] * jams
