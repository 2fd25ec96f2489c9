"""The study tutorial's commands, run as they are written: for its picture, and for a test."""

import contextlib
import sys
import tempfile
from pathlib import Path

from tests.support.browser import new_page
from tests.support.manual import commands, follow


def follow_tutorial(folder, **more):
    """`more` adds arguments to a command, by its name. Returns what each printed."""
    with contextlib.chdir(folder):
        return {
            (name := command.split()[1]): follow(command, *more.get(name, ()))
            for command in commands("docs/tutorial-study.md")
        }


def draw(path):
    with tempfile.TemporaryDirectory() as folder:
        follow_tutorial(folder)
        with new_page(1000, 900) as page:
            page.goto(Path(folder, "mytown/study/comparison/report.html").as_uri())
            end = page.get_by_text("The hardware that it needs").bounding_box()["y"]
            page.screenshot(
                path=path, full_page=True, clip={"x": 0, "y": 0, "width": 1000, "height": end - 10}
            )


if __name__ == "__main__":
    draw(Path(sys.argv[1]))
