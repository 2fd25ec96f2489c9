"""A site, database, backup and forecast model that the release wrote all open, whole."""

import csv
import json
import tomllib

import pytest

from tests.release.central import get, running_central
from tests.release.old_site import DESTINATION, ORIGIN, PREDICT, flash_line

TABLES = ("uplinks", "counts", "times")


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


def readings(site):
    flashes = [flash_line(site, role, f"{site}-{role}") for role in ("beacon", "vehicle")]
    return [f"export {site} --output {site}-export", *flashes]


def test_the_site_and_its_backup_keep_every_record_key_and_code(today, old_files):
    before, after = old_files("before"), old_files("after")
    today.results(after, "restore site.zip restored", *readings("site"), *readings("restored"))
    for site in ("site", "restored"):
        for table in TABLES:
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
    with running_central(today, site) as api:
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
