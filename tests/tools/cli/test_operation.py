"""Looking after a site: status, export, backup, signal plans, flashing, and a short soak."""

import json
import math
import re
import types
import xml.etree.ElementTree as ET

import httpx
import pytest

from fingerpost_central.field.ports import make_port
from fingerpost_central.forecast import fitting
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.reading import read_network
from fingerpost_central.network.town import make_town
from fingerpost_tools.benchmarks.city import measure_city
from fingerpost_tools.benchmarks.soak import measure_soak
from fingerpost_tools.devices.identities import line_through
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options, Period
from fingerpost_tools.simulation.playback import Playback
from fingerpost_tools.simulation.simulate import simulate
from fingerpost_tools.studies.signal_plans import corridor
from tests.support import fingerpost, fingerpost_json, running, shared, wait_until


@pytest.mark.slow
def test_a_running_site_is_backed_up_and_its_closure_is_in_the_restored_one(tmp_path):
    site, copy = tmp_path / "site", tmp_path / "copy"
    fingerpost("init", "town", site, "--beacons", 2)
    text = (site / "site.toml").read_text()
    (site / "site.toml").write_text(text.replace('port = ""', f'port = "{tmp_path}/unplugged"'))

    def api_of(process, folder):
        address = re.search(r"http://\S+", process.stderr.readline())[0]
        token = {"authorization": f"Bearer {(folder / 'site.token').read_text().strip()}"}
        return httpx.Client(
            base_url=f"{address}api/v1/", headers=token, timeout=60, trust_env=False
        )

    with running("run", site, "--port", 0) as central, api_of(central, site) as api:
        api.post("closures", json={"links": ["C2-D2"]}).raise_for_status()
        taken = fingerpost("run", site, "--emulate", "--port", api.base_url.port, status=2)
        assert "Choose another --host or --port" in taken.stderr
        fingerpost("backup", site, tmp_path / "site.zip")
        wait_until(lambda: api.get("status").json()["alarms"])
    (alarm,) = fingerpost_json("status", site, status=1)["alarms"]
    assert (alarm["kind"], "unplugged" in alarm["cause"]) == ("port", True)
    assert central.output[1].count(alarm["cause"]) == 1
    assert (tmp_path / "site.zip").stat().st_mode & 0o077 == 0
    assert "left alone" in fingerpost("restore", tmp_path / "site.zip", site, status=2).stderr
    assert "fingerpost backup" in fingerpost("restore", site / "site.toml", copy, status=2).stderr
    fingerpost("restore", tmp_path / "site.zip", copy)
    with running("run", copy, "--port", 0) as central, api_of(central, copy) as api:
        assert api.get("notices").json()[0]["links"] == ["C2-D2"]
    rows = fingerpost_json("export", copy, "--format", "parquet", "--output", tmp_path / "out")[
        "rows"
    ]
    assert rows == dict.fromkeys(("uplinks", "counts", "times", "od"), 0)


def test_a_signal_and_an_enrolled_bus_are_flashed_from_the_site(tmp_path):
    site, out = tmp_path / "site", tmp_path / "out"
    assert fingerpost_json("init", "town", site, "--beacons", 1, "--signals")["signals"] == 16
    board = int(re.search(r'id = (\d+), signal = "B2"', (site / "site.toml").read_text())[1])
    assert "Birch Road (A2-B2), lane 2" in fingerpost("signals", "show", site, board).stdout
    flash = ("flash", site, "--signal", board, "--output", out)
    assert "has 6 lamps" in fingerpost(*flash, status=2).stderr
    assert "GPIO 4 is given to" in fingerpost(*flash, "--lamps", "4,8,9", status=2).stderr
    fingerpost(*flash, "--lamps", "7,8,9")
    assert json.loads((out / "fingerpost/signal.json").read_text())["stage_min_s"] == [7, 7]
    bus = (
        "--role",
        "vehicle",
        "--enrol",
        "bus:7",
        "--via",
        "A2-B2,C2-D2",
        "--output",
        tmp_path / "bus",
    )
    fingerpost("flash", site, *bus)
    keys = json.loads((tmp_path / "bus/fingerpost/key.json").read_text())
    assert keys["enrolment"]["groups"][str(board)] in (1, 2)
    assert "fleet" not in keys


