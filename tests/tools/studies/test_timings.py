"""The table of timings: written, filled in, checked, and run in both engines."""

import dataclasses
import importlib.util

import pytest

from fingerpost_central.files.table_writing import write_table
from fingerpost_central.model.errors import InputError
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scores import score
from fingerpost_tools.simulation.simulate import simulate
from fingerpost_tools.studies.timings.blank import blank_table
from fingerpost_tools.studies.timings.reading import actuated_signals, with_timings
from tests.support import need, shared
from tests.support.osm_maps import ARMS, CROSS, osm_xml

HEADER = "junction,from,stage,movements,green_s,yellow_s,all_red_s,cycle_s,offset_s\n"


@pytest.fixture
def cross(tmp_path):
    """One car comes from the west at 07:00, and one at 07:10."""
    path, routes = tmp_path / "cross.osm", tmp_path / "cars.rou.xml"
    path.write_text(osm_xml(CROSS, ARMS, tagged={2: {"highway": "traffic_signals"}}))
    car = '<vehicle id="{0}" depart="{0}"><route edges="1-2 2-3"/></vehicle>'.format
    routes.write_text(f"<routes>{car(25_200)}{car(25_800)}</routes>")
    return load_scenario(str(path), routes)


def timed(scenario, tmp_path, rows):
    (tmp_path / "timings.csv").write_text(HEADER + rows)
    return with_timings(scenario, tmp_path / "timings.csv")


def lamps(scenario, source, target):
    network = scenario.network
    [turn] = network.turn_between([network.find_link(source)], [network.find_link(target)])
    head = dict(network.signals[0].heads)[turn]
    return " ".join(f"{p.state[head]}{p.duration_s:g}" for p in network.signals[0].phases)


def test_a_protected_turn_that_goes_on_as_a_permissive_one(cross, tmp_path):
    rows = "2,,1,EBL WBL,8,3,1,,\n,,2,EBT EBR WBT WBR (EBL WBL),30,4,2,,\n,,3,nb sb,20 s,3,1,72,\n"
    scenario, _ = timed(cross, tmp_path, rows)
    assert lamps(scenario, "1-2", "2-4") == "G8 g3 g1 g30 y4 r2 r20 r3 r1"
    assert lamps(scenario, "1-2", "2-3") == "r8 r3 r1 G30 y4 r2 r20 r3 r1"
    assert lamps(scenario, "5-2", "2-1") == "r8 r3 r1 r30 r4 r2 g20 y3 r1"


@pytest.mark.parametrize(
    ("first", "message"),
    [
        ("2,,1,EB WB NBT,30,3,1,,", "line 2: at junction 2, NBT and .BT conflict"),
        ("2,,1,EB WB (NBT),30,3,1,,", "NBT and .BT conflict"),
        ("2,,1,EBT EBR EBL WBT WBR WBL,30,3,1,,", r"conflict.*write \(.BL\) if that gives way"),
        ("2,,1,EB WBT WBR,30,3,1,,", "WBL never gets green"),
        ("2,,1,EB WB,30,,1,,", "no yellow"),
        ("2,,1,EB WB,30,3,1,50,", "add up to 58 s, and the cycle is 50 s"),
        ("2,,1,EB WX,30,3,1,,", "no movement 'WX'"),
        ("2,,2,EB WB,30,3,1,,", "this stage comes twice"),
        ("2,,1,EB WB,,3,1,,", "no green"),
        ("22,,1,EB WB,30,3,1,,", "no signal '22'"),
    ],
)
def test_slips_are_named(cross, tmp_path, first, message):
    with pytest.raises(InputError, match=message):
        timed(cross, tmp_path, f"{first}\n2,,2,NB SB,20,3,1,,\n")


@pytest.mark.parametrize("engine", ["queue", "sumo"])
def test_the_plan_for_the_time_of_day_is_run(cross, tmp_path, engine):
    need(engine == "queue" or importlib.util.find_spec("libsumo"), "SUMO")
    rows = "".join(
        f"2,{start},1,EB WB,46,3,1,100,{offset}\n2,,2,NB SB,46,3,1,,\n"
        for start, offset in (("07:05", 50), ("22:00", 0))
    )
    scenario, _ = timed(cross, tmp_path, rows)
    first, second = simulate(scenario, Options(engine, "none", "as-is")).journeys
    # The first meets last night's plan at green. For the second, the green starts 50 s later.
    assert first.arrive_s < 40
    assert 55 < second.arrive_s - 600 < 75


def test_a_fixed_plan_for_the_demand_beats_a_guess(cross, tmp_path):
    (tmp_path / "od.csv").write_text(
        "origin,destination,trips,start,end\n1,3,180,0,600\n4,5,10,0,600\n"
    )
    busy = dataclasses.replace(cross, demand=tmp_path / "od.csv", duration_s=600)
    guess, fair = (score(simulate(busy, Options("queue", "none", s))) for s in ("as-is", "retimed"))
    assert fair["mean_delay_s"] < guess["mean_delay_s"] / 2


@pytest.mark.parametrize(
    "name", ["osm/helsinki/Helsinki.osm.pbf", "sumo/wildau/Netzmodell2.net.xml"]
)
def test_a_real_networks_table_is_read_back_with_other_greens(tmp_path, name):
    scenario = load_scenario(str(shared(name)))
    rows = blank_table(scenario.network, actuated_signals(scenario))
    write_table(
        path := tmp_path / "t.csv",
        [row | {"green_s": 21, "min_green_s": "", "max_green_s": ""} for row in rows],
    )
    usual = with_derived_programs(scenario.network).signals
    for before, after in zip(usual, with_timings(scenario, path)[0].network.signals, strict=True):
        assert after.phases[0].duration_s == 21
        for head in range(len(before.phases[0].state)):
            if any(phase.state[head] in "Gg" for phase in before.phases):
                assert any(phase.state[head] in "Gg" for phase in after.phases)
