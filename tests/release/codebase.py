"""The release and today's code, each run in a process of its own, in the same way."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from tests.support import ROOT, need

COMMIT = "6a9e25430fa5dbf6b239e218f95c0a449d79e224"
SCRIPTS = Path(__file__).with_name("scripts")

_SOURCES = ("protocol", "firmware", "central", "tools")


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str

    def json(self):
        """Status 1 is an answer too: there are alarms, or there is no route."""
        assert self.status in (0, 1), self.stderr
        assert self.stdout, self.stderr
        return json.loads(self.stdout)


class Codebase:
    def __init__(self, root):
        self.root = root
        # An editable install may be of another checkout, so neither side relies on it.
        path = os.pathsep.join(str(root / source) for source in _SOURCES)
        self.environment = os.environ | {"PYTHONPATH": path}

    def python(self, *arguments, **options):
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(
            command, env=self.environment, capture_output=True, text=True, **options
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def script(self, name, *arguments):
        return json.loads(self.python(SCRIPTS / name, *arguments))

    def commands(self, folder, lines):
        """Each command line's outcome, by that line. They run in order, in `folder`."""
        with tempfile.TemporaryDirectory() as temporary:
            report = Path(temporary, "outcomes.json")
            self.python(SCRIPTS / "run_commands.py", report, *lines, cwd=folder)
            outcomes = json.loads(report.read_text())
        return {line: Outcome(*outcome) for line, outcome in zip(lines, outcomes, strict=True)}

    def results(self, folder, *lines):
        """The JSON result of each command line."""
        outcomes = self.commands(folder, [f"{line} --json" for line in lines])
        return [outcome.json() for outcome in outcomes.values()]

    def check_imports(self, *packages):
        """Were both sides to import the same code, every comparison would pass."""
        for name, origin in self.script("package_origins.py", *packages).items():
            assert Path(origin).is_relative_to(self.root), f"{name} comes from {origin}"


def unpack_release(folder):
    try:
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True).stdout
    except FileNotFoundError:
        archive = b""
    need(archive, f"git, and commit {COMMIT[:7]} in this clone")
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    # Compiled once here, since the environment may forbid each process to keep its bytecode.
    Codebase(folder).python("-m", "compileall", "-q", *_SOURCES, cwd=folder)
