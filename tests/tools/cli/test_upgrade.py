"""`fingerpost upgrade` against real MicroPython. `bench bad-upgrades` has the slow cases."""

import contextlib
import json
import re
import sqlite3

import pytest

from fingerpost_central.site.keys import read_keys
from fingerpost_tools.benchmarks.real.upgrades import UnixSite
from tests.support import fingerpost, micropython


@pytest.fixture
def site(tmp_path):
    micropython()
    with UnixSite(tmp_path, 3, cable_only=[3]) as site:
        yield site


@pytest.mark.slow
def test_with_no_central_it_sends_a_region_and_a_key_and_tells_status_and_the_audit_log(site):
    settings, before = site.files.settings, read_keys(site.files.keys)
    settings.write_text(settings.read_text().replace("region = 1", "region = 8"))
    refused = fingerpost("upgrade", settings, "--only", "2,7", status=2)
    assert re.search(r"--only 7: .* no such board", refused.stderr)
    done = fingerpost("upgrade", settings, "--only", "2,3", "--new-key", "--trial", 1, status=1)
    assert "1 of 2 boards now on" in done.stdout
    assert "needs the cable" in done.stdout.splitlines()[2]
    keys, flash = read_keys(site.files.keys), site.boards[2].folder / "fingerpost"
    assert [board for board in keys if keys[board] != before.get(board)] == [2]
    assert json.loads((flash / "key.json").read_text())["key"] == keys[2].hex()
    assert json.loads((flash / "board.json").read_text())["region"] == 8
    assert [board.starts for board in site.boards.values()] == [1, 2, 1]
    assert "board 2 runs" in fingerpost("status", settings, status=None).stdout
    fingerpost("upgrade", settings, "--only", 2)
    with contextlib.closing(sqlite3.connect(site.files.database)) as database:
        assert database.execute("SELECT action FROM audit").fetchall() == [
            ("upgrade",),
            ("upgraded",),
            ("upgrade",),
        ]
