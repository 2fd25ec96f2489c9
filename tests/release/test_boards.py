"""Boards that a release flashed stay in the street while the central and other boards move on."""

import functools
import json
import shutil

import pytest

from tests.release.central import get, running_central
from tests.release.codebase import SECOND, from_the_second
from tests.release.old_site import BEACON, DESTINATION, SIGN, SIGNAL, flash_line
from tests.release.street import ROADSIDE, Street
from tests.support import micropython, wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def street(old_files):
    """The release has flashed every board."""
    micropython()
    with Street(old_files("street")) as street:
        yield street


def is_live_route(shown):
    return " min" in shown and "Stale" not in shown and "No guidance" not in shown


def check_uplink_stored(api):
    """The old site has uplinks already, so only those since this central started count."""
    wait_until(lambda: get(api, "status")["uplinks_stored"], "the beacon's records")
    assert get(api, f"boards/{BEACON}")["uplinks"][0]["destination"] == DESTINATION


def check_beacon(api, street):
    """The old site's closure and speed limit reach a driver, whose uplink reaches the central."""
    street.drive(lambda shown: is_live_route(shown) and "Brückenbau" in shown and "30 km" in shown)
    check_uplink_stored(api)


def check_sign(api, street):
    def agrees():
        lines = get(api, f"boards/{SIGN}")["lines"]
        return lines and street.sign_text().splitlines() == lines

    wait_until(agrees, "the sign to show the central's lines")


def check_signal(api, street, today):
    """A junction that is now derived otherwise may need flashing again, but never silently."""

    @functools.cache
    def derived_otherwise():
        flashed = json.loads((street.folder / "signal/fingerpost/signal.json").read_text())
        (derived,) = today.results(street.folder, f"signals show site {SIGNAL}")
        return any(derived.get(key) != value for key, value in flashed.items())

    def served():
        if "central" in (get(api, f"boards/{SIGNAL}")["mode"] or ""):
            return True
        alarms = get(api, "status")["alarms"]
        return any(alarm["board"] == SIGNAL for alarm in alarms) and derived_otherwise()

    wait_until(served, "the signal to take the central's plan")
    wait_until(street.has_shown_green, "a green light")


def check_health(api):
    for board in (BEACON, SIGNAL, SIGN):
        health = get(api, f"boards/{board}")
        assert health["up"], health
        assert not health.get("faults"), health


def upgrade(today, street, boards):
    """With a new key, so that each goes through a trial even if its code is already today's."""
    only = ",".join(map(str, (BEACON, SIGNAL, SIGN)[: len(boards)]))
    (done,) = today.results(street.folder, f"upgrade site --only {only} --new-key --trial 1")
    for board, row in zip(boards, done["boards"], strict=True):
        board.upgrades += row["state"] == "upgraded"
    return [row["state"] for row in done["boards"]]


def test_todays_central_serves_the_releases_beacon_signal_and_sign(release, today, street):
    with street.boards(*ROADSIDE) as boards, running_central(today, street.folder / "site") as api:
        check_beacon(api, street)
        check_sign(api, street)
        check_signal(api, street, today)
        check_health(api)
        alarms = [alarm for alarm in get(api, "status")["alarms"] if alarm["kind"] == "outdated"]
        if release.since(SECOND):
            assert alarms == []
            assert upgrade(today, street, boards) == ["upgraded"] * 3
            check_beacon(api, street)
        else:
            assert {alarm["board"] for alarm in alarms} == {SIGNAL, BEACON}  # which has a closure
            assert all("Flash it again" in alarm["cure"] for alarm in alarms)
            assert upgrade(today, street, boards) == ["needs the cable"] * 3
        check_health(api)


@from_the_second
def test_the_releases_central_sends_todays_firmware(release, today, street):
    with street.boards("beacon") as boards, running_central(release, street.folder / "site") as api:
        assert upgrade(today, street, boards) == ["upgraded"]
        check_beacon(api, street)


def test_todays_beacon_guides_the_releases_vehicle_unit(today, street):
    shutil.rmtree(street.folder / "beacon")
    today.results(street.folder, flash_line("site", "beacon", "beacon"))
    with street.boards("beacon"), running_central(today, street.folder / "site") as api:
        check_beacon(api, street)


def test_todays_firmware_starts_from_the_releases_flash(release, today, street):
    folder, flash = street.folder, street.folder / "beacon/fingerpost"
    with street.boards("beacon"):
        with running_central(release, folder / "site") as api:
            wait_until(lambda: get(api, "status")["boards_current"], "the beacon's table")
        # With the central gone, this uplink can only go to the log, which takes half a minute.
        street.drive(is_live_route)
        wait_until(lambda: any(log.stat().st_size for log in flash.glob("log*")), "a log in flash")
    assert (flash / "closures").exists() == release.since(SECOND)

    # Only the code is today's. The identity, keys, junction, table and log stay the release's.
    today.results(folder, *(flash_line("site", role, f"new-{role}") for role in ROADSIDE))
    for role in ROADSIDE:
        shutil.rmtree(folder / f"new-{role}/fingerpost")
        shutil.copytree(folder / f"new-{role}", folder / role, dirs_exist_ok=True)

    with street.boards("beacon"):
        street.drive(lambda shown: " min" in shown and "Stale" in shown)
    # That uplink was lost with the power, so the only ones left are in the release's log.
    with street.boards(*ROADSIDE), running_central(today, folder / "site") as api:
        check_uplink_stored(api)
        check_sign(api, street)
        check_signal(api, street, today)
        check_health(api)
