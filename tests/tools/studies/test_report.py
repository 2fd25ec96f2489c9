"""The report's words on results that are worked out on paper, and the tutorial from end to end."""

import dataclasses
import re

import numpy as np
import pytest

from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.studies.appraisal import read_prices, read_study
from fingerpost_tools.studies.compare import findings, words
from fingerpost_tools.studies.compare.findings import Findings
from fingerpost_tools.studies.compare.runs import Result
from fingerpost_tools.studies.compare.streets import changed_streets
from fingerpost_tools.studies.compare.summary import rows, summarise
from tests.support import ROOT
from tests.support.study import follow_tutorial

TOWN = load_scenario(str(ROOT / "examples/study/town.osm"))


def runs(guidance, signals, means_s, **more):
    nothing = np.zeros(len(TOWN.network.links))
    counts = {"vehicles": 3600, "unfinished": 0, "teleports": 0, "light_faults": 0}
    return [
        Result(
            Options(guidance=guidance, signals=signals, seed=seed),
            counts | {"mean_trip_s": seconds},
            *(nothing, nothing, [], {}, frozenset(), {}),
        )._replace(**more)
        for seed, seconds in enumerate(means_s)
    ]


def study_of(*cases):
    return Findings.of(TOWN, summarise([run for case in cases for run in case]))


def test_a_gain_is_measured_from_the_fixed_plan_where_timings_are_guessed():
    study = study_of(
        runs("none", "as-is", [400, 400, 400]),
        runs("none", "auto", [179, 180, 181]),
        runs("none", "retimed", [200, 200, 200]),
    )
    headline, _, rival = words.answer(TOWN, study)
    # Student's t for three seeds is 4.303, so the margin is 4.303 / sqrt(3) = 2.48 s of 200.
    assert headline == "With adaptive signals, the average trip is 10.0% (± 1.2) shorter."
    assert rival.startswith("Against guessed signal timings, trips are 55.0%")
    year = next(words.totals(TOWN, study.baseline, study.featured))
    assert year == "It saves 5,000 (± 620) vehicle-hours a year."
    assert next(words.warnings(TOWN, study)).startswith("The demand is invented")


@pytest.mark.parametrize(
    ("trips_s", "expected"),
    [([170, 200, 200], "no clear change"), ([230, 231, 232], "longer"), ([150], "may be chance")],
)
def test_noise_and_losses_are_called_that(trips_s, expected):
    study = study_of(runs("none", "as-is", [200] * len(trips_s)), runs("auto", "as-is", trips_s))
    assert expected in words.answer(TOWN, study)[0]


def test_guided_drivers_are_held_against_their_own_trips():
    before = runs("none", "as-is", [300] * 2, trips_s={"far": 500, "near": 100})
    after = runs("auto", "as-is", [280] * 2, trips_s={"far": 430, "near": 130}, guided={"far"})
    study = study_of(before, after)
    groups = findings.groups(*study.cases)
    assert (groups["Guided drivers"][:2], groups["Unguided drivers"][:2]) == (
        (500, 430),
        (100, 130),
    )
    assert words.answer(TOWN, study)[-1] == "Some are worse off: unguided drivers."


def test_a_street_that_gets_more_traffic_is_named():
    more = 60.0 * (np.array(TOWN.network.links.names) == "Canal Street")
    study = study_of(
        runs("none", "as-is", [300] * 2), runs("auto", "as-is", [280] * 2, link_vehicles=more)
    )
    [street] = changed_streets(dataclasses.replace(TOWN, duration_s=1800), *study.cases)
    assert (street.name, street.vph.after) == ("Canal Street", pytest.approx(120))


def test_an_appraisal_counts_the_signals_and_prices_the_studys_hours(tmp_path):
    (tmp_path / "summary.csv").write_text(
        "guidance,signals,equipped,vehicles,mean_trip_s,baseline_trip_s\n"
        "none,as-is,0,1800,500,400\nauto,as-is,0.5,1800,450,400\n"
        "none,auto,0,1800,360,400\nauto,auto,0.5,1800,320,400\n"
    )
    study = read_study(tmp_path, "auto", None)
    assert study.saving(np.array([0, 0.25, 1])) == pytest.approx([0.1, 0.15, 0.2])
    assert read_study(tmp_path, "auto", "as-is").saving(np.array([0, 0.5])) == pytest.approx(
        [0, 0.1]
    )
    prices = read_prices(ROOT / "examples/study/prices.toml", 10, study)
    assert prices.travel_time_value_a_year == 200 * 500 * 10


@pytest.mark.slow
def test_the_tutorial_runs_as_it_is_written(tmp_path):
    shorter = {"calibrate": ["--hours", "08:00-08:05"], "compare": ["--seeds", 2, "--jobs", 1]}
    said = follow_tutorial(tmp_path, **shorter)
    assert "36 of the 36 counts" in said["calibrate"]
    assert "from the signals alone" in said["appraise"]
    page = re.sub(
        "<[^>]*>", " ", (tmp_path / "mytown/study/comparison/report.html").read_text("utf-8")
    )
    page = " ".join(page.split())
    assert "4 of the 4 signals run the timings in timings.csv" in page
    assert "Signal boards 4 " in page
    assert "fingerpost calibrate town.osm --counts road-counts.csv" in page
    assert "invented" not in page


def test_the_table_and_the_answer_show_one_interval():
    study = study_of(runs("none", "as-is", [190, 200, 210]), runs("none", "auto", [150, 150, 150]))
    # The differences are 40, 50 and 60 s, so the margin is 4.303 * 10 / sqrt(3) = 24.8 s of 200.
    assert "25.0% (± 12.4) shorter" in words.answer(TOWN, study)[0]
    assert "-25.0 ± 12.4" in rows(study.cases)[2]
