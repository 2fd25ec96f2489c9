"""The study tutorial's commands, run as they are written: for its picture, and for a test."""

import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from tests.support import ROOT, fingerpost
from tests.support.browser import new_page


def follow_tutorial(folder, **more):
    """`more` adds arguments to a command, by its name. Returns what each printed."""
    shutil.copytree(ROOT / "examples/study", folder, dirs_exist_ok=True)
    text = (ROOT / "docs/tutorial-study.md").read_text(encoding="utf-8")
    commands = map(shlex.split, re.findall(r"^    fingerpost (.*)$", text, re.MULTILINE))
    return {words[0]: fingerpost(*words, *more.get(words[0], ()), cwd=folder) for words in commands}


def draw(path):
    with tempfile.TemporaryDirectory() as folder:
        follow_tutorial(folder)
        with new_page(1000, 900) as page:
            page.goto(Path(folder, "comparison/report.html").as_uri())
            end = page.get_by_text("The hardware that it needs").bounding_box()["y"]
            page.screenshot(
                path=path, full_page=True, clip={"x": 0, "y": 0, "width": 1000, "height": end - 10}
            )


if __name__ == "__main__":
    draw(Path(sys.argv[1]))
