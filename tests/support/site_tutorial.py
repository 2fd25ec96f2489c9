"""The pictures of docs/tutorial-site.md."""

import contextlib
import shlex
import tempfile
from pathlib import Path

from tests.support import ROOT, fingerpost
from tests.support.browser import new_page, running_site
from tests.support.manual import commands

_HOUR_MS = 50_000  # at 100 times real time, with some to spare


def draw_pictures(folder: Path) -> None:
    for command in commands("docs/tutorial-site.md")[:4]:
        fingerpost(*shlex.split(command)[1:])
    with running_site(Path("campus")) as link, new_page(1180, 760) as page:

        def shoot(name: str, words: str) -> None:
            page.get_by_text(words).first.wait_for()
            page.wait_for_timeout(1500)
            page.screenshot(path=folder / f"site-{name}.png")

        def search(place: str, button: str) -> None:
            page.click("#tab-look")
            page.fill("#find", place)
            page.keyboard.press("Enter")
            page.wait_for_timeout(1000)
            page.get_by_role("button", name=button).click()

        page.goto(link)
        page.select_option("#speed", "100")
        page.wait_for_timeout(2 * _HOUR_MS)
        page.select_option("#speed", "1")
        search("Bridge Road", "Close this road")
        page.select_option("[name=when]", "later")
        shoot("closure", "Diversion")
        page.click("#zoom-all")
        page.click("#tab-past")
        page.get_by_role("button", name="Day after").click()
        shoot("history", "Busiest")
        search("Bridge Road & Damson Street", "Its junction")
        shoot("signal", "Gap-out")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        draw_pictures(ROOT.absolute() / "docs/pictures")
