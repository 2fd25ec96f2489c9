"""`--attach` and `cable`, with MicroPython's unix port as the board."""

import json
import re
import subprocess

import httpx
import pytest

from fingerpost_central.network.snapshot import dump_network
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import read_keys, write_keys
from fingerpost_tools.emulator.micropython import UnixBoard
from tests.support import COMMAND, fingerpost, fingerpost_json, micropython, wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def site(tmp_path):
    micropython()
    files = SiteFiles.at(tmp_path / "site")
    files.create(plan_site(make_town(4), 2))
    return files


@pytest.fixture
def board(site, tmp_path):
    options = ("--beacon", 1, "--usb", "--board", "unix", "--output", tmp_path / "board")
    fingerpost("flash", site.settings, *options)
    with UnixBoard(tmp_path / "board") as board:
        yield board


@pytest.fixture
def start():
    """Starts a command, and ends it after the test."""
    started = []

    def start(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes))
        return started[-1]

    yield start
    for process in reversed(started):
        process.terminate()
        assert "Traceback" not in process.communicate()[1]


def console(run, site):
    link = next(found[0] for line in run.stderr if (found := re.search(r"http://[^/ ]+", line)))
    headers = {"Authorization": f"Bearer {site.token.read_text().strip()}"}
    return lambda path: httpx.get(f"{link}/api/v1/{path}", headers=headers, timeout=60).json()


def test_the_demo_loses_no_uplink_of_an_attached_board(tmp_path):
    micropython()
    (town := tmp_path / "town.json.gz").write_bytes(dump_network(make_town(4)))
    done = fingerpost_json("demo", town, "--headless", "--minutes", 5, "--attach", "micropython")
    assert done["attached_answers"] >= 5
    assert done["uplinks_stored"] == done["uplinks_sent"]


def test_a_board_is_flashed_only_if_it_needs_it_and_the_user_agrees(site, board, start):
    emulate = ("run", site.settings, "--emulate", "--port", 0, "--attach")
    assert "left as it was" in fingerpost(*emulate, f"2={board.usb}", input="n\n", status=2).stderr
    get = console(start(*emulate, f"1={board.usb}"), site)
    assert [real["id"] for real in get("demo")["attached"]] == [1]
    wait_until(lambda: get("boards/1").get("heap_free"))  # which no emulated board tells


def test_a_site_runs_without_a_board_that_has_no_key_and_takes_it_up_once_it_has(
    site, board, start
):
    ports = json.loads(start("cable", board.usb, "--json").stdout.readline())
    site.settings.write_text(
        site.settings.read_text().replace('port = ""', f'port = "{ports["line"]}"')
    )
    keys = read_keys(site.keys)
    write_keys(site.keys, {2: keys[2]})
    get = console(start("run", site.settings, "--port", 0), site)
    assert [(a["kind"], a["board"]) for a in get("status")["alarms"]] == [("waiting", 1)]
    write_keys(site.keys, keys)
    wait_until(lambda: get("status")["boards_current"] == 1)
    assert "waiting" not in [alarm["kind"] for alarm in get("status")["alarms"]]
    fingerpost("probe", ports["ir"], "--site", site.settings, "--to", "C1-D1")
