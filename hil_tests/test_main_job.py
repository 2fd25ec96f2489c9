"""The real central, through pyserial, to a vehicle and back into SQLite."""

import contextlib
import signal
import sqlite3
import subprocess
import threading

import pytest

from fingerpost_central.console.server import Listener
from fingerpost_central.field.ports import make_port
from fingerpost_central.operations.clock import SteadyClock
from fingerpost_central.operations.service import serve
from fingerpost_central.operations.site_watch import SiteWatch
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import write_keys
from fingerpost_central.site.token import new_token
from fingerpost_central.traffic.monitor import Monitor
from fingerpost_protocol import ir
from hil_tests.bench import FAR, HERE, TOWN, drive, site_of
from tests.support import COMMAND
from tests.support.networks import scipy_route

pytestmark = pytest.mark.slow


def wait_for(target, condition, most_s=45):
    end = target.now() + most_s
    while not (value := condition()):
        assert target.now() < end
        target.sleep(0.2)
    return value


def rows(database, vehicle):
    query = "SELECT link, destination, answer, promised_s, time FROM uplinks WHERE vehicle = ?"
    with contextlib.closing(sqlite3.connect(database)) as connection:
        return connection.execute(query, (vehicle,)).fetchall()


def test_vehicle_gets_scipys_route_and_its_uplink_is_stored(target, tmp_path, monkeypatch):
    target.start("beacon")
    skipped_s = 0  # the central goes by the target's time, since a chip's is slower
    monkeypatch.setattr(SteadyClock, "__call__", lambda _: target.now() + skipped_s)
    database, stop = tmp_path / "site.db", threading.Event()
    listener = Listener("127.0.0.1", 0, new_token())
    site = site_of(target).with_settings(guidance="direct")  # `auto` also weighs turns
    arguments = (SiteWatch(None, site), {target.id: target.key}, database, stop, listener)
    central = threading.Thread(target=serve, args=arguments)
    times = Monitor(TOWN, {target.id: HERE}).assess(0, {}).estimate.times  # before any traffic
    central.start()
    try:
        with make_port(target.ir, 115_200) as port:
            wait_for(target, lambda: drive(target, port).age_s < 60)
            for destination in range(1, len(TOWN.links), 23):
                answer, passed = drive(target, port, destination), target.now()
                links, seconds = scipy_route(TOWN, HERE, destination, times.link_s, times.turn_s)
                assert (answer.status, answer.links()) == (ir.ROUTE, [n + 1 for n in links])
                assert answer.seconds == pytest.approx(seconds, rel=0.02, abs=0.5)
                target.sleep(0.25)
        skipped_s = site.settings.cycle_s  # to the next routine poll
        stored = wait_for(target, lambda: rows(database, answer.vehicle))
    finally:
        stop.set()
        central.join()
    expected = ("A1-B1", TOWN.links.ids[destination], "route", answer.seconds)
    assert stored == [(*expected, pytest.approx(passed, abs=1))]


def test_central_resumes_after_kill_9_and_stops_cleanly(target, tmp_path):
    target.start("beacon")
    files = SiteFiles.at(tmp_path / "site")
    files.create(site_of(target))
    write_keys(files.keys, {target.id: target.key})
    vehicles = []
    with make_port(target.ir, 115_200) as port:
        for ending in (signal.SIGKILL, signal.SIGKILL, signal.SIGINT, signal.SIGTERM):
            for _ in range(12):
                vehicles.append(drive(target, port, FAR).vehicle)
                target.sleep(0.26)
            command = [*COMMAND, "run", files.settings, "--port", "0"]
            with subprocess.Popen(command, stderr=subprocess.PIPE) as run:
                try:
                    assert any(b"polling" in line for line in run.stderr)
                    wait_for(target, lambda: rows(files.database, vehicles[-1]))
                finally:
                    run.send_signal(ending)
                assert run.wait(10) == (-9 if ending == signal.SIGKILL else 0)
    assert [len(rows(files.database, vehicle)) for vehicle in vehicles] == [1] * 48
