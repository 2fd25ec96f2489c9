"""A closure holds on the beacons themselves, whatever becomes of the central and of their power."""

import pytest

from fingerpost_central.model.notices import Notice
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_firmware.vehicle.display import describe
from fingerpost_protocol import closures
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System

TOWN = make_town(4)
FIRST, MIDDLE, LAST = map(TOWN.find_link, ("A2-B2", "B2-C2", "C2-D2"))
HOUR_S = 3600


class Street:
    def __init__(self):
        site = plan_site(TOWN)
        line = site.settings.lines[0]
        here = [b for x in site.settings.lines for b in x.beacons if b.link == "A2-B2"]
        site = site.with_settings(lines=(line.model_copy(update={"beacons": here}),))
        self.system = System(Scheduler(1.8e9), site)
        self.system.commission()
        (self.board,) = self.system.roadside.boards.values()

    def close(self, *periods):
        now = self.system.scheduler.now
        self.system.central.controller.requests.notices = tuple(
            Notice("closure", tuple(links), now + start_s, now + end_s)
            for links, start_s, end_s in periods
        )
        self.wait(70)

    def wait(self, seconds):
        self.system.scheduler.run_until(self.system.scheduler.now + seconds)

    def told(self):
        unit = self.system.equip(LAST)
        self.system.pass_beacon(unit, FIRST, 10, lambda _: None)
        self.wait(1)
        if links := unit.trip.answer.links():
            return "through" if MIDDLE + 1 in links else "round"
        return describe(unit.trip, unit.trip.heard_ms).partition(" | ")[2]


@pytest.fixture
def street():
    return Street()


def test_it_holds_until_its_own_end_with_no_central_and_across_restarts(street):
    assert street.told() == "through"
    street.close(([MIDDLE], 0, 24 * HOUR_S))
    street.system.central.stop()
    for _ in range(4):
        street.wait(5.9 * HOUR_S)
        assert street.told() == "round"
        street.board.power_on()
        assert street.told() == "round"
    street.wait(1.5 * HOUR_S)  # each restart has forgotten up to a quarter of an hour
    assert street.told() == "through"
    assert "closures" not in street.board.flash.files


def test_one_that_begins_with_the_line_down_has_no_way_round_and_says_so(street):
    street.close(([MIDDLE], HOUR_S, 2 * HOUR_S))
    street.system.central.stop()
    assert street.told() == "through"
    street.wait(HOUR_S - 60)
    assert street.told() == "No route to the destination | Road closed"
    street.wait(HOUR_S)
    assert street.told() == "through"


def test_one_that_is_ended_early_is_forgotten_and_costs_few_writes(street):
    writes = []
    street.board.flash.on_write = lambda: writes.append(1)
    street.close(([MIDDLE], 0, 24 * HOUR_S))
    street.wait(HOUR_S)
    street.close()
    street.system.central.stop()
    street.board.power_on()
    assert street.told() == "through"
    assert not {"closures", "detour"} & street.board.flash.files.keys()
    assert len(writes) < 30


def test_with_more_than_it_can_hold_it_gives_only_the_centrals_last_routes(street):
    elsewhere = TOWN.find_link("D4-C4")
    many = [([elsewhere], 0, 5 * HOUR_S + n) for n in range(closures.MAX_PERIODS)]
    street.close(*many, ([MIDDLE], 0, 6 * HOUR_S))
    street.system.central.stop()
    street.wait(HOUR_S)
    assert street.told() == "round"
    del street.board.flash.files["detour"]
    street.board.power_on()
    assert street.told().startswith("No route")


def test_a_beacon_that_has_lost_its_files_is_told_again(street):
    street.close(([MIDDLE], 0, 24 * HOUR_S))
    street.board.flash.files["closures"] = b"\x83\x01"
    street.board.power_on()
    street.wait(90)
    street.system.central.stop()
    street.wait(HOUR_S)
    assert street.told() == "round"
