"""The commands in the manual's `sh` blocks, and running one without starting Python again."""

import os
import re
import shlex
import sys
from unittest import mock

from typer.testing import CliRunner

from fingerpost_tools.cli.main import app
from tests.support import ROOT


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
    words += map(str, more)
    with mock.patch.object(sys, "argv", [program, *words]):  # a report quotes its command
        done = CliRunner().invoke(app, words)
    assert done.exit_code == 0, (command, done.output, done.exception)
    return done.output
