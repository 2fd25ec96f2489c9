"""The SUMO engine, against the `sumo` program itself."""

import importlib.util
import shutil
import statistics
import subprocess
import xml.etree.ElementTree as ET

import pytest

from fingerpost_central.network.town import make_town
from fingerpost_tools.benchmarks.engines import run_plain_sumo
from fingerpost_tools.simulation import loading
from fingerpost_tools.simulation import simulate as simulating
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.sumo.inputs import convert_network, sumo_program
from tests.support import fingerpost, fingerpost_json, need, shared

SUMO = ("--engine", "sumo", "--signals", "as-is")


@pytest.fixture(autouse=True)
def _sumo():
    need(importlib.util.find_spec("libsumo"), "the sumo extra")


def trip_times(path):
    return [
        float(t.get("duration")) + float(t.get("departDelay"))
        for t in ET.parse(path).iter("tripinfo")
    ]


@pytest.fixture
def town(tmp_path):
    """Writes a scenario on the built-in town, whose outputs would land beside it."""
    folder = tmp_path / "my town"
    folder.mkdir()
    convert_network(make_town(), folder)

    def write(routes, additional=""):
        (folder / "a.rou.xml").write_text(f"<routes>{routes}</routes>")
        (folder / "a.add.xml").write_text(f"<additional>{additional}</additional>")
        (folder / "a.sumocfg").write_text(
            '<configuration><n v="converted.net.xml"/><route-files value="a.rou.xml"/>'
            '<additional-files value="a.add.xml"/><begin value="0:01:40"/><end value="700"/>'
            '<log value="log.txt"/><summary-output value="../summary.xml"/><verbose value="true"/>'
            "</configuration>"
        )
        return folder / "a.sumocfg"

    return write


def keep_first_minutes(path, minutes):
    root = (tree := ET.parse(path)).getroot()
    departs_s = {element: float(element.get("depart")) for element in root.iterfind("*[@depart]")}
    end_s = min(departs_s.values()) + 60 * minutes
    root[:] = [element for element in root if departs_s.get(element, 0) < end_s]
    path.chmod(0o644)
    tree.write(path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["cologne8/cologne8", "bologna_acosta/run", "ingolstadt21/ingolstadt21"]
)
def test_left_alone_it_matches_plain_sumo_and_writes_nothing_into_the_folder(name, tmp_path):
    source = shared(f"sumo/{name}.sumocfg")
    config = shutil.copytree(source.parent, tmp_path / "theirs") / source.name
    config.parent.chmod(0o755)
    for routes in config.parent.glob("*.rou.xml"):
        keep_first_minutes(routes, 6)
    before = sorted(config.parent.iterdir())
    ours = fingerpost_json(
        "simulate", config, *SUMO, "--guidance", "none", "--tripinfo", tmp_path / "t.xml"
    )
    assert sorted(config.parent.iterdir()) == before
    more = ("--tripinfo-output", "plain.xml", "--tripinfo-output.write-unfinished")
    run_plain_sumo(load_scenario(str(config)), Options(), tmp_path, *more)
    plain = trip_times(tmp_path / "plain.xml")
    assert ours["vehicles"] == len(plain) == len(trip_times(tmp_path / "t.xml"))
    assert ours["mean_trip_s"] == pytest.approx(statistics.fmean(plain), rel=0.001)
    assert ours["co2_kg"] == pytest.approx(3.1 * ours["fuel_kg"], rel=0.05)


@pytest.mark.slow
def test_guidance_shortens_trips_past_road_works_but_not_with_the_lines_cut(town):
    config = town(
        '<flow id="f" begin="100" end="700" period="6">'
        '<route edges="A1-B1 B1-C1 C1-D1 D1-E1 E1-F1"/></flow>',
        '<variableSpeedSign id="works" lanes="C1-D1_0"><step time="100" speed="1.5"/>'
        "</variableSpeedSign>",
    )
    arguments = ("simulate", config, *SUMO, "--equipped", 1)
    cases = (["--guidance", "none"], [], ["--outage", "lines:0:9999"])
    none, guided, cut = (fingerpost_json(*arguments, *case) for case in cases)
    assert guided["mean_trip_s"] < 0.85 * none["mean_trip_s"]
    assert cut["mean_trip_s"] > 0.93 * none["mean_trip_s"]
    assert (cut["uplinks_stored"], guided["uplinks_stored"]) == (0, guided["uplinks_sent"])


