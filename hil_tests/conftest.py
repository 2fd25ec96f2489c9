"""Black-box tests over serial ports. docs/bench.md explains the targets and their options."""

import os
import platform
from pathlib import Path

import pytest

from fingerpost_central.model.errors import InputError
from fingerpost_firmware import VERSION
from fingerpost_tools.cli.questions import choose_port
from hil_tests import targets, usb
from hil_tests.bench import Bench

SLOW_TARGET_TIMEOUT_S = 1200
REPORT = pytest.StashKey[dict]()


def pytest_addoption(parser):
    add = parser.getgroup("fingerpost").addoption
    add("--target", action="append", choices=list(targets.BY_NAME), help="what to test; repeatable")
    add("--port", help="usb: a board's USB port, or auto; or else micropython, or chip")
    add("--uf2", type=Path, default=os.environ.get("FINGERPOST_UF2"), help="MicroPython for a Pico")
    add("--line-port", help="board: the adapter on its line")
    add("--ir-port", help="board: the adapter on its IR side")
    add("--site", type=Path, help="board: the site that it was flashed from")
    add("--beacon", type=int, default=1, help="board: its id in that site")
    add("--power-command", help="board: a shell command that cuts and restores its power")
    add("--detector-rts", action="store_true", help="board: the IR adapter's RTS is its detector")


def pytest_configure(config):
    config.addinivalue_line("markers", "compiled: it needs a target that runs a bundle")


def pytest_generate_tests(metafunc):
    if "target" in metafunc.fixturenames:
        options = metafunc.config.option
        usual = ["emulator", "micropython"] + ["chip"] * bool(options.uf2)
        names = options.target or (
            ["usb"] if options.port else ["board"] if options.line_port else usual
        )
        if metafunc.definition.get_closest_marker("compiled"):
            names = [name for name in names if name != "emulator"]
        slow = pytest.mark.timeout(SLOW_TARGET_TIMEOUT_S)
        params = [pytest.param(name, marks=[slow] * (name in ("chip", "usb"))) for name in names]
        metafunc.parametrize("target", params, indirect=True)


def pytest_terminal_summary(terminalreporter, config):
    """A report to share. It names no port, path or key."""
    if REPORT not in config.stash:
        return
    stats, rows = terminalreporter.stats, dict(config.stash[REPORT])
    for report in stats.get("passed", []):
        rows |= dict(report.user_properties)
    outcomes = [kind for kind in ("passed", "failed", "error", "skipped") if kind in stats]
    rows["tests"] = ", ".join(f"{len(stats[kind])} {kind}" for kind in outcomes)
    terminalreporter.section("Fingerpost bench report")
    for name, value in rows.items():
        terminalreporter.line(f"{name:12} {value}")
    for kind in set(outcomes) - {"passed"}:
        for report in stats[kind]:
            terminalreporter.line(f"{kind:12} {report.nodeid.partition('::')[2]}")


@pytest.fixture(scope="session")
def usb_board(pytestconfig):
    options = pytestconfig.option
    try:
        options.port = choose_port() if options.port in (None, "auto") else options.port
        board = usb.open_board(options)
    except InputError as error:
        pytest.exit(str(error), 2)
    with board:
        host = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
        pytestconfig.stash[REPORT] = {
            "Fingerpost": VERSION,
            "board": board.description,
            "host": host,
        }
        yield board


@pytest.fixture
def target(request, tmp_path):
    more = [request.getfixturevalue("usb_board")] if request.param == "usb" else []
    with targets.BY_NAME[request.param](request.config.option, tmp_path, *more) as target:
        yield target


@pytest.fixture
def bench(target):
    """A beacon, just reset. Whatever the test does, it must end with no fault logged."""
    target.start("beacon")
    with Bench(target) as bench:
        yield bench
        assert bench.health()["last_fault"] == ""
