"""An operator's tasks in Chromium, on a real map, from the click to the board's reply."""

import contextlib
import os
import re
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from fingerpost_central.forecast.history import local_clock
from fingerpost_central.network.places import Places
from fingerpost_central.network.reading import read_network
from fingerpost_central.network.streets import street_between
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.store.history import add_steps
from fingerpost_central.store.schema import connect
from tests.support import need, shared
from tests.support.browser import click_link, find_chromium, new_page, running_site

pytestmark = pytest.mark.slow

ZONE = ZoneInfo("America/Los_Angeles")


class Console:
    def __init__(self, page, files):
        from playwright.sync_api import expect

        expect.set_options(timeout=60_000)
        self.page, self.files, self.expect = page, files, expect
        self.network = files.load().network

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()

    def shows(self, words, where="#panel"):
        self.expect(self.page.locator(where)).to_contain_text(words)

    def search(self, place):
        self.page.fill("#find", place)
        with self.page.expect_response(re.compile("/place")):
            self.page.keyboard.press("Enter")

    def look_at(self, place):
        self.page.click("#tab-look")
        self.search(place)
        self.shows(self.link(place))

    def link(self, place):
        return self.network.links.ids[Places(self.network).find(place)]

    def link_from(self, street, *ends):
        (link,) = street_between(self.network, Places(self.network), street, ends, both=False)
        return self.network.links.ids[link]

    def ask(self, first, last):
        self.page.click("#tab-route")
        self.page.fill("[name=from]", self.link(first))
        self.page.fill("[name=to]", self.link(last))
        self.press("Find")

    def picture(self, name):
        """For a person to look at: set $PICTURES to a folder."""
        if folder := os.environ.get("PICTURES"):
            for width, height in ((390, 800), (1280, 760)):
                self.page.set_viewport_size({"width": width, "height": height})
                self.page.wait_for_timeout(500)
                self.page.screenshot(path=Path(folder, f"{name}-{width}.png"))


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    need(find_chromium(), "Chromium")
    network = read_network(shared("osm/west_oakland/West-Oakland.osm.bz2"))
    files = SiteFiles.at(tmp_path_factory.mktemp("site"))
    files.create(plan_site(network, 2).with_settings(timezone=ZONE.key))
    morning = (datetime.now(ZONE) - timedelta(days=1)).replace(hour=8, minute=0, second=0)
    clock, jam = local_clock(morning, ZONE), 200 * (np.array(network.links.names) == "8th Street")
    with contextlib.closing(connect(files.emulated_database)) as database:
        free_s = network.links.free_s
        add_steps(database, [(clock - 3600, free_s), (clock, free_s + jam)])
    problems = []
    with running_site(files.settings.parent) as link, new_page(1280, 760) as page:
        page.on("pageerror", problems.append)
        page.goto(link)
        made = Console(page, files)
        made.shows("boards up", "#figures")
        yield made
    assert problems == []


def test_the_map_has_names_a_scale_and_its_credit_and_works_from_the_keyboard(console):
    page = console.page
    assert {"Wood Street", "8th Street"} <= set(page.evaluate("fingerpost.map.namesShown"))
    console.expect(page.locator("#credit")).to_be_visible()
    console.picture("map")
    page.keyboard.press("/")
    page.keyboard.type("campbell st\n")
    console.shows("Campbell Street", "#panel h2")
    scale = page.locator("#scale")
    metres = int(scale.inner_text().removesuffix(" m"))
    drawn_px = metres * page.evaluate("fingerpost.map.view.scale")
    assert scale.bounding_box()["width"] == pytest.approx(drawn_px, abs=1)
    console.look_at("Wood St & 8th St")
    page.evaluate("fingerpost.open('look', { picked: {} })")
    page.locator("#overlay").press("+")
    page.keyboard.press("Enter")
    console.shows("Wood Street", "#panel h2")
    console.picture("link")