@pytest.mark.slow
def test_detectors_report_what_sumos_own_loop_measures(town, tmp_path, monkeypatch):
    loop = '<inductionLoop id="x" lane="B1-C1_0" pos="10" period="9999" file="loop.xml"/>'
    config = town(
        '<flow id="f" begin="100" end="700" period="exp(0.2)" from="A1-B1" to="C1-D1"/>', loop
    )
    subprocess.run(
        [sumo_program("sumo"), "-c", config, "--end", "1000", "--seed", "1"],
        check=True,
        capture_output=True,
    )
    theirs, rows = ET.parse(config.with_name("loop.xml")).find("interval").attrib, []

    def install(*arguments):
        system = real(*arguments)
        query = "SELECT sum(vehicles), sum(occupancy * period_s) FROM counts WHERE link = 'B1-C1'"
        system.store.close = lambda: rows.extend(system.store.database.execute(query))
        return system

    real = simulating.install
    monkeypatch.setattr(simulating, "install", install)
    simulating.simulate(load_scenario(str(config)), Options("sumo", equipped=0, drain_s=300))
    occupied_s = float(theirs["occupancy"]) / 100 * 900
    assert rows == [(int(theirs["nVehEntered"]), pytest.approx(occupied_s, rel=0.02))]


@pytest.mark.slow
def test_buses_keep_their_stops_cars_take_the_short_way_and_nothing_is_written(town, tmp_path):
    around = "A1-B1 B1-B2 B2-B3 B3-C3 C3-C2 C2-C1 C1-D1"
    config = town(
        f'<flow id="car" begin="100" end="700" period="20"><route edges="{around}"/></flow>'
        f'<flow id="bus" begin="100" end="700" period="200"><route edges="{around}"/>'
        '<stop lane="B3-C3_0" duration="15"/></flow>'
        '<vehicle id="late" depart="2000"><route edges="A1-B1"/></vehicle>'
    )
    before = sorted(tmp_path.rglob("*"))
    figures = fingerpost_json(
        "simulate", config, *SUMO, "--equipped", 1, "--tripinfo", tmp_path / "t.xml"
    )
    assert sorted(tmp_path.rglob("*")) == sorted([*before, tmp_path / "t.xml"])
    assert (figures["vehicles"], figures["guided_vehicles"], figures["teleports"]) == (33, 30, 0)
    for trip in ET.parse(tmp_path / "t.xml").iter("tripinfo"):
        is_bus = trip.get("id").startswith("bus")
        assert (float(trip.get("routeLength")) > 1200, float(trip.get("stopTime"))) == (
            is_bus,
            15 * is_bus,
        )


@pytest.mark.slow
def test_when_the_only_way_is_closed_vehicles_wait_or_count_as_unfinished(town, tmp_path):
    config = town('<flow id="f" begin="100" end="700" period="3" from="A1-B1" to="C1-D1"/>')
    arguments = ("simulate", config, *SUMO, "--equipped", 1, "--beacons", 30)
    reopened = fingerpost_json(*arguments, "--block", "C1-D1:0:300")
    assert (reopened["vehicles"], reopened["unfinished"], reopened["teleports"]) == (200, 0, 0)
    shut = fingerpost_json(
        *arguments, "--block", "A1-B1:0:9999", "--drain", 100, "--tripinfo", tmp_path / "t.xml"
    )
    assert shut["unfinished"] == len(trip_times(tmp_path / "t.xml")) == 200
    assert shut["mean_trip_s"] == pytest.approx(700 - 298.5)


@pytest.mark.slow
def test_the_peers_give_their_known_figures_in_cologne():
    arguments = ("simulate", shared("sumo/cologne8/cologne8.sumocfg"), "--engine", "sumo")
    actuated = [
        fingerpost_json(
            *arguments, "--guidance", "none", "--signals", "sumo-actuated", "--seed", seed
        )
        for seed in (1, 2, 3)
    ]
    assert statistics.fmean(run["mean_trip_s"] for run in actuated) == pytest.approx(111, rel=0.02)
    rerouting = fingerpost_json(*arguments, "--guidance", "sumo-rerouting", "--signals", "as-is")
    assert rerouting["mean_trip_s"] == pytest.approx(116, rel=0.02)
    assert rerouting["guided_vehicles"] == pytest.approx(0.3 * 2046, rel=0.1)


@pytest.mark.slow
def test_any_network_runs_in_sumo_with_late_routes_causing_no_trouble(monkeypatch):
    monkeypatch.setattr(loading, "_HOUR_S", 1200)
    figures = fingerpost_json(
        "simulate", "town", *SUMO, "--scale", 0.3, "--equipped", 1, "--beacons", 60
    )
    assert (figures["unfinished"], figures["teleports"]) == (0, 0)
    assert figures["guided_vehicles"] > 0.8 * figures["vehicles"]


def test_sumos_own_errors_come_back_as_bad_input(town):
    config = town('<vehicle id="v" depart="100"><route edges="A1-B1 nowhere"/></vehicle>')
    assert "nowhere" in fingerpost("simulate", config, *SUMO, "--guidance", "none", status=2).stderr
