"""The README's three paths, cut short, with MicroPython's unix port as the board."""

import shlex
import threading

import pytest

from fingerpost_tools.cli import site
from tests.support import ROOT, micropython
from tests.support.histories import example_speeds
from tests.support.manual import commands, follow

SHORTER = {
    "demo": "--attach micropython --headless --minutes 0.1 --beacons 1",
    "compare": "--hours 08:00-08:05 --scale 0.05 --drain 0 --seeds 1 --jobs 1",
    "forecast": "--horizons 15",
    "run": "--port 0",
}


@pytest.mark.slow
def test_its_commands_run_as_written(tmp_path, monkeypatch):
    micropython()
    monkeypatch.chdir(tmp_path)
    (stopped := threading.Event()).set()
    monkeypatch.setattr(site, "stop_on_signals", lambda: stopped)
    said = {
        (name := shlex.split(command)[1]): follow(command, *SHORTER.get(name, "").split())
        for command in commands("README.md")
    }
    assert "micropython is beacon 1" in said["demo"]
    assert (tmp_path / "mytown/study/comparison/report.html").exists()
    assert "three-range" in said["forecast"]
    assert "Emulating 12 beacons" in said["run"]


def test_the_example_speeds_are_the_generators():
    assert (ROOT / "examples/study/speeds.csv").read_text(encoding="utf-8") == example_speeds()
