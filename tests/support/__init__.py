"""What tests share: things that may be missing, and the command line."""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from fingerpost_central.model.errors import InputError
from fingerpost_tools.emulator.micropython import find_micropython
from tests.support.in_process import run_in_process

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


def wait_until(condition, what="it to happen", most_s=90):
    """Looks less and less often, so that a long wait takes little from the other tests."""
    end, pause_s = time.monotonic() + most_s, 0.02
    while not (value := condition()):
        assert time.monotonic() < end, f"waited {most_s} s for {what}"
        time.sleep(pause_s := min(1.2 * pause_s, 0.25))
    return value


def fingerpost(*arguments, status=0, apart=False, env=None, cwd=".", input=""):
    """Runs it in this process, unless it is to be `apart` or to have an `env` of its own.

    `status` None takes any.
    """
    words = list(map(str, arguments))
    if apart or env:
        options = {"env": env, "cwd": cwd, "input": input}
        done = subprocess.run([*COMMAND, *words], capture_output=True, text=True, **options)
    else:
        done = run_in_process(words, cwd, input)
    assert "Traceback" not in done.stderr, done.stderr
    assert status in (None, done.returncode), done.stderr
    return done


def fingerpost_json(*arguments, **options):
    return json.loads(fingerpost(*arguments, "--json", **options).stdout)


@contextlib.contextmanager
def running(*arguments):
    """A command that runs until it is stopped. Afterwards, its `output` has what was not read."""
    command, pipe = [*COMMAND, *map(str, arguments)], subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()
            process.output = process.communicate(timeout=20)
    assert process.returncode == 0, process.output
    assert "Traceback" not in process.output[1]
