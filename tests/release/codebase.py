"""Each release, which runs in processes of its own, and today's code, which is run alike."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support import ROOT, fingerpost, need

FIRST, SECOND = "0.1.0", "0.2.0"
COMMITS = {  # oldest first
    FIRST: "6a9e25430fa5dbf6b239e218f95c0a449d79e224",
    SECOND: "b7d9c6a256877f77698751fd773f26cda7c289c7",
}
SCRIPTS = Path(__file__).with_name("scripts")

from_the_second = pytest.mark.parametrize("release", list(COMMITS)[1:], indirect=True)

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
        self._printed = {}

    def python(self, *arguments, **options):
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(
            command, env=self.environment, capture_output=True, text=True, **options
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def script(self, name, *arguments):
        """What it prints, which depends only on its arguments."""
        if (key := (name, *arguments)) not in self._printed:
            self._printed[key] = self.python(SCRIPTS / name, *arguments)
        return json.loads(self._printed[key])

    def commands(self, folder, lines):
        """Each command line's outcome, by that line. They run in order, in `folder`."""
        return dict(zip(lines, self._run(folder, lines), strict=True))

    def results(self, folder, *lines):
        """The JSON result of each command line."""
        outcomes = self.commands(folder, [f"{line} --json" for line in lines])
        return [outcome.json() for outcome in outcomes.values()]

    def check_imports(self, *packages):
        """Were both sides to import the same code, every comparison would pass."""
        for name, origin in self.script("package_origins.py", *packages).items():
            assert Path(origin).is_relative_to(self.root), f"{name} comes from {origin}"


class Today(Codebase):
    def _run(self, folder, lines):
        for line in lines:
            done = fingerpost(*shlex.split(line), cwd=folder, status=None)
            yield Outcome(done.returncode, done.stdout, done.stderr)


class Release(Codebase):
    def __init__(self, root, version):
        super().__init__(root)
        self.version = version
        self.environment["PYTHONPATH"] += f"{os.pathsep}{SCRIPTS.with_name('stand_ins')}"
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)  # or every process would compile it

    def since(self, version):
        """Whether it is that release or a later one."""
        return list(COMMITS).index(self.version) >= list(COMMITS).index(version)

    def its(self, additions):
        """All that it has of `additions`, which are listed by the release that brought them."""
        return [each for version, some in additions.items() if self.since(version) for each in some]

    def _run(self, folder, lines):
        with tempfile.TemporaryDirectory() as temporary:
            report = Path(temporary, "outcomes.json")
            self.python(SCRIPTS / "run_commands.py", report, *lines, cwd=folder)
            return [Outcome(*outcome) for outcome in json.loads(report.read_text())]


def unpack(commit, folder):
    try:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True).stdout
    except FileNotFoundError:
        archive = b""
    need(archive, f"git, and commit {commit[:7]} in this clone")
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
