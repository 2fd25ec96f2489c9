"""The real process under a strategy that misbehaves, a watchdog, and a crowd at its console."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import pytest

from fingerpost_central.model.strategies import Given
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.own_code import with_guards
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.signals.own import Stage
from fingerpost_tools.benchmarks.real.rig import MIDDLE, Rig, wait_for
from tests.support import ROOT, need

STRATEGY = """
import pathlib, time

class Moody:
    def link_costs(self, seconds):
        return eval(pathlib.Path(__file__).with_name("mood").read_text())
"""


def test_guidance_outlasts_a_bad_strategy_and_a_crowd_and_the_watchdog_is_fed(tmp_path):
    (tmp_path / "moody.py").write_text(STRATEGY)
    mood = tmp_path / "mood"
    mood.write_text("{'B2-B1': 9999, 'B2-B3': 9999}")
    with (
        Rig(tmp_path, guidance="moody:Moody") as rig,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind(str(tmp_path / "n"))
        systemd.settimeout(30)
        path = os.pathsep.join([str(tmp_path), *sys.path])
        rig.start(environment={"PYTHONPATH": path, "NOTIFY_SOCKET": str(tmp_path / "n")})
        assert systemd.recv(99).split() == [b"READY=1", b"WATCHDOG=1"]
        for words in ("{'B2-C2': float('nan')}", "1 / 0", "time.sleep(9999)"):
            mood.write_text(words)
            time.sleep(1.2)
        assert "nan" in rig.alarms()["strategy"]

        crowd = [socket.create_connection(("127.0.0.1", rig.port)) for _ in range(450)]
        for idle in crowd[::2]:
            idle.send(b"GET /api/v1/status HTTP/1.1\r\n")
        assert rig.close_road() == 201
        wait_for(lambda: (route := rig.drive()[0]) and MIDDLE not in route)
        for idle in crowd:
            idle.close()
        assert systemd.recv(99)
        rig.process.send_signal(signal.SIGTERM)
        assert rig.process.wait(30) == 0


@pytest.mark.parametrize("bad", [lambda: [1, float("nan")], lambda: [5], sys.exit, lambda: None])
def test_a_signal_keeps_its_last_good_greens_and_then_has_its_usual_ones(bad):
    class Control:
        answer = staticmethod(lambda: [11, 12])

        def greens(self, signal, stages):
            return self.answer()

    site = plan_site(make_town(3), 1).with_settings(signal_control=Given.of(control := Control()))
    stages = [Stage((), 5, 60, usual_s, 0, 0) for usual_s in (20, 30)]
    _, (guard,) = with_guards(site)
    assert (guard.greens("J", stages), guard.alarms()) == ([11, 12], [])
    control.answer = bad
    assert (guard.greens("J", stages), guard.greens("K", stages)) == ([11, 12], [20, 30])
    assert guard.alarms()[0].kind == "strategy"


def test_systemd_accepts_the_example_unit(tmp_path):
    need(shutil.which("systemd-analyze"), "systemd-analyze")
    text = (ROOT / "examples/fingerpost.service").read_text()
    unit = tmp_path / "fingerpost.service"
    unit.write_text(text.replace("/opt/fingerpost/bin/fingerpost", sys.executable))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (done.returncode, "fingerpost" in done.stderr) == (0, False), done.stderr
