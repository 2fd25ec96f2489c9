"""Boards that are not what the site says, and people with an IR LED."""

import random

import numpy as np
import pytest

from fingerpost_central.control.alarms import alarms
from fingerpost_central.model.observations import Observations, Passage
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.traffic.monitor import Monitor
from fingerpost_firmware.beacon.role import Beacon
from fingerpost_protocol import ir, records
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.central import EmulatedCentral
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System

TOWN = make_town(4)
A, B = TOWN.find_link("A2-B2"), TOWN.find_link("B2-C2")


def started(site):
    system = System(Scheduler(1.8e9), site)
    system.commission()
    return system


def run(system, seconds):
    system.scheduler.run_until(system.scheduler.now + seconds)


def raised(system, kind):
    found = alarms(system.central.controller.publish(), system.scheduler.now)
    return [alarm.cause for alarm in found if alarm.kind == kind]


def restart_with(system, keys=(), **settings):
    system.central.stop()
    site = system.site.with_settings(**settings)
    system.store = type(system.store)(None, TOWN.links.ids, site.beacons, site.settings.region)
    keys, wires = {**system.keys, **dict(keys)}, system.roadside.lines
    system.central = EmulatedCentral(
        system.scheduler, site, keys, system.store, wires, random.Random(1)
    )
    system.central.start()
    run(system, 60)


def test_after_the_region_is_edited_links_are_still_timed_and_the_alarm_names_it():
    system = started(plan_site(TOWN))
    assert raised(system, "mismatch") == []
    restart_with(system, region=9)
    for _ in range(4):
        unit = system.equip(TOWN.find_link("C2-D2"))
        system.pass_beacon(unit, A, 10, lambda _: None)
        run(system, 45)
        system.pass_beacon(unit, B, 10, lambda _: None)
        run(system, 1)
    run(system, 90)
    estimate = system.central.controller.traffic.estimate
    assert (estimate.observed[A], estimate.link_s[A] > 30) == (True, True)
    assert "region 1, and the site has 9" in raised(system, "mismatch")[0]


def test_a_signal_with_another_revoked_list_or_fleet_key_is_named():
    system = started(plan_site(TOWN, 1, signals=True))
    restart_with(system, {0: system.roadside.fleet_key})
    assert raised(system, "mismatch") == []
    restart_with(system, {0: bytes(32)}, revoked=(7,))
    assert {cause.split("another ")[1][:9] for cause in raised(system, "mismatch")} == {
        "`revoked`",
        "fleet key",
    }


@pytest.mark.parametrize("answers_after_s", [0, 0.1])
def test_a_twin_that_is_plugged_in_later_is_found_whether_or_not_the_two_collide(answers_after_s):
    system = started(plan_site(TOWN, 2))
    system.central.controller.field.lines[0].call_rolls(system.scheduler.now)
    run(system, 1500)
    assert raised(system, "twin") == []
    files = dict(system.roadside.boards[1].flash.files)
    twin = EmulatedBoard(system.scheduler, Beacon, files, random.Random(5))
    tap = twin.line.tap
    tap.address, scheduler = None, system.scheduler
    twin.line.write = lambda data: tap.send(data, scheduler.now + answers_after_s * 0.36)
    system.roadside.lines[0].attach(tap)
    twin.power_on()
    run(system, 1200)
    assert len(raised(system, "twin")) == 1
    twin.power_off()
    run(system, 1600)
    assert raised(system, "twin") == []


def test_a_flood_with_the_line_down_neither_pushes_out_nor_crowds_out_real_records():
    system = started(plan_site(TOWN, 1))
    system.central.stop()
    board, rng, real = system.roadside.boards[1], random.Random(0), []
    for step in range(20_000):  # 42 minutes, in which the log would fill one and a half times
        if step % 80 == 0:
            board.sense(0, True)
            board.sense(0, False, 0.1)
            real.append(step)
        vehicle = step if step % 80 == 0 else rng.randrange(2**20, 2**32)
        board.ir.deliver(ir.Uplink(vehicle, 1).encode(), system.scheduler.now)
        run(system, 0.125)
    system.central.start()
    assert system.drain(3000)
    stored = {
        vehicle for (vehicle,) in system.store.database.execute("SELECT vehicle FROM uplinks")
    }
    assert (set(real) - stored, system.store.totals().dropped) == (set(), 0)
    assert raised(system, "flood")


def test_a_flood_at_a_beacon_with_no_detector_leaves_earlier_records_alone():
    system = System(Scheduler(1.8e9), plan_site(TOWN, 1))
    for vehicle in range(9000):
        system.roadside.boards[1].ir.deliver(ir.Uplink(vehicle, 1).encode(), system.scheduler.now)
        run(system, 0.25)
    assert system.beacons()[0].station.log.peek(1).first == 0


def test_a_stolen_board_cannot_date_a_record_ahead_or_upset_the_cycle():
    system, rng = started(plan_site(TOWN)), random.Random(0)
    thief = system.roadside.boards[system.beacon_on[B]].role.station
    for _ in range(600):
        when_ms = rng.choice([thief.clock.now_ms, 0, rng.randrange(100 * 2**32)])
        record = records.COUNTS.pack(when_ms, 0, 0, 0, b"")
        fields = bytes(rng.choice([0, 1, 255, rng.randrange(256)]) for _ in range(23))
        thief.log.add(bytes([rng.randint(1, 3)]) + record[1:5] + fields, thief.clock.now_ms)
        run(system, 0.5)
    run(system, 120)
    for table in ("uplinks", "counts", "records"):
        query = f"SELECT max(time), sum(time IS NULL) FROM {table}"
        latest, untimed = system.store.database.execute(query).fetchone()
        assert (latest <= system.scheduler.now, untimed > 0) == (True, True)
    link_s = system.central.controller.traffic.estimate.link_s
    assert np.delete(link_s / TOWN.links.free_s, B).max() < 3


def test_impossibly_quick_drives_do_not_hide_a_jam():
    def timed_s(forged):
        monitor, passages = Monitor(TOWN, {1: A, 2: B}), []
        for vehicle, seconds in enumerate([90] * 6 + [1] * forged):
            entered = 800 + vehicle
            passages += [
                Passage(entered, 1, vehicle, 0, None, 9, 0),
                Passage(entered + seconds, 2, vehicle, 1, seconds, 9, 1),
            ]
        monitor.observe(Observations(passages))
        return monitor.assess(1000, {1: 1000, 2: 1000}).estimate.link_s[A]

    assert timed_s(100) == pytest.approx(timed_s(0), rel=0.1)
    assert timed_s(0) > 60
