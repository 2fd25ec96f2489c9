"""The main commands on this system, with what only POSIX has hidden from our code."""

import json
import os
import re
import shutil
import subprocess
import sys

import httpx
import pytest

from tests.support import ROOT, fingerpost, fingerpost_json, running, wait_until
from tests.tools.devices.test_flash import MockBoard


@pytest.fixture(autouse=True)
def _without_posix(tmp_path, monkeypatch):
    """It holds in every Python process that a test starts, so commands have to run apart."""
    shutil.copy(ROOT / "tests/support/without_posix.py", tmp_path / "sitecustomize.py")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


@pytest.fixture
def site(tmp_path):
    fingerpost("init", "town", tmp_path / "site", "--beacons", 1)
    return tmp_path / "site"


def run_until_its_beacon_is_up(site, *options):
    with running("run", site, "--port", 0, *options) as central:
        console = next(line for line in central.stderr if line.startswith("Console:")).split()[1]
        with httpx.Client(base_url=console, timeout=60, trust_env=False) as client:
            wait_until(lambda: client.get("api/v1/status").json()["boards_up"])


@pytest.mark.parametrize(
    "code", ["import fcntl", "from os import fork", "import signal; signal.SIGHUP"]
)
def test_posix_is_hidden_from_our_packages_alone(code):
    def status(package):
        command = [sys.executable, "-c", f"__package__ = {package!r}; {code}"]
        return subprocess.run(command, capture_output=True).returncode

    assert (status("fingerpost_tools.cli"), status("serial")) == (1, 0)


@pytest.mark.slow
def test_init(tmp_path):
    assert fingerpost_json("init", "town", tmp_path / "site", "--beacons", 1, apart=True)


@pytest.mark.slow
def test_demo():
    assert fingerpost_json(
        "demo", "--headless", "--port", 0, "--minutes", 0.2, "--beacons", 4, apart=True
    )


@pytest.mark.slow
def test_simulate():
    assert fingerpost_json(
        "simulate", "town", "--scale", 0.02, "--beacons", 4, "--drain", 0, apart=True
    )


@pytest.mark.slow
def test_run_emulated(site):
    run_until_its_beacon_is_up(site, "--emulate")


@pytest.mark.slow
def test_run_on_a_port(site):
    with running("emulate", site, "--tcp", 0, "--json") as boards:
        (url,) = json.loads(boards.stdout.readline())["lines"].values()
        settings = site / "site.toml"
        settings.write_text(re.sub(r"(?m)^port = .*", f'port = "{url}"', settings.read_text()))
        run_until_its_beacon_is_up(site)


@pytest.mark.slow
def test_flash(site, tmp_path):
    board = MockBoard(tmp_path)
    with board.plugged_in() as port:
        fingerpost("flash", site, "--beacon", 1, "--port", port, apart=True)
    assert (board.root / "main.py").exists()
