"""Doing less on the line: renewing a table that has not changed, and acknowledging late."""

import pytest

from fingerpost_central.field.line import Line
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_protocol import ir, messages
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System

TOWN = make_town(4)


def quiet_system(*, able=True, **settings):
    system = System(Scheduler(1e9), plan_site(TOWN, 1).with_settings(**settings))
    if not able:
        system.beacons()[0].station.abilities = 0
    assert system.commission()
    return system


def run(system, seconds):
    system.scheduler.run_until(system.scheduler.now + seconds)


def age_s(system):
    (beacon,) = system.beacons()
    system.roadside.boards[1].run()
    return beacon.tables.age_s(beacon.station.clock.now_ms)


@pytest.mark.slow
@pytest.mark.parametrize("able", [True, False])
@pytest.mark.parametrize(("cycle_s", "lifetime_s"), [(60, 600), (60, 65), (15, 40), (5, 12)])
def test_a_table_that_never_changes_never_expires(able, cycle_s, lifetime_s):
    system = quiet_system(able=able, cycle_s=cycle_s, table_lifetime_s=lifetime_s)
    run(system, 1500)  # until the estimate has settled
    first = system.beacons()[0].tables.table.fast
    for _ in range(700):
        run(system, 1)
        assert age_s(system) < min(lifetime_s, cycle_s + 30)
    assert (system.beacons()[0].tables.table.fast is first) == able
    (status,) = system.central.controller.statuses()
    assert system.scheduler.now - status.table_made < cycle_s + 30


@pytest.mark.parametrize("trouble", ["line", "power"])
def test_an_unchanged_table_is_live_again_soon_after_a_long_outage(trouble):
    system = quiet_system()
    run(system, 900)
    if trouble == "line":
        system.roadside.lines[0].cut = True
        run(system, 900)
        system.roadside.lines[0].cut = False
    else:
        system.roadside.boards[1].power_on()
    assert age_s(system) == ir.NOT_KNOWN
    run(system, 45)
    assert age_s(system) < 90


def test_a_renewal_of_another_part_is_not_taken():
    system = quiet_system()
    tables, now = system.beacons()[0].tables, int(system.scheduler.now)
    assert not tables.renew(messages.Renewal(tables.table.fast.id ^ 1, now - 100))
    assert age_s(system) < 10
    assert tables.renew(messages.Renewal(tables.table.fast.id, now - 100))
    assert age_s(system) == 100


def test_late_acknowledgements_save_exchanges_and_cost_no_flash_write(monkeypatch):
    frames, transmit = [], Line.transmit
    monkeypatch.setattr(Line, "transmit", lambda *a: frames.append(transmit(*a)) or frames[-1])

    def exchanges(able):
        system, writes = quiet_system(able=able), []
        board = system.roadside.boards[1]
        board.flash.on_write = lambda: writes.append(1)
        frames.clear()
        for vehicle in range(100):
            board.ir.deliver(ir.Uplink(vehicle, 1).encode(), system.scheduler.now)
            run(system, 3 + 7 * vehicle % 41)
        assert system.drain()
        assert (system.store.totals().uplinks, writes) == (100, [])
        return sum(map(bool, frames))

    assert exchanges(able=True) < 0.85 * exchanges(able=False)
