"""The demo's console in a real browser: for the README's picture, and for tests."""

import contextlib
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from fingerpost_central.model.errors import InputError

if TYPE_CHECKING:
    from playwright.sync_api import Page

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
_REVEALED_MS = 180_000


def find_chromium() -> str | None:
    return next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )


@contextlib.contextmanager
def running_demo(*arguments: str, name: str = "demo") -> Iterator[str]:
    """Yields its link. `name` may be any command that serves the console."""
    command = [sys.executable, "-m", "fingerpost_tools", name, "--port", "0", *arguments]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as demo:
        try:
            said = ""
            for line in demo.stderr or ():
                if link := re.search(r"http://\S+", said := said + line):
                    yield link[0]
                    return
            raise InputError(f"The demo did not start. {said[-500:]}")
        finally:
            demo.terminate()
            demo.communicate()


@contextlib.contextmanager
def running_site(folder: Path) -> Iterator[str]:
    """Yields the link, with the token, of `run --emulate`."""
    with running_demo(str(folder), "--emulate", name="run") as link:
        yield f"{link}#token={(folder / 'site.token').read_text().strip()}"


def click_link(page: "Page", link_id: str, share: float = 0.7) -> None:
    place = "([id, share]) => fingerpost.map.along(fingerpost.map.indexOf(id), share)"
    x, y = page.evaluate(place, [link_id, share])
    page.click("#overlay", position={"x": x, "y": y})


@contextlib.contextmanager
def new_page(width: int, height: int) -> Iterator["Page"]:
    from playwright.sync_api import sync_playwright

    if not (chromium := find_chromium()):
        raise InputError("Chromium is not on PATH. Install it, as in `apt install chromium`.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET)
        yield browser.new_page(viewport={"width": width, "height": height})
        browser.close()


def take_screenshot(path: Path) -> None:
    """The built-in town, once guided vehicles are going round its slow road."""
    with running_demo() as link, new_page(1280, 760) as page:
        page.goto(link)
        page.select_option("#speed", "30")
        page.get_by_text("now go round").wait_for(timeout=_REVEALED_MS)
        page.wait_for_timeout(4000)
        page.screenshot(path=path)


if __name__ == "__main__":
    take_screenshot(Path(sys.argv[1]))
