import dataclasses
import threading
import zipfile
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from fingerpost_central.control import refitting
from fingerpost_central.forecast.evaluation import evaluate
from fingerpost_central.forecast.fitting import fit
from fingerpost_central.forecast.history import quantiles
from fingerpost_central.forecast.live import step_at
from fingerpost_central.forecast.mapping import mapped
from fingerpost_central.forecast.model import load_model
from fingerpost_central.forecast.outlook import Outlook
from fingerpost_central.forecast.three_range import ThreeRange
from fingerpost_central.model import days
from fingerpost_central.model.days import Calendar
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.store.history import add_steps, latest_steps
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from tests.support.histories import MONDAY, rush_hours

HISTORY = rush_hours(28, gaps=0.1)


@pytest.fixture(scope="module")
def scores():
    return evaluate(HISTORY, Calendar(), "km/h", [15, 120])


@pytest.mark.filterwarnings("ignore:All-NaN")
@given(arrays(np.float32, (7, 3), elements=st.floats(0, 200, width=32) | st.just(np.nan)))
def test_quantiles_are_numpys(values):
    np.testing.assert_allclose(
        quantiles(values, (0.25, 0.5)), np.nanquantile(values, (0.25, 0.5), axis=0), atol=1e-3
    )


@pytest.mark.parametrize(
    ("country", "day", "kind"),
    [
        ("JP", "2024-05-04", days.HOLIDAY_RUN),  # Golden Week
        ("JP", "2024-05-02", days.LAST_WORKDAY),
        ("JP", "2024-03-20", days.HOLIDAY),
        ("DK", "2014-04-19", days.HOLIDAY_RUN),  # Easter Saturday
        ("DK", "2014-04-22", days.FIRST_WORKDAY),
        ("", "2014-04-18", days.LAST_WORKDAY),
        ("", "2014-04-19", days.FIRST_DAY_OFF),
        ("EG", "2024-03-01", days.FIRST_DAY_OFF),  # a Friday
        ("EG", "2024-03-03", days.FIRST_WORKDAY),
    ],
)
def test_kinds_of_day(country, day, kind):
    assert Calendar(country).kind((date.fromisoformat(day) - date(1970, 1, 1)).days) == kind


def test_the_rush_hour_keeps_its_place_across_a_clock_change():
    zone = ZoneInfo("Europe/Copenhagen")
    before, after = (
        datetime(2014, 3, day, hour, tzinfo=UTC).timestamp() for day, hour in ((28, 7), (31, 6))
    )
    assert step_at(before, zone) % 86_400 == step_at(after, zone) % 86_400 == 8 * 3600


@pytest.mark.slow
def test_each_range_does_its_part_and_the_default_is_best(scores):
    near, far = ({method: errors[m] for method, errors in scores.mae.items()} for m in (15, 120))
    assert near["short-range"] < near["no-change"] < near["median"]
    assert far["median"] < far["no-change"]
    assert min(near, key=near.get) == "auto"
    assert far["three-range"] < 1.03 * min(far["median"], far["short-range"])
    assert scores.weights[15][0, 0] > 0.7 > scores.weights[120][0, 0]
    assert scores.weights[120].sum() == pytest.approx(1)


def test_weights_are_fitted_for_each_region():
    history = dataclasses.replace(HISTORY, speed=HISTORY.speed.copy())
    noise = np.random.default_rng(9).normal(50, 5, len(history))
    history.speed[:, 3] = noise  # like days now tell as much as the last few steps do
    method = ThreeRange(history, Calendar(), 1800, 2200, np.array([0, 0, 0, 1]))
    method.forecast(np.array([2300]), 1)
    assert method.weights[1][:, 2] == pytest.approx([0, 0.5], abs=0.15)


@pytest.mark.slow
def test_changing_the_future_does_not_change_a_forecast(scores):
    origin, changed = scores.first + 200, dataclasses.replace(HISTORY, speed=HISTORY.speed.copy())
    changed.speed[origin + 1 :] *= 0.3
    again = evaluate(changed, Calendar(), "km/h", [15, 120])
    for minutes, ahead in ((15, 1), (120, 8)):
        made_by_then = 200 + ahead + 1
        ours, theirs = scores.forecasts[minutes], again.forecasts[minutes]
        np.testing.assert_array_equal(ours[:made_by_then], theirs[:made_by_then])
        assert not np.allclose(ours[made_by_then], theirs[made_by_then])
    published = [
        ThreeRange(h, Calendar(), 1800, scores.first).forecast(np.array([origin]), 4)
        for h in (HISTORY, changed)
    ]
    np.testing.assert_equal(*published)


