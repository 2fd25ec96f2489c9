"""Black-box tests over serial ports. docs/bench.md explains the targets and their options."""

import os
from pathlib import Path

import pytest

from hil_tests import targets
from hil_tests.bench import Bench

SLOW_TARGET_TIMEOUT_S = 3600


def pytest_addoption(parser):
    add = parser.getgroup("fingerpost").addoption
    add("--target", action="append", choices=list(targets.BY_NAME), help="what to test; repeatable")
    add("--uf2", type=Path, default=os.environ.get("FINGERPOST_UF2"), help="MicroPython for a Pico")
    add("--line-port", help="board: the adapter on its line")
    add("--ir-port", help="board: the adapter on its IR side")
    add("--site", type=Path, help="board: the site that it was flashed from")
    add("--beacon", type=int, default=1, help="board: its id in that site")
    add("--power-command", help="board: a shell command that cuts and restores its power")
    add("--detector-rts", action="store_true", help="board: the IR adapter's RTS is its detector")


def pytest_generate_tests(metafunc):
    if "target" in metafunc.fixturenames:
        options = metafunc.config.option
        usual = ["emulator", "micropython"] + ["chip"] * bool(options.uf2)
        names = options.target or (["board"] if options.line_port else usual)
        slow = pytest.mark.timeout(SLOW_TARGET_TIMEOUT_S)
        params = [pytest.param(name, marks=[slow] * (name == "chip")) for name in names]
        metafunc.parametrize("target", params, indirect=True)


@pytest.fixture
def target(request, tmp_path):
    with targets.BY_NAME[request.param](request.config.option, tmp_path) as target:
        yield target


@pytest.fixture
def bench(target):
    """A beacon, just reset. Whatever the test does, it must end with no fault logged."""
    target.start("beacon")
    with Bench(target) as bench:
        yield bench
        assert bench.health()["last_fault"] == ""
