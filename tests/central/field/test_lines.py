"""The central and the firmware together, on emulated lines."""

import random
import sqlite3

import pytest

from fingerpost_central.model.orders import Orders
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_protocol import frames, ir, update
from fingerpost_protocol.advisory import Advisory
from fingerpost_tools.benchmarks.faults import measure_faults
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.emulator.wire import Faults, Tap

TOWN = make_town()


def system_of(beacons, **options):
    return System(Scheduler(1e9), plan_site(TOWN, beacons), **options)


def run(system, seconds):
    system.scheduler.run_until(system.scheduler.now + seconds)


def drive_by(system, board, vehicle):
    system.roadside.boards[board].ir.deliver(ir.Uplink(vehicle, 1).encode(), system.scheduler.now)


def up(system):
    return [status.board for status in system.central.controller.statuses() if status.up]


@pytest.mark.slow
@pytest.mark.parametrize("bit_errors", [0, 1e-4, 1e-3])
def test_every_uplink_is_stored_once_through_noise_and_resets(bit_errors):
    figures = measure_faults(1500, bit_errors)
    assert (figures["lost"], figures["doubled"], figures["converged"]) == (0, 0, True)
    # Not all 1500: the power is cut at any moment, and a board may lose its last 30 s of records.
    assert figures["stored_once"] == 1500 - figures["unflushed_and_lost"] > 1470
    assert min(figures["board_resets"], figures["central_resets"]) > 5
    assert bit_errors < 1e-3 or figures["resets_in_mid_transfer"] > 5


def test_dead_boards_do_not_hold_up_the_living_and_recover_unaided():
    alone, crowd = system_of(1), system_of(32)
    for board in range(1, 32):
        crowd.roadside.boards[board].power_off()
    assert alone.commission()
    assert crowd.commission()
    run(crowd, 200)
    assert up(crowd) == [32]

    def refresh_s(system):
        start, beacon = system.scheduler.now, system.beacons()[-1]
        before = beacon.tables.table.fast
        system.central.controller.cycle(start)
        system.scheduler.run_while(lambda: beacon.tables.table.fast is before, 60, 0.1)
        return system.scheduler.now - start

    assert refresh_s(crowd) < refresh_s(alone) + 1
    crowd.roadside.boards[5].power_on()
    run(crowd, 40)
    assert up(crowd) == [5, 32]
    assert crowd.beacons()[0].tables.table.fast


def test_a_cut_line_affects_no_other_and_its_records_arrive_afterwards():
    system = system_of(34)
    system.commission()
    system.roadside.lines[0].cut = True
    drive_by(system, 1, 111)
    passed = system.scheduler.now
    run(system, 900)
    assert up(system) == list(range(18, 35))
    assert (
        system.beacons()[0].tables.age_s(system.beacons()[0].station.clock.now_ms) == ir.NOT_KNOWN
    )
    system.roadside.lines[0].cut = False
    assert system.drain()
    assert [(p.vehicle, p.time) for p in system.store.since(0).passages] == [
        (111, pytest.approx(passed, abs=0.2))
    ]


def test_overflow_reaches_the_central_as_a_count():
    system = system_of(1)
    for vehicle in range(8000):
        system.roadside.boards[1].sense(0, True)
        system.roadside.boards[1].sense(0, False, 0.1)
        drive_by(system, 1, vehicle)
        run(system, 0.3)
    system.central.start()
    assert system.drain(3000)
    made = system.beacons()[0].station.log.end()
    (kept,) = system.store.database.execute(
        "SELECT count(*) FROM (SELECT record FROM uplinks UNION SELECT record FROM counts)"
    ).fetchone()
    assert system.store.totals().dropped == pytest.approx(made - kept, abs=1)
    assert made - kept > 1000


def test_with_the_line_up_flash_is_hardly_written_and_a_restart_rewrites_no_table():
    system, writes = system_of(32), []
    system.commission()
    run(system, 60)
    for board in system.roadside.boards.values():
        board.flash.on_write = lambda: writes.append(1)
    for vehicle in range(600):
        drive_by(system, 1 + vehicle % 32, vehicle)
        run(system, 1)
    # A poll can wait behind the line's tables for over 28 s. With it down there would be 600.
    assert len(writes) < 100
    stored = [board.flash.files["table"] for board in system.roadside.boards.values()]
    system.central.start()
    run(system, 30)
    assert all(status.table_current for status in system.central.controller.statuses())
    for board, table in zip(system.roadside.boards.values(), stored, strict=True):
        assert board.flash.files["table"] is table


def test_a_board_whose_data_is_wiped_or_damaged_is_restored():
    system = system_of(2)
    system.commission()
    drive_by(system, 1, 1)
    system.drain()
    first, second = system.roadside.boards.values()
    first.flash.files = {k: v for k, v in first.flash.files.items() if k.endswith(".json")}
    second.flash.files["table"] = second.flash.files["table"][:-9] + bytes(9)
    first.power_on()
    second.power_on()
    assert [beacon.tables.table for beacon in system.beacons()] == [None, None]
    drive_by(system, 1, 2)
    run(system, 60)
    assert all(beacon.tables.table.fast for beacon in system.beacons())
    assert system.store.totals().uplinks == 2
    assert "damaged" in system.central.controller.statuses()[1].health["last_fault"]


def test_a_table_that_does_not_fit_is_reported_and_not_sent_over_and_over(monkeypatch):
    monkeypatch.setattr(update, "MAX_BYTES", 1000)
    system = system_of(1)
    system.central.start()
    run(system, 100)
    assert "does not fit" in system.central.controller.statuses()[0].refusal
    assert system.central.controller.field.lines[0].usage.bytes_sent < 1500


def test_nothing_is_acknowledged_while_the_database_is_locked(tmp_path):
    system = system_of(1, database=tmp_path / "x.db")
    system.store.database.execute("PRAGMA busy_timeout = 0")
    system.commission()
    other = sqlite3.connect(tmp_path / "x.db")
    other.execute("BEGIN IMMEDIATE")
    drive_by(system, 1, 5)
    assert not system.drain(200)
    other.close()
    assert system.drain(200)
    assert system.store.totals().uplinks == 1


def test_an_advisory_goes_ahead_of_routine_traffic():
    system, heard = system_of(32), []
    system.central.start()
    system.scheduler.run_while(lambda: len(up(system)) < 32, 60)
    advisory = Advisory(Advisory.WARNING, text="Ice").encode()
    controller, now = system.central.controller, system.scheduler.now
    update = controller.snapshot.updates[32]._replace(advisories=[(int(now) + 60, advisory)])
    controller.field.lines[0].follow(Orders(now, updates={32: update}))
    run(system, 2)
    assert not all(beacon.tables.table for beacon in system.beacons())
    system.roadside.zones[32].attach(Tap(lambda frame, _: heard.append(frame)))
    drive_by(system, 32, 1)
    run(system, 1)
    assert ir.decode_downlink(frames.Decoder().feed(heard[0])[0]).advisories == (advisory,)


def test_delivering_frames_only_to_their_board_changes_nothing():
    def rows(faults):
        system, rng = system_of(32, line_faults=faults), random.Random(0)
        system.commission()
        for vehicle in range(200):
            drive_by(system, rng.randint(1, 32), vehicle)
            run(system, rng.random())
        columns = "time, beacon, vehicle, table_age_s"
        return system.store.database.execute(f"SELECT {columns} FROM uplinks").fetchall()

    everyone_hears = rows(Faults())
    assert len(everyone_hears) > 150
    assert rows(None) == everyone_hears
