"""How often a large site polls, and what that does to the records that are only in RAM."""

import itertools

import pytest

from fingerpost_central.control.controller import Controller
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.traffic.monitor import Monitor
from fingerpost_protocol import ir
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System

pytestmark = pytest.mark.slow

TOWN = make_town()
MINUTE = 1_800_000_000


class Site:
    def __init__(self, beacons):
        self.system = System(Scheduler(MINUTE + 17.3), plan_site(TOWN, beacons))
        self.scheduler, self.boards = self.system.scheduler, self.system.roadside.boards
        self.vehicles = itertools.count(1)
        assert self.system.commission()
        self.run_to(600, 40)

    def run(self, seconds):
        self.scheduler.run_until(self.scheduler.now + seconds)

    def run_to(self, least_s, second):
        """To that second of a minute."""
        self.run(least_s + (second - self.scheduler.now - least_s) % 60)

    def drive_by(self, board):
        uplink = ir.Uplink(vehicle := next(self.vehicles), 1)
        self.boards[board].ir.deliver(uplink.encode(), self.scheduler.now)
        return vehicle

    def replies_of(self, board):
        port, times = self.boards[board].line, []
        write = port.write
        port.write = lambda frame: (times.append(self.scheduler.now), write(frame))
        return times

    def stored(self, vehicle):
        query = "SELECT count(*) FROM uplinks WHERE vehicle = ?"
        return self.system.store.database.execute(query, (vehicle,)).fetchone()[0]


@pytest.fixture(scope="module")
def large():
    return Site(128)


def test_a_quiet_beacon_is_polled_once_a_minute_and_never_writes_its_flash(large):
    replies, writes = large.replies_of(1), []
    large.boards[1].flash.on_write = lambda: writes.append(1)
    large.run(600)
    assert (len(replies), writes) == (10, [])
    (status,) = [s for s in large.system.central.controller.statuses() if s.board == 1]
    assert large.scheduler.now - status.table_made < 120


def test_a_busy_beacon_is_polled_before_its_records_go_to_flash(large):
    writes = []
    for turn in range(200):
        if turn == 100:
            large.boards[2].flash.on_write = lambda: writes.append(1)
        large.drive_by(2)
        large.run(4)
    assert writes == []


def test_counts_end_on_the_minute_and_all_reach_the_cycle_after_it(large, monkeypatch):
    ages, cycle, database = [], Controller.cycle, large.system.store.database

    def seen(controller, now):
        latest = database.execute("SELECT max(time) FROM counts GROUP BY board")
        ages.extend(now - time for (time,) in latest)
        cycle(controller, now)

    monkeypatch.setattr(Controller, "cycle", seen)
    monkeypatch.setattr(Monitor, "watch", lambda *_: pytest.fail("no count was new"))
    large.run(180)
    assert ages == [pytest.approx(12, abs=0.2)] * 3 * 128


@pytest.mark.parametrize(("board", "after_s", "kept"), [(3, 27, 0), (4, 30, 1)])
def test_a_record_that_has_not_been_sent_is_in_flash_within_30_s(large, board, after_s, kept):
    large.run_to(0, 15)
    vehicle = large.drive_by(board)
    large.run(after_s)
    large.boards[board].power_on()
    assert large.system.drain()
    assert large.stored(vehicle) == kept


@pytest.mark.parametrize(("beacons", "after_s"), [(128, 91), (8, 30)])
def test_a_record_whose_reply_was_lost_is_in_flash_within_its_window(large, beacons, after_s):
    """The line fails just as the board answers, which on a small site changes nothing."""
    site = large if beacons == 128 else Site(beacons)
    site.run_to(0, 50)
    vehicle, passed, line = site.drive_by(5), site.scheduler.now, site.system.roadside.lines[0]
    write = site.boards[5].line.write
    site.boards[5].line.write = lambda frame: setattr(line, "cut", True)
    site.scheduler.run_until(passed + after_s)
    assert line.cut
    assert not site.stored(vehicle)
    site.boards[5].line.write, line.cut = write, False
    site.boards[5].power_on()
    assert site.system.drain()
    assert site.stored(vehicle) == 1
