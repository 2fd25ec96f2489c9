"""The commands in the manual's `sh` blocks, and running one without starting Python again."""

import os
import re
import shlex

from tests.support import ROOT, fingerpost


def commands(page: str) -> list[str]:
    text = (ROOT / page).read_text(encoding="utf-8").replace("\\\n", "")
    return "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines()


def follow(command: str, *more: object) -> str:
    """Returns what it printed. `more` are further arguments, which override its own."""
    program, *words = shlex.split(command)
    if program == "cd":
        os.chdir(*words)
        return ""
    assert program == "fingerpost", command
    done = fingerpost(*words, *more)
    return done.stderr + done.stdout
