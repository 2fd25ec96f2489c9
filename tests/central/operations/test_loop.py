"""The central under a strategy that misbehaves, a watchdog, and a crowd at its console."""

import os
import shutil
import signal
import socket
import subprocess
import sys

import pytest

from fingerpost_central.model.strategies import Given
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.own_code import with_guards
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.signals.own import Stage
from fingerpost_tools.benchmarks.real.rig import MIDDLE, Rig
from tests.support import ROOT, need, wait_until
from tests.support.machine import RunningMachine

STUCK = """
import pathlib, threading

class Stuck:
    def link_costs(self, seconds):
        if not (mark := pathlib.Path(__file__).with_name("calls")).exists():
            mark.write_text("answered")
            return {"B2-B1": 9999, "B2-B3": 9999}
        mark.write_text("stuck")
        threading.Event().wait()
"""


def goes_round(rig):
    return (route := rig.drive()[0]) and MIDDLE not in route


@pytest.mark.slow
def test_guidance_outlasts_a_strategy_that_gives_nonsense_or_fails(tmp_path, central_on):
    class Moody:
        mood, shown = staticmethod(lambda: {"B2-B1": 9999, "B2-B3": 9999}), None

        def link_costs(self, seconds):
            self.shown = mood = self.mood
            return mood()

    with Rig(tmp_path, cycle_s=60) as rig:
        rig.site = rig.site.with_settings(guidance=Given.of(moody := Moody()))
        with central_on(machine := RunningMachine(), rig):
            for moody.mood in (lambda: {"B2-C2": float("nan")}, lambda: 1 / 0):
                machine.wind(60)
                wait_until(lambda: moody.shown is moody.mood)
            assert "nan" in rig.alarms()["strategy"]
            assert rig.close_road() == 201
            wait_until(lambda: goes_round(rig))


@pytest.mark.slow
def test_the_process_outlasts_a_stuck_strategy_and_a_crowd_and_feeds_the_watchdog(tmp_path):
    (tmp_path / "stuck.py").write_text(STUCK)
    with (
        Rig(tmp_path, guidance="stuck:Stuck") as rig,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind(str(tmp_path / "n"))
        systemd.settimeout(30)
        path = os.pathsep.join([str(tmp_path), *sys.path])
        rig.start(environment={"PYTHONPATH": path, "NOTIFY_SOCKET": str(tmp_path / "n")})
        assert systemd.recv(99).split() == [b"READY=1", b"WATCHDOG=1"]
        wait_until(lambda: (tmp_path / "calls").read_text() == "stuck")
        assert "in time" in wait_until(lambda: rig.alarms().get("strategy"))

        crowd = [socket.create_connection(("127.0.0.1", rig.port)) for _ in range(450)]
        for idle in crowd[::2]:
            idle.send(b"GET /api/v1/status HTTP/1.1\r\n")
        assert rig.close_road() == 201
        wait_until(lambda: goes_round(rig))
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
