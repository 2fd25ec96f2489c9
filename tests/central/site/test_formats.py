"""What is stored: a later release's files are refused, and the first release's still open."""

import contextlib
import gzip
import shutil
import sqlite3
import zipfile

import numpy as np
import pytest

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.reading import read_network
from fingerpost_central.operations.backup import back_up, restore
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import read_keys, write_keys
from fingerpost_central.store.history import read_steps
from fingerpost_central.store.orders import read_notices
from fingerpost_central.store.schema import connect
from fingerpost_tools.simulation.weights import read_weights
from tests.support import ROOT

# Never write these again: they stand for what users have on their disks.
FIRST = ROOT / "tests/samples/first_release"
LATER = "written by a later Fingerpost, in format 2; this one reads up to 1. Upgrade"


@pytest.fixture
def files(tmp_path):
    files = SiteFiles(tmp_path / "site.toml")
    shutil.copy(FIRST / "site.toml", files.settings)
    files.network.write_bytes(gzip.compress((FIRST / "network.json").read_bytes()))
    write_keys(files.keys, {1: bytes(32)})
    with contextlib.closing(sqlite3.connect(files.database)) as database:
        database.executescript((FIRST / "database.sql").read_text())
    return files


def test_a_site_from_the_first_release_opens(files):
    site = files.load()
    assert (site.beacons, site.signals[2].signal, site.signs[3].link) == ({1: 0}, "J", "in")
    assert site.network.links.length_m.sum() == 350
    assert site.network.signals[0].phases
    with contextlib.closing(connect(files.database)) as database:
        np.testing.assert_equal(read_steps(database, 0, 600), [(300, [10, np.nan, 30])])
        assert read_notices(database, 0)[1][:4] == ("closure", (1,), 100, 200)


def test_a_later_network(files):
    text = gzip.decompress(files.network.read_bytes())
    files.network.write_bytes(gzip.compress(text.replace(b'"format":1', b'"format":3')))
    for read in (files.load, lambda: read_network(files.network)):
        with pytest.raises(
            InputError, match="later Fingerpost, in format 3; this one reads up to 2"
        ):
            read()


@pytest.mark.parametrize("read", [read_keys, read_weights])
def test_later_toml(tmp_path, read):
    (tmp_path / "later.toml").write_text("format = 2\nnew = true\n")
    with pytest.raises(InputError, match=LATER):
        read(tmp_path / "later.toml")


def test_a_later_backup(files, tmp_path):
    back_up(files, tmp_path / "site.zip")
    with zipfile.ZipFile(tmp_path / "site.zip", "a") as archive:
        assert archive.comment == b"Fingerpost site, format 1"
        archive.comment = b"Fingerpost site, format 2"
    with pytest.raises(InputError, match=LATER):
        restore(tmp_path / "site.zip", SiteFiles.at(tmp_path / "new"))


def test_a_backup_with_later_keys_restores_nothing(files, tmp_path):
    with zipfile.ZipFile(tmp_path / "site.zip", "w") as archive:
        archive.comment = b"Fingerpost site, format 1"
        archive.write(files.settings, "site.toml")
        archive.write(files.network, "site.network.json.gz")
        archive.writestr("site.keys.toml", "format = 2\n")
    with pytest.raises(InputError, match=f"site.zip, site.keys.toml: {LATER}"):
        restore(tmp_path / "site.zip", SiteFiles.at(tmp_path / "new"))
    assert not list((tmp_path / "new").iterdir())
