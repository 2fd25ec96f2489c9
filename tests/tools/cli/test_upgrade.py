"""`fingerpost upgrade` against real MicroPython. `bench bad-upgrades` has the slow cases."""

import contextlib
import json
import sqlite3
import threading

import pytest
from typer.testing import CliRunner

from fingerpost_central.model.errors import InputError
from fingerpost_central.site.keys import read_keys
from fingerpost_tools.benchmarks.real.upgrades import UnixSite
from fingerpost_tools.cli import upgrade
from fingerpost_tools.cli.main import app
from tests.support import micropython


@pytest.fixture
def site(tmp_path, monkeypatch):
    micropython()
    monkeypatch.setattr(upgrade, "stop_on_signals", threading.Event)
    with UnixSite(tmp_path, 3, cable_only=[3]) as site:
        yield site


def command(name, site, *options):
    done = CliRunner().invoke(app, [name, str(site.files.settings), *options])
    if isinstance(done.exception, InputError):
        raise done.exception
    return done


def test_with_no_central_it_sends_a_region_and_a_key_and_tells_status_and_the_audit_log(site):
    settings, before = site.files.settings, read_keys(site.files.keys)
    settings.write_text(settings.read_text().replace("region = 1", "region = 8"))
    with pytest.raises(InputError, match=r"--only 7: .* no such board"):
        command("upgrade", site, "--only", "2,7")
    done = command("upgrade", site, "--only", "2,3", "--new-key", "--trial", "1")
    assert done.exit_code == 1, done.output
    assert "1 of 2 boards now on" in done.stdout
    assert "needs the cable" in done.stdout.splitlines()[2]
    keys, flash = read_keys(site.files.keys), site.boards[2].folder / "fingerpost"
    assert [board for board in keys if keys[board] != before.get(board)] == [2]
    assert json.loads((flash / "key.json").read_text())["key"] == keys[2].hex()
    assert json.loads((flash / "board.json").read_text())["region"] == 8
    assert [board.starts for board in site.boards.values()] == [1, 2, 1]
    assert "board 2 runs" in command("status", site).stdout
    assert command("upgrade", site, "--only", "2").exit_code == 0
    with contextlib.closing(sqlite3.connect(site.files.database)) as database:
        assert database.execute("SELECT action FROM audit").fetchall() == [
            ("upgrade",),
            ("upgraded",),
            ("upgrade",),
        ]
