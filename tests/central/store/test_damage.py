"""Damaged databases and backups, and retention under a clock that cannot be trusted."""

import contextlib
import zipfile

import numpy as np
import pytest

from fingerpost_central.files.atomic import replacing, write_whole
from fingerpost_central.model.errors import InputError
from fingerpost_central.model.observations import Batch, Contact
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.backup import back_up, restore
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.store.damage import damaged_copies, find_damage, repair
from fingerpost_central.store.database import Store
from fingerpost_central.store.history import add_steps, latest_steps
from fingerpost_central.store.schema import connect
from fingerpost_central.store.upkeep import believed_time, prune
from fingerpost_protocol import records

ROWS, PAGE, DAY_S = 1500, 4096, 86_400
RECORD = records.UPLINK.pack(0, bytes(17), 0, 0, 0, 0)


@pytest.fixture
def files(tmp_path):
    files = SiteFiles.at(tmp_path / "site")
    files.create(plan_site(make_town(3), 3))
    with contextlib.closing(Store(files.database, ["a"], {}, 1)) as store:
        store.commit([Contact(3, b"run", 1e9), Batch(3, b"run", 0, RECORD * ROWS)])
    return files


def zero(path, page):
    with path.open("r+b") as file:
        file.seek(page * PAGE)
        file.write(bytes(PAGE))


def numbers(path):
    with contextlib.closing(connect(path)) as database:
        return [number for (number,) in database.execute("SELECT record FROM uplinks")]


@pytest.mark.slow
def test_whichever_page_is_zeroed_it_is_found_and_only_its_rows_are_lost(files):
    sound, lost = files.database.read_bytes(), []
    assert not find_damage(files.database)
    for page in range(len(sound) // PAGE):
        files.database.write_bytes(sound)
        zero(files.database, page)
        assert find_damage(files.database), page
        repair(files.database)
        assert not find_damage(files.database)
        left = numbers(files.database)
        assert left == sorted(set(left))
        lost.append(ROWS - len(left))
    # Every row is on one page, and the table's root page leads to all of them.
    assert (lost[0], sorted(lost)[-1], sum(lost)) == (0, ROWS, 2 * ROWS)
    assert damaged_copies(files.database)


def test_a_database_that_is_cut_short_keeps_its_start(files):
    files.database.write_bytes(files.database.read_bytes()[: -5 * PAGE - 100])
    assert find_damage(files.database)
    repair(files.database)
    assert ROWS - 600 < len(numbers(files.database)) < ROWS


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda f: f.keys.write_bytes(f.keys.read_bytes()[:-30]), "site.keys.toml"),
        (lambda f: f.keys.write_text(f.keys.read_text().partition("\n3 =")[0]), "board 3 has gone"),
        (lambda f: zero(f.database, 25), "site.db: it is damaged"),
        (lambda f: zero(f.database, 0), "not a database"),
        (lambda f: f.network.write_bytes(f.network.read_bytes()[:99]), "network.json.gz"),
    ],
)
def test_a_good_backup_is_never_replaced_by_a_bad_one(files, tmp_path, spoil, words):
    back_up(files, target := tmp_path / "site.zip")
    good = target.read_bytes()
    spoil(files)
    with pytest.raises(InputError, match=f"{words}.*left as it was"):
        back_up(files, target)
    assert target.read_bytes() == good


def test_a_backup_with_a_damaged_database_is_restored_as_far_as_it_goes(files, tmp_path):
    zero(files.database, 25)
    with zipfile.ZipFile(tmp_path / "old.zip", "w") as archive:
        archive.comment = b"Fingerpost site, format 1"
        for path in files.settings.parent.iterdir():
            archive.write(path, path.name)
    restore(tmp_path / "old.zip", new := SiteFiles.at(tmp_path / "new"))
    assert (find_damage(new.database), len(damaged_copies(new.database))) == ("", 1)
    assert len(numbers(new.database)) > ROWS - 200


def test_a_file_that_fails_half_written_leaves_the_old_one(tmp_path):
    (path := tmp_path / "file").write_text("old")
    with contextlib.suppress(OSError), replacing(path) as file:
        file.write(b"new")
        raise OSError
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


def test_a_file_is_on_the_disk_before_it_takes_the_old_ones_place(tmp_path, monkeypatch):
    (path := tmp_path / "file").write_bytes(b"old")
    seen = []
    monkeypatch.setattr("os.fsync", lambda _: seen.append(path.read_bytes()))
    write_whole(path, b"new")
    assert seen == [b"old", b"new"]  # the draft, and then its folder


def test_a_released_database_is_made_private(files):
    files.database.chmod(0o644)
    connect(files.database).close()
    assert files.database.stat().st_mode & 0o777 == 0o600


def test_a_leap_of_the_clock_deletes_nothing_until_it_has_lasted_a_day(files):
    def left_after(start, hours):
        for now in np.arange(start, start + 3600 * hours, 1800.0):
            with contextlib.closing(connect(files.database)) as database:  # as after a restart
                database.execute("PRAGMA synchronous = OFF")
                prune(database, believed_time(database, now), 30)
        return len(numbers(files.database))

    assert left_after(2e9, 20) == ROWS
    assert left_after(1e9 + 100, 1) == ROWS
    assert left_after(2e9, 23) == ROWS
    assert left_after(2e9 + 23 * 3600, 2) == 0


def test_a_step_of_history_from_a_wrong_clock_neither_deletes_nor_hides_the_rest():
    with contextlib.closing(connect(None)) as database:
        add_steps(database, [(clock, np.ones(2)) for clock in (300, 600, 4000 * DAY_S)])
        prune(database, 900, 30)
        assert [clock for clock, _ in latest_steps(database, DAY_S, 900)] == [300, 600]


def test_runs_that_ended_before_the_oldest_record_are_pruned():
    store = Store(None, ["a"], {}, 1)
    for day in range(50):
        store.commit([Contact(1, bytes([day]), day * DAY_S), Contact(2, b"for ever", 0.0)])
    prune(store.database, 49.5 * DAY_S, 30)
    query = "SELECT board, count(*), min(started) / 86400 FROM runs GROUP BY board"
    assert store.database.execute(query).fetchall() == [(1, 31, 19), (2, 1, 0)]
