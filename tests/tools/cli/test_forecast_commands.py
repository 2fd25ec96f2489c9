import csv

import numpy as np
import pytest

from fingerpost_central.forecast import fitting, model
from tests.support import fingerpost, fingerpost_json, shared
from tests.support.histories import as_csv, rush_hours

pytestmark = pytest.mark.slow

HISTORY = rush_hours(15, gaps=0.1)


@pytest.fixture
def history(tmp_path):
    (tmp_path / "h.csv").write_text(as_csv(HISTORY))
    return tmp_path / "h.csv"


@pytest.mark.parametrize("unit", ["mph", "s"])
def test_the_saved_predictions_give_the_reported_error(history, tmp_path, unit):
    more = (
        "--horizons",
        "15,60",
        "--predictions",
        tmp_path / "p.csv",
        "--plot",
        tmp_path / "p.png",
    )
    mae = fingerpost_json("forecast", "evaluate", history, "--unit", unit, *more)["mae"]
    assert {"no-change", "median", "three-range", "auto"} < mae.keys()
    truth = {row["time"]: row for row in csv.DictReader(history.read_text().splitlines())}
    rows = list(csv.DictReader((tmp_path / "p.csv").read_text().splitlines()))
    assert (list(rows[0]), len(rows)) == (
        ["time", "horizon_min", *HISTORY.links],
        2 * len(HISTORY) // 5,
    )
    for horizon, reported in mae["auto"].items():
        errors = [
            abs(float(row[link]) - float(truth[row["time"]][link]))
            for row in rows
            for link in HISTORY.links
            if row["horizon_min"] == horizon and truth[row["time"]][link]
        ]
        assert np.mean(errors) == pytest.approx(reported, abs=1e-3)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_saved_model_predicts_as_a_fresh_one_does(history, tmp_path):
    predict = ("forecast", "predict", history, "--unit", "km/h", "--horizons", "15,180")
    fingerpost("forecast", "fit", history, "--unit", "km/h", "--output", tmp_path / "m")
    saved = fingerpost_json(*predict, "--model", tmp_path / "m")["forecasts"]
    assert saved == fingerpost_json(*predict)["forecasts"]
    assert [forecast["time"] for forecast in saved] == [
        "2024-01-23 00:00:00",
        "2024-01-23 02:45:00",
    ]
    unchanged = fingerpost_json(*predict, "--method", "no-change")["forecasts"][1]["links"]
    assert unchanged["L0"] == pytest.approx(HISTORY.speed[-1, 0], abs=0.01)
    assert "multiples of 15" in fingerpost(*predict[:5], "--horizons", 20, status=2).stderr


def test_an_imported_history_prices_a_route_by_its_departure(tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "_MOST_MOMENTS", 1000)  # still enough for trees
    fingerpost(
        "init",
        "town",
        tmp_path,
        "--beacons",
        1,
        "--country",
        "dk",
        "--timezone",
        "Europe/Copenhagen",
    )
    trip = ("forecast", "route", tmp_path, "--from", "A2-B2", "--to", "B2-C2", "--depart")
    assert fingerpost_json(*trip, "2040-01-10 08:00")["links"] == ["A2-B2", "B2-C2"]
    (tmp_path / "h.csv").write_text(as_csv(HISTORY, ["A2-B2", "B2-C2", "C2-D2", "elsewhere"]))
    assert (
        fingerpost_json("forecast", "import", tmp_path, tmp_path / "h.csv", "--unit", "km/h")[
            "links"
        ]
        == 3
    )
    assert model.load_model(tmp_path / "site.forecast.npz").trees
    rush, noon, sunday = (
        fingerpost_json(*trip, when)
        for when in ("2040-01-10 08:00", "2040-01-10 13:00", "2040-01-08 08:00")
    )
    length_km = fingerpost_json("route", "town", "--from", "A2-B2", "--to", "B2-C2")["length_km"]
    assert [3600 * length_km / t["seconds"] for t in (rush, noon, sunday)] == pytest.approx(
        [36, 60, 60], abs=8
    )
    assert rush["low_s"] < rush["seconds"] < rush["high_s"]


def test_on_real_freeway_data_the_default_beats_every_other_method(monkeypatch):
    monkeypatch.setattr(model, "RANGES_S", model.RANGES_S[:2])  # the third is for later horizons
    path = shared("history/los_loop/speed.csv.gz")
    mae = fingerpost_json("forecast", "evaluate", path, "--unit", "mph", "--horizons", "15,60")[
        "mae"
    ]
    assert mae["no-change"] == pytest.approx({"15": 3.54, "60": 5.70}, abs=0.005)
    ours = mae.pop("auto")
    assert all(ours[h] < 0.9 * other[h] for other in mae.values() for h in ours)
