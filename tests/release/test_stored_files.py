"""A site, database, backup, forecast model and study that a release wrote all open, whole."""

import csv
import gzip
import json
import tomllib

import pytest

from tests.release.central import get, running_central
from tests.release.codebase import from_the_second
from tests.release.old_site import DESTINATION, ORIGIN, PREDICT, TABLES, export_line, flash_line

pytestmark = pytest.mark.slow


def trimmed(new, old):
    """`new` without the keys that have been added since `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: trimmed(value, old[key]) for key, value in new.items() if key in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(trimmed, new, old))
    return new


def rows(folder, table):
    with (folder / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def stored(path):
    text = path.read_text(encoding="utf-8")
    return json.loads(text) if path.suffix == ".json" else tomllib.loads(text)


def readings(release, site):
    flashes = [flash_line(site, role, f"{site}-{role}") for role in ("beacon", "vehicle")]
    return [export_line(release, site, f"{site}-export"), *flashes]


def test_the_site_and_its_backup_keep_every_record_key_and_code(release, today, old_files):
    before, after = old_files("before"), old_files("after")
    today.results(
        after,
        "restore site.zip restored",
        *readings(release, "site"),
        *readings(release, "restored"),
    )
    for site in ("site", "restored"):
        for table in release.its(TABLES):
            old = rows(before / "export", table)
            assert old, f"the release stored no {table}"
            assert trimmed(rows(after / f"{site}-export", table), old) == old, (site, table)
        for role, file, key in (
            ("beacon", "key.json", "key"),
            ("beacon", "board.json", "region"),
            ("vehicle", "board.json", "destination"),
        ):
            old = stored(before / role / "fingerpost" / file)[key]
            assert stored(after / f"{site}-{role}/fingerpost" / file)[key] == old, (site, key)
    for name in ("site.toml", "site.keys.toml"):
        old = stored(before / "site" / name)
        assert trimmed(stored(after / "restored" / name), old) == old
    assert (after / "restored/site.token").read_text() == (before / "site/site.token").read_text()
    assert (after / "restored/site.forecast.npz").exists()


def test_a_central_carries_on_with_the_network_notices_and_audit_log(today, old_files):
    folder = old_files("after")
    site, answers = folder / "site", stored(folder / "answers.json")
    token = (site / "site.token").read_text()
    old_alarms = answers.pop("alarms", [])
    with running_central(today, site) as api:
        for old in old_alarms:
            (new,) = (alarm for alarm in get(api, "alarms") if alarm["id"] == old["id"])
            assert trimmed(new, old) | {"cleared": None} == old | {"cleared": None}
        for path, old in answers.items():
            assert old
            assert trimmed(get(api, path), old) == old, path
        assert "C2-D2" not in get(api, f"route?from={ORIGIN}&to={DESTINATION}")["links"]
        outside = get(api, "link?id=E4-F4")
        assert outside["seconds"] > 5 * outside["free_s"], "the outside time has been lost"
        assert get(api, f"link?id={ORIGIN}")["history"]
    assert (site / "site.token").read_text() == token


def test_the_forecast_model_predicts_as_it_did(today, old_files):
    folder = old_files("after")
    old = stored(folder / "predicted.json")
    # The model is the site's only knowledge of the jam, once the database has gone.
    (folder / "site/site.db").unlink()
    trip = f"forecast route site --from {ORIGIN} --to B2-C2 --depart"
    new, jam, noon = today.results(
        folder, PREDICT, f"{trip} '2040-01-10 08:30'", f"{trip} '2040-01-10 13:00'"
    )
    for before, after in zip(old["forecasts"], new["forecasts"], strict=True):
        assert after["links"] == pytest.approx(before["links"], rel=1e-3)
    assert jam["seconds"] > 1.5 * noon["seconds"]


@from_the_second
def test_a_feed_that_was_taken_is_not_doubled(today, old_files):
    (taken,) = today.results(old_files("after"), "wzdx site feed.json")
    assert (taken["added"], taken["unchanged"]) == (0, 1)


@from_the_second
def test_the_copy_of_the_notices_stands_in_for_a_ruined_database(today, old_files):
    folder = old_files("after")
    (folder / "site/site.db").write_bytes(bytes(4096))
    old = stored(folder / "answers.json")["notices"]
    with running_central(today, folder / "site") as api:
        assert trimmed(get(api, "notices"), old) == old


@from_the_second
def test_a_converted_network_keeps_its_signals_foes_and_its_place(today, old_files):
    study = old_files("after") / "study"
    today.results(study, "network convert town.json.gz again.json.gz")
    old, new = (
        json.loads(gzip.decompress((study / f"{name}.json.gz").read_bytes()))
        for name in ("town", "again")
    )
    assert (old.pop("format"), bool(old["frame"] and old["signals"])) == (2, True)
    del old["notes"]  # which are about the reading of the map
    assert trimmed(new, old) == old


@from_the_second
def test_a_studys_demand_weights_and_timings_are_still_read(today, old_files):
    study = old_files("after") / "study"
    simulate = "simulate town.json.gz --guidance none --signals as-is --drain 0"
    drawn = f"{simulate} --scale 0.1"
    calibrated, usual, weighted = today.results(
        study,
        f"{simulate} --demand demand.rou.xml --timings timings.csv",
        drawn,
        f"{drawn} --choice-weights weights.toml",
    )
    assert calibrated["vehicles"] == (study / "demand.rou.xml").read_text().count("<vehicle ")
    assert weighted != usual
