"""Studies on a cluster and resumed, the appraisal, the replay, and the examples."""

import contextlib
import csv
import json
import os
import runpy
import shutil
import signal
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest

from fingerpost_central.forecast import fitting
from fingerpost_central.network.snapshot import dump_network
from fingerpost_central.network.town import make_town
from fingerpost_firmware import VERSION
from fingerpost_tools.simulation import loading
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.studies.appraisal import Prices, appraise
from fingerpost_tools.studies.compare.packing import PackedScenario
from fingerpost_tools.studies.compare.runs import plan
from fingerpost_tools.studies.compare.worker import run_apart
from tests.support import COMMAND, ROOT, fingerpost, fingerpost_json, shared, wait_until
from tests.support.networks import renamed

STUDY = ("compare", "town", "--guidance", "none", "--signals", "as-is", "--seeds", 5)


@contextlib.contextmanager
def started(*command, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([*map(str, command)], start_new_session=True, **quiet | options)
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_results_and_a_study_resumes(tmp_path):
    import psutil

    (demand := tmp_path / "od.csv").write_text("from_link,to_link,trips,end\nA2-B2,F5-G5,90,360\n")
    study = (*STUDY, "--demand", demand, "--jobs", 1)
    local = fingerpost_json(*study, "--output", tmp_path / "local")
    dask, note = (sys.executable, "-m", "distributed.cli.dask_"), tmp_path / "scheduler.json"
    with contextlib.ExitStack() as stack:
        options = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        stack.enter_context(
            started(
                *dask[:2], dask[2] + "scheduler", *options, "--port", 0, "--scheduler-file", note
            )
        )
        address = json.loads(wait_until(lambda: note.exists() and note.read_text()))["address"]
        worker = (*dask[:2], dask[2] + "worker", address, *options, "--nthreads", 1, "--no-nanny")
        doomed, _ = (stack.enter_context(started(*worker, cwd=tmp_path)) for _ in "ab")
        command = (
            *COMMAND,
            *study,
            "--output",
            tmp_path / "cluster",
            "--scheduler",
            address,
            "--json",
        )
        client = stack.enter_context(started(*command, stdout=subprocess.PIPE))
        wait_until(psutil.Process(doomed.pid).children)  # it has begun a run
        os.killpg(doomed.pid, signal.SIGKILL)
        assert json.loads(client.communicate(timeout=200)[0])["cases"] == local["cases"]

    lost, damaged, *_ = (tmp_path / "local" / "runs").iterdir()
    lost.unlink()
    damaged.write_text("{")
    again = fingerpost(*study, "--output", tmp_path / "local", "--json")
    assert "3 of 5 runs were done already" in again.stderr
    assert json.loads(again.stdout) == local
    demand.write_text("from_link,to_link,trips,end\nA2-B2,F5-G5,9,360\n")
    assert "already" not in fingerpost(*study, "--seeds", 1, "--output", tmp_path / "local").stderr


@pytest.mark.slow
def test_a_packed_scenario_runs_after_its_files_have_gone(tmp_path):
    folder = shutil.copytree(shared("sumo/bologna_acosta"), tmp_path / "copy")
    scenario = load_scenario(str(folder / "run.sumocfg"))
    packed = PackedScenario.of(type(scenario)(**vars(scenario) | {"duration_s": 30}), None)
    shutil.rmtree(folder)
    found = run_apart(packed, Options("sumo", "none", "as-is", drain_s=0), VERSION)
    assert found["figures"]["vehicles"] > 50
    assert "settings.gui.xml" in packed.files


def test_the_papers_inputs_repay_in_two_to_four_years():
    years = [case["repayment_years"] for case in fingerpost_json("appraise")["cases"]]
    assert (min(years), max(years)) == (2, 4)


def test_an_appraisal_worked_on_paper(tmp_path):
    prices = {"investment": 100, "investment_life_years": 2, "operation_a_year": 10, "vehicles": 10}
    prices |= {"unit_price": 6, "unit_upkeep_a_year": 1, "travel_time_value_a_year": 1000}
    step = appraise(Prices(**prices, discount_rate=0.25), lambda rate: 0.4 * rate, 0.5)[2]
    # Year 0: 110. Year 1: 10 + 5 units at 6, a sixth replaced, and 5 of upkeep. Year 2: anew.
    assert step.costs[:3] == pytest.approx(np.cumsum([110, 50 * 0.8, 120 * 0.64]))
    assert step.benefits[:3] == pytest.approx([0, 160, 288])

    text = "format = 1\ndiscount_rate = 0.25\n" + "".join(f"{k} = {v}\n" for k, v in prices.items())
    (path := tmp_path / "prices.toml").write_text(text)
    (tmp_path / "summary.csv").write_text(
        "guidance,signals,equipped,mean_trip_s\nnone,as-is,0,500\nauto,as-is,1,300\n"
    )
    arguments = (
        "appraise",
        path,
        "--study",
        tmp_path,
        "--equipped",
        0.5,
        "--plot",
        tmp_path / "a.png",
    )
    assert fingerpost_json(*arguments)["cases"][2]["benefits"][:3] == [0, 160, 288]
    path.write_text(text.replace("vehicles", "vehicels"))
    assert "Did you mean 'vehicles'" in fingerpost(*arguments, status=2).stderr


@pytest.mark.slow
def test_replay_finds_that_noise_misleads_the_direct_method(tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "_ROWS", 20_000)  # there is only noise to learn
    town, rng = make_town(), np.random.default_rng(0)
    with (path := tmp_path / "times.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *town.links.ids])
        for step in range(96 * 4 - 20):
            seconds = town.links.free_s * rng.lognormal(0, 0.3, len(town.links))
            writer.writerow(
                [datetime(2026, 3, 2) + timedelta(minutes=15 * step), *seconds.round(1)]
            )
    options = ("--unit", "s", "--trees", "4,8", "--hysteresis", "10,80", "--output", tmp_path)
    found = fingerpost_json("replay", "town", path, *options)
    rows = found["cases"]
    assert found["long_trips"] == []
    distance, direct, four, eight, quick, patient, *_, auto = rows
    assert direct["changed"] > eight["changed"] > quick["changed"] > patient["changed"]
    assert (distance["changed"], four["candidates"] < eight["candidates"]) == (0, True)
    assert 0 < auto["excess_s"] < direct["excess_s"]
    assert (tmp_path / "replay.png").stat().st_size > 10_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("route", "A2-B2 B2-C2 C2-D2"),
        ("forecast", "07:15: 50 km/h\n08:15: 2"),
        ("own_strategies", "own: 1"),
    ],
)
def test_the_examples(name, expected, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(loading, "_HOUR_S", 900)  # of the town's own demand
    runpy.run_path(ROOT / "examples" / f"{name}.py", run_name="__main__")
    assert expected in capsys.readouterr().out


@pytest.mark.slow
def test_a_strategy_of_ones_own_steers_the_traffic(tmp_path):
    import fingerpost as api

    class Shun:
        def link_costs(self, seconds):
            return {"C2-D2": 1000}

    class Lopsided:
        def greens(self, signal, stages):
            return [stage.max_s if "C2-D2" in stage.links else 0 for stage in stages]

    (demand := tmp_path / "od.csv").write_text("from_link,to_link,trips,end\nA2-B2,F2-G2,30,300\n")

    def trip_s(**strategies):
        options = {"guidance": "none", "signals": "as-is", "equipped": 1} | strategies
        return api.simulate("town", demand=demand, **options)["mean_trip_s"]

    usual_s = trip_s()
    assert trip_s(guidance=Shun()) > usual_s + 20
    assert trip_s(signals=Lopsided()) != usual_s
    with pytest.raises(api.InputError, match="no method greens"):
        trip_s(signals=Shun())


@pytest.mark.slow
def test_a_study_with_a_sign_is_reported_and_its_runs_read_the_stated_encoding(tmp_path):
    town = renamed(make_town(4), {"A2-B2": "Bær"})
    (tmp_path / "town.json.gz").write_bytes(dump_network(town))
    (tmp_path / "od.csv").write_text("from_link,to_link,trips,end\nBær,C2-D2,3,30\n", "cp850")
    study = ("compare", "town.json.gz", "--guidance", "none", "--seeds", 1, "--drain", 200)
    options = ("--demand", "od.csv", "--encoding", "cp850", "--sign", "B2-C2,C2-D2")
    (case,) = fingerpost_json(*study, *options, "--equipped", 0.3, cwd=tmp_path)["cases"]
    assert case["vehicles"] == 3
    assert "signs on B2-C2 for C2-D2" in (tmp_path / "comparison/report.html").read_text("utf-8")


def test_a_study_equips_vehicles_for_signals_that_read_uplinks():
    cases = plan(Options(), ["none"], ["auto", "webster"], [0.3], 1)
    assert [case.equipped for case in cases] == [0, 0.3]
