"""What tests share: things that may be missing, and the command line."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from fingerpost_central.model.errors import InputError
from fingerpost_tools.emulator.micropython import find_micropython

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "fingerpost_tools"]


def need(present, what):
    """Skip without `what`; in CI, where everything is installed, fail."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def shared(name):
    path = Path(os.environ.get("FINGERPOST_DATA", ROOT.parent / "shared" / "data")) / name
    need(path.exists(), f"{name} in $FINGERPOST_DATA")
    return path


def micropython():
    try:
        return find_micropython()
    except InputError:
        return need(False, "MicroPython's unix port")


def wait_until(condition, most_s=60):
    end = time.monotonic() + most_s
    while not (value := condition()):
        assert time.monotonic() < end, "it did not happen in time"
        time.sleep(0.02)
    return value


def fingerpost(*arguments, status=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def fingerpost_json(*arguments, **options):
    return json.loads(fingerpost(*arguments, "--json", **options).stdout)
