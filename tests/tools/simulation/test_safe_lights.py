"""Whole runs on networks from netgenerate, with the monitor reading SUMO's own lights."""

import subprocess

import pytest

from fingerpost_central.signals.safety import Safety
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.simulation.scores import score
from fingerpost_tools.simulation.simulate import simulate
from fingerpost_tools.simulation.sumo.inputs import sumo_program
from tests.support import need

pytestmark = pytest.mark.slow

WALKS = "--sidewalks.guess --crossings.guess"
NEMA = "--turn-lanes 1 --tls.default-type NEMA"


def generated(folder, options):
    try:
        program = sumo_program("netgenerate")
    except ImportError:
        need(False, "SUMO")
    grid = "--grid --grid.number 2 --grid.length 150 --grid.attach-length 120 -L 2 --no-turnarounds"
    words = f"{grid} --tls.set A0,A1,B0,B1 {options}".split()
    subprocess.run([program, *words, "-o", folder / "n.net.xml"], check=True, capture_output=True)
    scenario = load_scenario(str(folder / "n.net.xml"))
    return Scenario(**vars(scenario) | {"duration_s": 400})


def run(scenario, engine="sumo", signals="auto", **options):
    return simulate(scenario, Options(engine, "none", signals, drain_s=200, **options))


@pytest.mark.parametrize(
    ("options", "signals"),
    [
        (f"{WALKS} --tls.allred.time 3 --turn-lanes 1", "auto"),
        (f"{WALKS} --tls.allred.time 1 --turn-lanes 1 --lefthand", "auto"),
        (f"{WALKS} --tls.layout incoming --tls.yellow.time 5", "webster"),
        ("--tls.layout alternateOneWay --tls.allred.time 2", "oscillators"),
        (NEMA, "auto"),
        (NEMA, "as-is"),  # SUMO's own controller, against our reading of the rings
    ],
)
def test_no_light_fault(tmp_path, options, signals):
    outcome = run(generated(tmp_path, options), signals=signals, detector_error=0.1)
    assert outcome.light_faults == {}
    assert score(outcome)["vehicles"] > 20


@pytest.mark.parametrize("engine", ["queue", "sumo"])
def test_a_fault_is_counted_and_said_loudly(tmp_path, monkeypatch, engine):
    monkeypatch.setattr(Safety, "_yellow_s", lambda *_: 3)
    outcome = run(generated(tmp_path, "--tls.yellow.time 6"), engine)
    assert score(outcome)["light_faults"] > 10
    assert "UNSAFE LIGHTS" in outcome.notes[-1]
    assert "short yellow at A0" in outcome.light_faults


def test_the_queue_engine_runs_nema_rings_side_by_side(tmp_path):
    scenario = generated(tmp_path, NEMA)
    queue_s, sumo_s = (score(run(scenario, e, "as-is"))["mean_trip_s"] for e in ("queue", "sumo"))
    assert queue_s == pytest.approx(sumo_s, rel=0.4)


def test_detector_errors_reach_a_signals_loops(tmp_path):
    scenario = generated(tmp_path, "")
    perfect, blind = (score(run(scenario, "queue", detector_error=e)) for e in (0, 0.9))
    assert (
        blind["mean_trip_s"] != perfect["mean_trip_s"]
    )  # there is no beacon, nor any other chance
    assert blind["light_faults"] == 0
