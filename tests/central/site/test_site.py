import dataclasses
import sqlite3

import numpy as np
import pytest

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import read_keys
from fingerpost_central.store.schema import connect


@pytest.fixture
def files(tmp_path):
    files = SiteFiles.at(tmp_path / "site")
    files.create(plan_site(make_town(), 40))
    return files


def test_a_site_comes_back_as_it_was_whatever_its_names_hold(tmp_path):
    town = make_town(4)
    odd = tuple(f'{n} "早稲田"\\\n\x7f🚦' for n in range(len(town.links)))
    links = dataclasses.replace(town.links, ids=odd, names=odd)
    links.free_s[0], town.nodes.xy[0] = np.inf, np.nan
    site, files = (
        plan_site(dataclasses.replace(town, links=links)),
        SiteFiles.at(tmp_path / "a.toml"),
    )
    files.create(site)
    loaded = files.load()
    assert loaded.settings == site.settings
    np.testing.assert_equal(dataclasses.asdict(loaded.network), dataclasses.asdict(site.network))


def test_lines_are_even_and_every_board_has_its_own_key(files):
    assert [len(line.beacons) for line in files.load().settings.lines] == [20, 20]
    assert len(set(read_keys(files.keys).values())) == 41  # and the fleet's


def test_a_second_init_changes_nothing(files):
    keys = files.keys.read_bytes()
    with pytest.raises(InputError, match="already there"):
        files.create(plan_site(make_town(), 3))
    assert files.keys.read_bytes() == keys


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_site_file_saved_on_windows(files, encoding):
    before = files.load().settings
    files.settings.write_bytes(files.settings.read_text().replace("\n", "\r\n").encode(encoding))
    assert files.load().settings == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cycle_s =", "cycle =", "cycle is not a setting. Did you mean 'cycle_s'"),
        ("baud =", "Baud =", r"lines\[1\].Baud is not a setting. Did you mean 'baud'"),
        ("baud =", 'guidance = "direct"\nbaud =', r"Set it above the first \[\[lines"),
        ("cycle_s =", 'guidance = "direct"\ncycle_s =', r"line \d+.*given twice"),
        ("id = 2,", "id = 1,", "2 boards have the id 1"),
        ("id = 2,", "id = 0,", r"lines\[1\].beacons\[2\].id"),
        ('link = "', 'link = "x', "beacon 1 is on link 'x.*Did you mean"),
        ('port = ""', "port = /dev/ttyUSB0", r"line \d+.*quotes"),
        ('port = ""', 'port = "COM3"', "2 lines have the port"),
        ("format = 1", "format = 2", "later Fingerpost"),
        ("cycle_s = 60", "cycle_s = 900", "Raise table_lifetime_s"),
    ],
)
def test_mistakes_are_named(files, old, new, message):
    files.settings.write_text(files.settings.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        files.load()


def test_a_board_that_the_site_lacks_is_answered_with_those_that_it_has(files):
    site = files.load()
    files.check_board(site, "beacon", 40)
    with pytest.raises(InputError, match=r"no beacon 41.*from 1 to 40"):
        files.check_board(site, "beacon", 41)
    with pytest.raises(InputError, match=r"no signal 1.*init --signals"):
        files.check_board(site, "signal", 1)


def test_a_damaged_key_is_not_quoted(files):
    key = read_keys(files.keys)[2].hex()
    files.keys.write_text(files.keys.read_text().replace(key, key[:-1]))
    with pytest.raises(InputError, match="entry 3") as error:
        read_keys(files.keys)
    assert key[:8] not in str(error.value)


@pytest.mark.parametrize(
    ("script", "message"),
    [("CREATE TABLE mine (a)", "not a Fingerpost database"), ("PRAGMA user_version = 99", "later")],
)
def test_a_database_that_is_not_ours_is_left_alone(tmp_path, script, message):
    with sqlite3.connect(tmp_path / "x.db") as database:
        database.execute(script)
    before = (tmp_path / "x.db").read_bytes()
    with pytest.raises(InputError, match=message):
        connect(tmp_path / "x.db")
    assert (tmp_path / "x.db").read_bytes() == before