@pytest.mark.parametrize("length_days", [0.011, 0.3, 1, 3])
def test_any_length_of_history_gives_a_sensible_forecast(length_days):
    history = rush_hours(length_days, gaps=0.3, seed=1)
    history.speed[:, 0], history.speed[-1, 1:] = np.nan, 55
    model = fit(history, Calendar(), "km/h")
    forecast = model.predict([history], [900, 10_800])[0]
    assert np.isnan(forecast[:, 0]).all()
    assert forecast[:, 1:] == pytest.approx(np.full((2, 3), 57), abs=12)
    history.speed[-1, 0] = 33  # a link that is seen for the first time
    assert model.predict([history], [900])[0, 0, 0] == 33


@pytest.mark.slow
def test_a_saved_model_predicts_the_same_holds_no_pickle_and_has_a_version(
    scores, tmp_path, monkeypatch
):
    scores.model.save(path := tmp_path / "model")
    assert scores.model.trees
    np.testing.assert_array_equal(
        *(m.predict([HISTORY], [900, 7200]) for m in (scores.model, load_model(path)))
    )
    with zipfile.ZipFile(path) as archive:
        assert not any(b"'|O'" in archive.read(name)[:128] for name in archive.namelist())
    monkeypatch.setattr("fingerpost_central.forecast.model.FORMAT", 0)
    with pytest.raises(InputError, match="later Fingerpost"):
        load_model(path)
    path.write_bytes(path.read_bytes()[:999])
    with pytest.raises(InputError, match="not a forecast model"):
        load_model(path)


def test_each_link_is_priced_when_it_is_reached():
    link_s = np.array([[1800.0, 100], [1800, 500]])  # the second link jams within the hour
    outlook = Outlook(np.array([0.0, 3600]), link_s, link_s, 0 * link_s, 0)
    assert outlook.route_time([0, 1], 0, 0) == (2100, 2100, 2100)
    assert outlook.route_time([1, 0], 0, 0).seconds == 1900
    assert outlook.route_time([0, 1], 0, 1800).seconds == 2300


def test_the_range_holds_nine_simulated_trips_in_ten():
    mean_s, rng = np.full((1, 10), 60.0), np.random.default_rng(0)
    _, low, high = Outlook(np.zeros(1), mean_s, mean_s, 0.4 * mean_s, 0).route_time(range(10), 0, 0)
    trips = rng.gamma(1 / 0.16, 60 * 0.16, (20_000, 10)).sum(axis=1)
    assert np.mean((low < trips) & (trips < high)) == pytest.approx(0.9, abs=0.01)


def test_a_profile_is_read_from_the_disk_as_it_was_written_unless_it_is_damaged(tmp_path):
    path, values = tmp_path / "x.npz", np.arange(60_000, dtype=np.float32).reshape(3, 4, -1)
    np.savez(path, first=values[0], rows=values, columns=values.T)
    with path.open("rb") as raw, np.load(raw) as file:
        rows, columns = mapped(raw, file, "rows"), mapped(raw, file, "columns")
    assert (rows == values).all()
    assert (columns == values.T).all()
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    (damaged := tmp_path / "damaged.npz").write_bytes(data)
    with damaged.open("rb") as raw, np.load(raw) as file, pytest.raises(zipfile.BadZipFile):
        mapped(raw, file, "rows")


def test_the_cycle_goes_on_during_a_refit_and_then_uses_the_profile(tmp_path, monkeypatch):
    site, release = plan_site(make_town(4), 2), threading.Event()
    monkeypatch.setattr(refitting, "fit", lambda *arguments: release.wait(60) and fit(*arguments))
    system = System(Scheduler(MONDAY + 86_400 * 1.5), site, database=tmp_path / "site.db")
    slow_s = np.where(np.arange(48) == 7, 200, np.nan)
    add_steps(system.store.database, [(MONDAY + 300 * step, slow_s) for step in range(400)])

    def after(seconds):
        system.scheduler.run_until(system.scheduler.now + seconds)
        controller = system.central.controller
        return controller.traffic.estimate.link_s[7], controller.snapshot.outlook.link_s[-1, 7]

    system.central.start()
    assert max(after(600)) < 50
    release.set()
    for thread in threading.enumerate():
        if thread.name == "refit":
            thread.join()
    assert after(600) == pytest.approx((200, 200), rel=0.01)
    assert (tmp_path / "site.forecast.npz").exists()
    assert len(latest_steps(system.store.database, 9**9)) == 400  # the profile is no observation