@pytest.mark.slow
def test_plans_are_exported_as_programs_that_sumo_runs_and_as_gmns(tmp_path):
    config, plans = shared("sumo/cologne8/cologne8.sumocfg"), tmp_path / "plans.add.xml"
    files = ("--sumo", plans, "--gmns", tmp_path / "gmns", "--diagram", tmp_path / "wave.png")
    signals = fingerpost_json("signals", "plan", config, "--minutes", 8, *files)["signals"]
    cycles = {row["id"]: row["cycle_s"] for row in signals}
    assert set(cycles.values()) - {72, 90}  # which are the network's own
    written = ET.parse(plans).getroot()
    assert {p.get("id"): sum(float(x.get("duration")) for x in p) for p in written} == cycles
    again = read_network(tmp_path / "gmns").signals
    assert {signal.id: sum(p.duration_s for p in signal.phases) for signal in again} == cycles
    folder = config.parent
    (own := tmp_path / "own.sumocfg").write_text(
        f'<configuration><net-file value="{folder}/cologne8.net.xml"/><a value="{plans}"/>'
        f'<r value="{folder}/cologne8.rou.xml"/><b value="25200"/><e value="25300"/>'
        "</configuration>"
    )
    options = ("--engine", "sumo", "--guidance", "none", "--signals", "as-is")
    assert fingerpost_json("simulate", own, *options)["unfinished"] == 0


@pytest.mark.slow
def test_sumos_lights_are_the_boards_lamps_and_buses_gain_by_priority():
    import libsumo

    scenario = load_scenario(str(shared("sumo/bologna_acosta/run.sumocfg")))
    scenario = type(scenario)(**vars(scenario) | {"duration_s": 300})
    junctions, before, seen = {}, {}, set()

    def compare(_):
        for name, junction in junctions.items():
            shown = libsumo.trafficlight.getRedYellowGreenState(name)
            assert shown == before.get(name, shown)
            before[name] = junction.state
            seen.add(shown)

    def bus_delay_s(priority):
        before.clear()
        options = Options("sumo", "none", drain_s=0, priority=priority)
        outcome = simulate(
            scenario, options, compare, lambda s: junctions.update(s.roadside.junctions)
        )
        return outcome.extras["bus_signal_delay_s"]

    assert bus_delay_s(True) < 0.8 * bus_delay_s(False)
    assert len(seen) > 40


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["queue", "sumo"])
def test_drivers_with_no_unit_follow_a_sign_round_an_incident(engine, tmp_path):
    (demand := tmp_path / "od.csv").write_text("from_link,to_link,trips,end\nA2-B2,F2-G2,110,660\n")
    scenario, blocks = load_scenario("town", demand), (Period("C2-D2", 0, 900),)

    def went_round(*signs):
        options = Options(
            engine, "none", "as-is", 0.5, blocks=blocks, signs=signs, drain_s=250, by_link=True
        )
        blocked = scenario.network.find_link("C2-D2")
        journeys = simulate(scenario, options).journeys
        return sum(blocked not in j.links and j.arrive_s is not None for j in journeys)

    assert went_round(("A2-B2", "F2-G2")) > went_round() + 5


@pytest.mark.slow
def test_a_short_soak_loses_and_doubles_nothing():
    figures = measure_soak(2, 1, day_s=3 * 3600)
    assert (figures["flushed_and_lost"], figures["doubled"]) == (0, 0)
    assert min(figures[name] for name in ("power_cuts", "line_cuts", "central_stops")) > 0


@pytest.mark.slow
def test_the_city_benchmark_sends_every_table(monkeypatch):
    monkeypatch.setattr(fitting, "_MOST_MOMENTS", 200)  # its model need not be a good one
    figures = measure_city(read_network("town"), 40, lambda _: None)
    assert (figures["tables_delivered"], figures["beacons"], figures["signals"]) == (40, 40, 10)
    assert figures["uplinks_a_cycle"] > 100


@pytest.mark.parametrize("west_first", [True, False])
def test_a_bus_line_by_places_is_driven_the_way_that_they_come(west_first):
    town = make_town()
    middles = [town.shape(town.find_link(link)).mean(axis=0) for link in ("A2-B2", "C2-D2")]
    places = [f"{x} {y}" for x, y in middles][:: 1 if west_first else -1]
    links = [town.links.ids[link] for link in line_through(town, places)]
    assert links == (["A2-B2", "B2-C2", "C2-D2"] if west_first else ["D2-C2", "C2-B2", "B2-A2"])
    assert corridor(town, *places) == line_through(town, places)


def test_the_picture_of_a_headless_demo_is_json():
    system = types.SimpleNamespace(attached=[])
    assert json.dumps(Playback(system, None, math.inf).picture(), allow_nan=False)


def test_a_tcp_address_without_its_scheme_is_told_the_cure():
    with pytest.raises(InputError, match=r"write socket://127\.0\.0\.1:7000"):
        make_port("127.0.0.1:7000", 9600)