def test_a_beacon_is_placed_and_a_street_closed_and_the_beacon_sends_drivers_round(console):
    page, press, shows = console.page, console.press, console.shows
    trip = (
        console.link_from("Wood St", "9th St", "Chase St"),
        console.link_from("8th St", "Willow St", "Campbell St"),
    )
    console.look_at(trip[0])
    press("Add a beacon")
    shows("--beacon 3")
    shows("3 of 3 boards up", "#figures")
    console.picture("added")

    console.look_at(trip[1])
    press("Close this road")
    page.select_option("[name=to]", label="Wood Street")
    shows(re.compile("8th Street, between.*Wood Street"), "#closing")
    shows("Diversion")
    console.picture("closing")
    closed = page.evaluate("fingerpost.map.layers[1].links")
    assert len(closed) == 2
    press("Confirm closure")
    shows("In force: held by 3 of its 3 beacons")
    console.ask(*trip)
    shows("Road closed", ".display")
    assert not set(closed) & set(page.inner_text("#reply-links").split(": ")[1].split(", "))
    console.picture("reply")

    page.click("#tab-messages")
    press("Edit")
    page.select_option("[name=when]", "repeat")
    day = datetime.now(ZONE).date() + timedelta(days=2)
    page.fill("[name=start]", f"{day}T06:00")
    page.fill("[name=end]", f"{day}T10:00")
    console.picture("editing")
    press("Save")
    shows(re.compile("06:00 to 10:00, and every day until .* Scheduled"))
    start = datetime.fromtimestamp(page.evaluate("fingerpost.notices[0].start"), UTC)
    assert f"{start.astimezone(ZONE):%F %R}" == f"{day} 06:00"
    console.picture("notices")
    press("End them all")
    shows("None.")


def test_a_signal_is_added_where_the_map_has_none_and_a_sign_is_moved_and_removed(console):
    page, press, shows = console.page, console.press, console.shows
    console.look_at("8th St & Willow St")
    press("Its junction")
    press("Add a signal board")
    shows("The map had no signal there")
    console.look_at("8th St & Willow St")
    press("Its junction")
    shows(re.compile(r"Stage \d of 2.*green for (8th|Willow)"), "#stage")
    press("Log its events")
    shows("Stop logging events")
    page.select_option("#speed", "100")
    shows("Gap-out", "#measures")
    console.expect(page.get_by_label("Coordination diagram")).to_be_visible()
    page.select_option("#speed", "1")
    console.picture("signal")

    console.look_at("Wood St & 8th St")
    press("Add a sign")
    console.search("Campbell Street")
    press("Show the board")
    shows("Campbell", "#panel .display >> nth=0")
    press("Move")
    page.click("#zoom-all")
    click_link(page, console.link("Goss Street"), 0.5)
    shows(re.compile(r"Moved sign \d on Goss Street"))
    page.click("#tab-boards")
    shows("Goss Street")
    for _ in range(2):
        page.get_by_role("button", name="Role").click()
    shows("signal", ".boards tr >> nth=1")
    console.picture("boards")
    page.fill("[name=filter]", "sign goss")
    console.expect(page.locator(".boards tr")).to_have_count(2)
    press("Goss Street")
    page.once("dialog", lambda question: question.accept())
    press("Remove")
    shows("Removed sign")
    assert not console.files.load().signs


def test_yesterday_is_scrubbed_through_and_an_alarm_is_acknowledged(console):
    page, press, shows = console.page, console.press, console.shows

    def worst_delay_is(seconds):
        most = "const map = fingerpost.map; "
        most += "Math.max(...map.seconds.map((s, at) => s - map.links.free_s[at]))"
        end = time.monotonic() + 60
        while abs(page.evaluate(most) - seconds) > 1:
            assert time.monotonic() < end

    with console.files.settings.open("a") as file:
        file.write("oops")
    page.click("#zoom-all")
    page.click("#tab-past")
    shows("8th Street")
    shows("08:00", "#step-time")
    worst_delay_is(200)
    console.picture("history")
    page.locator("#step").press("ArrowLeft")
    shows("07:00", "#step-time")
    worst_delay_is(0)

    page.click("#tab-alarms")
    press("Acknowledge")
    shows("Acknowledged")
    console.picture("alarms")
