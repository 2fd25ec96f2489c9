"""The demo's console in Chromium."""

import socket
from functools import partial
from urllib.parse import urlsplit

import httpx
import pytest

from tests.support import need
from tests.support.browser import click_link, find_chromium, new_page, running_demo

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def link():
    with running_demo("--seed", "2") as link:
        yield link


def test_plan_a_route_close_a_link_and_see_the_route_and_the_reply_change(link):
    need(find_chromium(), "Chromium")
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    problems, hosts = [], set()
    with new_page(1280, 760) as page:
        page.on(
            "console", lambda said: said.type in ("error", "warning") and problems.append(said.text)
        )
        page.on("pageerror", problems.append)
        page.on("request", lambda request: hosts.add(urlsplit(request.url).netloc))

        click = partial(click_link, page)
        page.goto(link)
        expect(page.locator("#figures")).to_contain_text("boards up")
        assert "token" not in page.url
        page.click("#tab-route")
        click("A2-B2")
        expect(page.locator("#panel")).to_contain_text("Now click where to")
        click("D2-E2")
        expect(page.locator("#reply-links")).to_contain_text("A2-B2, B2-C2, C2-D2, D2-E2")
        expect(page.locator("#route-links")).to_have_text("Birch Road")

        page.click("#tab-look")
        click("B2-C2")
        page.get_by_role("button", name="Close this road").click()
        page.get_by_role("button", name="Confirm closure").click()
        expect(page.get_by_role("button", name="Reopen")).to_be_visible()
        page.click("#tab-route")
        expect(page.locator("#route-links")).to_contain_text("→")
        expect(page.locator(".display")).to_contain_text("Road closed")
        expect(page.locator("#reply-links")).not_to_contain_text("B2-C2")

        page.click("#tab-messages")
        click("B2-C2")
        page.fill("[name=text]", "<img src=x onerror=alert(1)>")
        page.get_by_role("button", name="Post").click()
        expect(page.locator("#panel")).to_contain_text("Warning: <img src=x onerror=alert(1)>")
        page.click("#tab-look")
        for name, words in (("Its beacon", "Latest uplinks"), ("Its junction", "Veh/h")):
            click("B2-C2")
            page.get_by_role("button", name=name).click()
            expect(page.locator("#panel")).to_contain_text(words)
        page.locator("#ahead").fill("30")
        expect(page.locator("#when")).to_have_text("In 30 min")
        page.click("#pause")
        expect(page.locator("#pause")).to_have_text("Play")
        page.click("#pause")
        expect(page.locator("#pause")).to_have_text("Pause")
        assert page.locator("#panel img").count() == 0
    assert problems == []
    assert hosts - {""} == {urlsplit(link).netloc}


def test_clients_that_stall_hold_up_neither_the_central_nor_other_clients(link):
    address = urlsplit(link)
    stalled = [socket.create_connection((address.hostname, address.port)) for _ in range(60)]
    for number, client in enumerate(stalled):
        whole = b"GET /api/v1/network HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n" * 20
        client.sendall(whole if number % 10 == 0 else whole[:20])  # and never reads
    seen = set()
    with httpx.Client(base_url=f"http://{address.netloc}", timeout=60, trust_env=False) as api:
        while len(seen) < 2:
            seen.add(api.get("/api/v1/status").json()["looked"])
        assert api.get("/health").json() == {"status": "ok"}
    for client in stalled:
        client.close()
