"""What a scenario's options and outputs may and may not do to a run in SUMO."""

import subprocess
import xml.etree.ElementTree as ET
from dataclasses import replace

import pytest

from fingerpost_central.network.town import make_town
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scores import score
from fingerpost_tools.simulation.simulate import simulate
from fingerpost_tools.simulation.sumo.inputs import sumo_program
from fingerpost_tools.simulation.sumo_files.config import Config
from tests.support import ROOT, fingerpost, fingerpost_json
from tests.support.sumo_scenarios import FLOW, NORTH, plain_sumo, run, signal_heads, write

NOT_TRAFFIC = {"configuration", "output", "report", "traci_server", "gui_only", "tripinfo_device"}
TRAFFIC = {"input", "time", "processing", "routing", "mesoscopic"}


def arrivals(outcome):
    return {journey.id: (journey.depart_s, journey.arrive_s) for journey in outcome.journeys}


def test_every_option_of_sumos_is_passed_on_or_left_out_by_what_it_is_for(tmp_path):
    config = write(tmp_path)
    subprocess.run([sumo_program("sumo"), "--save-template", tmp_path / "all.xml"], check=True)
    wrong = set()
    for section in ET.parse(tmp_path / "all.xml").getroot():
        names = [n for o in section for n in (o.tag, *o.get("synonymes", "").split()) if n != "?"]
        config.write_text("<c>" + "".join(f'<{name} value="1"/>' for name in names) + "</c>")
        read = Config(config, None)
        if section.tag in NOT_TRAFFIC:
            wrong |= {name for name in read.traffic_options() if "xml-validation" not in name}
        elif section.tag in TRAFFIC:
            wrong |= read.options.keys() - read.traffic_options().keys()
    assert {name for name in wrong if not name.endswith("output")} == {"max-num-teleports"}


def test_outputs_and_a_remote_port_change_nothing(tmp_path):
    expected = plain_sumo(write(tmp_path))
    options = {
        "output-suffix": "_1",
        "output-prefix": "TIME",
        "output.format": "csv",
        "output.compression": "gzip",
        "human-readable-time": "true",
        "precision": "0",
        "tripinfo": "no/such/folder.xml",
        "device.tripinfo.probability": "0.1",
        "save-configuration": "copy.xml",
        "remote-port": "8813",
    }
    config = write(
        tmp_path,
        additional='<inductionLoop id="l" lane="WA_0" pos="9" file="results/l.xml"/>',
        options="".join(f'<{name} value="{value}"/>' for name, value in options.items()),
    )
    before = sorted(tmp_path.iterdir())
    outcome = run(config, "sumo")
    assert arrivals(outcome) == expected
    assert [note.split()[0] for note in outcome.notes] == ["remote-port"]
    assert sorted(tmp_path.iterdir()) == before


def test_mesosim_runs_as_it_is_until_boards_need_lanes(tmp_path):
    config = write(tmp_path, options="<mesosim>true</mesosim>")
    assert arrivals(run(config, "sumo")) == plain_sumo(config)
    figures = fingerpost_json("simulate", config, "--engine", "sumo")
    assert (figures["vehicles"], figures["unfinished"]) == (20, 0)
    assert "mesosim is switched off" in figures["notes"][0]


@pytest.mark.parametrize("engine", ["queue", "sumo"])
def test_a_route_file_out_of_order_loses_no_vehicle(tmp_path, engine):
    trips = "".join(f'<trip id="{t}" depart="{t}" from="WA" to="BE"/>' for t in (900, 5, 400))
    figures = score(run(write(tmp_path, trips + FLOW), engine))
    assert (figures["vehicles"], figures["unfinished"]) == (23, 0)


def test_the_time_to_drain_does_not_stretch_a_flow_and_both_scales_apply(tmp_path):
    flow = f'<flow id="f" number="10"><route edges="{NORTH}"/></flow>'
    config = write(tmp_path, flow, options='<end value="400"/><scale value="2"/>')
    journeys = run(config, "sumo", scale=2).journeys
    assert [journey.depart_s for journey in journeys] == list(range(0, 400, 10))


def test_a_timetable_of_programs_is_no_light_fault_and_takes_no_signal_from_its_board(tmp_path):
    size = signal_heads()
    config = write(
        tmp_path,
        additional=f'<tlLogic id="B" programID="free" type="static">'
        f'<phase duration="0:01:00" state="{"G" * size}"/></tlLogic>'
        '<WAUT id="w" startProg="0" refTime="0"><wautSwitch time="100" to="free"/></WAUT>'
        '<wautJunction wautID="w" junctionID="B"/>',
    )
    assert len(load_scenario(str(config)).network.signals[0].phases) > 1
    left_alone = run(config, "sumo")
    assert (arrivals(left_alone), dict(left_alone.light_faults)) == (plain_sumo(config), {})
    assert not run(config, "sumo", signals="auto").light_faults


def test_a_network_that_crashes_sumo_is_named(tmp_path):
    write(tmp_path)
    done = fingerpost("simulate", ROOT / "tests/samples/fork.net.xml", "--engine", "sumo", status=2)
    assert "netconvert -s fork.net.xml" in done.stderr


def test_a_demand_table_names_links_as_the_network_does_not_as_sumo_must(tmp_path):
    write(tmp_path)
    (tmp_path / "od.csv").write_text("from_link,to_link,trips,end\nA1-B1,B1-C1,3,60\n")
    scenario, town = load_scenario("town", tmp_path / "od.csv"), make_town()
    (tmp_path / "od.csv").write_text("from_link,to_link,trips,end\nA1 B1,B1 C1,3,60\n")
    links = replace(town.links, ids=tuple(name.replace("-", " ") for name in town.links.ids))
    scenario = replace(scenario, network=replace(town, links=links))
    figures = score(simulate(scenario, Options("sumo", "none", "as-is")))
    assert (figures["vehicles"], figures["unfinished"]) == (3, 0)
