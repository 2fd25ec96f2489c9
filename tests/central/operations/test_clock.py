"""A wall clock that is wrong, under the whole central and under each part that it reaches."""

import contextlib

import pytest

from fingerpost_central.model.notices import Notice
from fingerpost_central.operations import clock
from fingerpost_central.store import orders
from fingerpost_central.store.schema import connect
from fingerpost_tools.benchmarks.real.rig import MIDDLE
from tests.support import wait_until
from tests.support.machine import RunningMachine

YEAR_S = 365 * 86_400


@pytest.mark.slow
def test_the_central_ignores_a_wild_reading_and_follows_a_correction(rig, central_on):
    machine = RunningMachine()

    def status():
        return rig.ask("GET", "status")[1]

    def ahead_s():
        return status()["time"] - machine.true_time()

    def board_ahead_s():
        with rig.lock:
            its = rig.roadside.boards[1].role.station.clock
            return (its.now_ms - its.uptime_at(0)) / 1000 - machine.true_time()

    machine.error_s = 3600
    with central_on(machine, rig):
        assert rig.close_road(600) == 201
        rig.drive()
        wait_until(rig.stored)
        machine.error_s = YEAR_S
        machine.wind(3)
        assert ahead_s() == pytest.approx(3600, abs=5)
        machine.error_s = 0
        machine.wind(clock.LASTING_S)
        wait_until(lambda: abs(ahead_s()) < 5)
        assert "back 60 minutes" in rig.alarms()["clock"]
        (closure,) = wait_until(
            lambda: [n for n in rig.ask("GET", "notices")[1] if n["start"] < machine.true_time()]
        )
        assert closure["end"] - machine.true_time() == pytest.approx(560, abs=40)
        wait_until(lambda: abs(board_ahead_s()) < 5 and status()["boards_current"] == 2)
        route, live = rig.drive()
        assert (live, MIDDLE in route, len(route) > 3) == (True, False, True)
        wait_until(lambda: rig.stored() == [1, 2])


class Machine:
    wall, steady = 1e9, 5.0

    def time(self):
        return self.wall

    def monotonic(self):
        return self.steady

    def run(self, steady_clock, seconds, rate=1.0):
        steps = []
        for _ in range(seconds):
            self.wall, self.steady = self.wall + rate, self.steady + 1
            if step_s := steady_clock.lasting_step_s():
                steady_clock.step(step_s)
                steps.append(round(step_s))
        return steps


@pytest.mark.parametrize(
    ("step_s", "lasts_s", "steps", "words"),
    [
        (YEAR_S, 4, [], "forward 365 days for a moment"),
        (YEAR_S, 60, [YEAR_S, -YEAR_S], "back 365 days, and"),
        (-30, 60, [-30, 30], "forward 30 seconds, and"),
    ],
)
def test_only_a_lasting_step_is_followed(step_s, lasts_s, steps, words):
    steady = clock.SteadyClock(machine := Machine())
    machine.wall += step_s
    followed = machine.run(steady, lasts_s)
    machine.wall -= step_s
    assert followed + machine.run(steady, 20) == steps
    assert steady() == pytest.approx(machine.wall)
    assert words in steady.alarms()[0].cause
    machine.run(steady, 3600)
    assert steady.alarms() == []


def test_drift_is_made_up_without_a_step_or_an_alarm():
    steady = clock.SteadyClock(machine := Machine())
    assert machine.run(steady, 86_400, rate=1.0002) == steady.alarms() == []
    assert steady() == pytest.approx(machine.wall, abs=0.01)


@pytest.mark.parametrize(
    ("now", "periods"),
    [
        (500, {1: (500, 2000), 2: (3000, 4000), 4: (400, 1500)}),
        (2500, {2: (3000, 4000), 4: (2400, 3500)}),
    ],
)
def test_what_is_in_force_stays_so_across_a_step(now, periods):
    with contextlib.closing(connect(None)) as database:
        for start, end in ((900, 2000), (3000, 4000), (100, 2000), (900, 2000)):
            orders.add_notice(database, Notice("closure", (1,), start, end))
        orders.end_notice(database, 3, 950)
        orders.follow_clock(database, 1000, now, last=3)
        found = orders.read_notices(database, now)
    assert {number: notice[2:4] for number, notice in found.items()} == periods
