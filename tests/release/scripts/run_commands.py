"""Run command lines as `python -m fingerpost_tools` does, but pay for the imports only once.

usage: run_commands.py REPORT LINE...
"""

import contextlib
import io
import json
import runpy
import shlex
import sys
from pathlib import Path


def run(line):
    stdout, stderr, status = io.StringIO(), io.StringIO(), 0
    sys.argv = ["fingerpost", *shlex.split(line)]
    with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
        try:
            runpy.run_module("fingerpost_tools", run_name="__main__")
        except SystemExit as stop:
            status = int(stop.code or 0)
    return status, stdout.getvalue(), stderr.getvalue()


if __name__ == "__main__":
    report, *lines = sys.argv[1:]
    Path(report).write_text(json.dumps([run(line) for line in lines]))
