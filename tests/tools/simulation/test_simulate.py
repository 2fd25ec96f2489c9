"""Whole runs in the queue engine."""

import csv
import dataclasses
import re
from functools import cache

import numpy as np
import pytest

from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options, Period
from fingerpost_tools.simulation.scenario import Journey, Outcome
from fingerpost_tools.simulation.scores import score
from fingerpost_tools.simulation.simulate import simulate
from fingerpost_tools.studies.compare.summary import estimate
from tests.support import ROOT, fingerpost, fingerpost_json, shared

TOWN = dataclasses.replace(load_scenario("town"), duration_s=600)
FORK = ROOT / "tests/samples/fork.net.xml"


@cache
def run(**options):
    usual = {"signals": "as-is", "scale": 0.5, "beacons": 40, "drain_s": 900}
    return score(simulate(TOWN, Options(**usual | options)))


def outage(what):
    return (Period(what, 0, 9999),)


def test_scores_on_paper():
    journeys = [
        Journey(str(n), ("a", "b"), 0, arrive_s=s, free_s=50)
        for n, s in enumerate([80, 100, 120, 100])
    ]
    journeys.append(Journey("never inserted", ("a", "b"), 900))
    journeys[0].guided = journeys[2].guided = True
    journeys[0].promise, journeys[2].promise = (10, 60), (20, 50)
    figures = score(Outcome(journeys, 1000, 0, np.zeros(0), np.zeros(0)))
    assert figures == figures | {
        "vehicles": 5,
        "unfinished": 1,
        "mean_trip_s": 100,
        "mean_delay_s": 60,
        "guided_mean_trip_s": 100,
        "od_variation": 0.141,
        "promise_error_s": 30,
        "promise_within_20_percent": 0.5,
    }


def test_an_interval_on_paper():
    assert estimate([1, 2, 3]) == (2, pytest.approx(4.303 / 3**0.5, abs=1e-3))


@pytest.mark.slow
def test_the_same_seed_gives_the_same_result_in_another_process_and_another_seed_does_not():
    arguments = ("simulate", "town", "--scale", 0.05, "--beacons", 20, "--ir-loss", 0.2)
    arguments += ("--drain", 0, "--signals", "as-is", "--seed")
    first, other = (fingerpost_json(*arguments, seed) for seed in (4, 5))
    assert first == fingerpost_json(*arguments, 4, apart=True) != other


@pytest.mark.slow
def test_equipped_share_compliance_and_coverage():
    assert run()["guided_vehicles"] / run()["vehicles"] == pytest.approx(0.28, abs=0.06)
    assert run()["uplinks_sent"] == run()["uplinks_stored"]
    assert (run(compliance=0)["guided_vehicles"], run(equipped=0)["uplinks_stored"]) == (0, 0)
    assert run(compliance=0)["uplinks_stored"] > 100
    assert run(compliance=0)["mean_trip_s"] == run(guidance="none")["mean_trip_s"]
    assert (run(coverage=0.25)["beacons"], run(coverage=0)["guided_vehicles"]) == (10, 0)


@pytest.mark.slow
def test_retries_make_up_for_some_ir_loss():
    assert run(ir_loss=0.1)["uplinks_sent"] > 0.95 * run()["uplinks_sent"]
    assert run(ir_loss=1)["uplinks_sent"] == 0


@pytest.mark.slow
def test_outages():
    assert run(outages=outage("beacons"))["guided_vehicles"] == 0
    assert 0 < run(outages=outage("beacons=0.5"))["uplinks_stored"] < 0.8 * run()["uplinks_stored"]
    assert run(outages=outage("central"))["uplinks_stored"] == 0
    recovered = run(outages=(Period("central", 100, 400),))
    assert recovered["uplinks_stored"] == recovered["uplinks_sent"] > 100


def test_vehicles_that_never_arrive_or_never_start_count_until_the_end(tmp_path):
    (tmp_path / "od.csv").write_text("from_link,to_link,trips,start,end\nin,on,100,0,0\n")
    arguments = ("simulate", FORK, "--demand", tmp_path / "od.csv", "--guidance", "none")
    figures = fingerpost_json(*arguments, "--drain", 200, "--block", "in:0:999")
    assert (figures["unfinished"], figures["mean_trip_s"]) == (100, pytest.approx(200, abs=0.01))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--guidance", "drect"], "Did you mean 'direct'"),
        (["--equipped", 30], "a share from 0 to 1"),
        (["--block", "A1-B1:900"], "LINK:START:END"),
        (["--block", "nowhere:0:9"], "no link 'nowhere'"),
        (["--signals", "sumo-actuated"], "Add --engine sumo"),
        (["--beacons", 1, "--outage", "sun:0:9"], "write central, lines"),
    ],
)
def test_bad_options(options, message):
    assert message in fingerpost("simulate", "town", *options, status=2).stderr


@pytest.mark.slow
def test_compare_writes_tables_and_one_page_that_needs_nothing_else(tmp_path):
    network = tmp_path / "<b>x.net.xml"
    network.write_bytes(FORK.read_bytes())
    arguments = ("--scale", 0.1, "--equipped", "0.5", "--seeds", 2, "--output", tmp_path)
    cases = fingerpost_json("compare", network, *arguments)["cases"]
    runs = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert [(r["guidance"], r["seed"]) for r in runs] == [
        (g, s) for g in ("none", "auto") for s in "12"
    ]
    alone = fingerpost_json("simulate", network, "--scale", 0.1, "--equipped", 0.5, "--seed", 2)
    assert float(runs[3]["mean_trip_s"]) == alone["mean_trip_s"]
    mean_s = np.mean([float(run["mean_trip_s"]) for run in runs[2:]])
    assert (cases[1]["mean_trip_s"], cases[1]["change_percent"]) == (
        pytest.approx(mean_s, abs=1e-3),
        0,
    )
    page = (tmp_path / "report.html").read_text()
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"]
    assert "<b>x" not in page


@pytest.mark.slow
def test_weights_fitted_to_fastest_routes_dislike_length(tmp_path):
    folder = shared("sumo/ingolstadt21")
    files = (folder / "ingolstadt21.net.xml", folder / "habit.rou.xml")
    fitted = fingerpost_json("fit-choice", *files, "--output", tmp_path / "w.toml")
    assert (fitted["routes"], fitted["length_km"] < -5) == (4283, True)
    assert run(guidance="none", choice_weights=tmp_path / "w.toml") != run(guidance="none")
