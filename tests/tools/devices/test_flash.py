"""`fingerpost flash`, into a folder and on to a mock board that runs real MicroPython."""

import contextlib
import json
import os
import select
import stat
import subprocess
import threading
import time
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import read_keys
from fingerpost_tools.cli.main import app
from fingerpost_tools.devices import repl
from fingerpost_tools.devices.bundle import make_bundle
from fingerpost_tools.emulator.ports import open_pty
from tests.support import ROOT, fingerpost, micropython


@pytest.fixture
def site(tmp_path):
    files = SiteFiles.at(tmp_path / "site")
    files.create(plan_site(make_town(4), 3))
    return files


class MockBoard:
    def __init__(self, folder):
        self.root, self._calls = folder / "board", folder / "calls"
        self.root.mkdir()

    @contextlib.contextmanager
    def plugged_in(self, platform="rp2", machine="Pico with RP2040", version="1.28.0", commands=-1):
        (ours, host), (other, board) = open_pty(), open_pty()
        self._calls.write_text("")
        script = [
            ROOT / "tests/support/pretend_board.py",
            os.ttyname(board),
            platform,
            machine,
            version,
        ]
        process = subprocess.Popen(
            [micropython(), *script, str(commands), self._calls], cwd=self.root
        )

        def relay():
            while process.poll() is None:
                for source in select.select([ours, other], [], [], 0.02)[0]:
                    os.write(ours + other - source, os.read(source, 4096))

        thread = threading.Thread(target=relay)
        thread.start()
        try:
            yield os.ttyname(host)
            time.sleep(0.2)
        finally:
            process.kill()
            thread.join()
            for descriptor in (ours, host, other, board):
                os.close(descriptor)

    def flash(self, *arguments, **board):
        with self.plugged_in(**board) as port:
            done = CliRunner().invoke(app, ["flash", *map(str, arguments), "--port", port])
        if done.exception:
            raise done.exception
        return done.output

    def calls(self):
        return self._calls.read_text().splitlines()

    def data(self, name):
        return json.loads((self.root / "fingerpost" / name).read_text())

    def files(self):
        return {p: p.read_bytes() for p in self.root.rglob("*") if p.is_file()}


@pytest.fixture
def board(tmp_path):
    return MockBoard(tmp_path)


def test_a_bundle_has_only_its_roles_modules_compiled():
    beacon, vehicle = make_bundle("beacon", "pico").code, make_bundle("vehicle", "esp32").code
    assert all(name.endswith(".mpy") and data[:2] == b"M\x06" for name, data in beacon.items())
    only_beacon = {name.partition("/")[2][:-4] for name in beacon.keys() - vehicle.keys()}
    assert only_beacon >= {"beacon/role", "boards/pico", "runtime/station", "table", "runtime/log"}
    only_vehicle = {name.partition("/")[2][:-4] for name in vehicle.keys() - beacon.keys()}
    assert only_vehicle >= {"vehicle/role", "boards/esp32", "vehicle/display"}


def test_output_keeps_the_key_private_and_out_of_sight(site, tmp_path):
    old = read_keys(site.keys)
    done = fingerpost(
        "flash", site.settings, "--beacon", 2, "--output", tmp_path / "out", "--new-key"
    )
    new, key_file = read_keys(site.keys), tmp_path / "out/fingerpost/key.json"
    assert [board for board in old if old[board] != new[board]] == [2]
    assert json.loads(key_file.read_text())["key"] == new[2].hex()
    assert new[2].hex() not in done.stdout + done.stderr
    assert {stat.S_IMODE(path.stat().st_mode) for path in (key_file, site.keys)} == {0o600}


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (("--pin", "line_tx=4"), "GPIO 4 is given to line_tx and ir_tx"),
        (("--detectors", "0"), "line_tx and detector 0"),
        (("--pin", "led=60"), "does not exist"),
        (("--pin", "line_tx=8"), "TX and RX of one UART"),
    ],
)
def test_pins_that_cannot_work_are_refused(tmp_path, option, message):
    assert (
        message
        in fingerpost("flash", "--role", "vehicle", "--output", tmp_path, *option, status=2).stderr
    )
    assert not list(tmp_path.iterdir())


def test_flashing_again_keeps_the_log_the_pins_and_the_users_own_program(site, board):
    (board.root / "main.py").write_text("print('mine')")
    board.flash(site.settings, "--beacon", 1, "--pin", "led=GP15", "--detectors", "11,12")
    (board.root / "fingerpost/log0").write_bytes(b"records")
    (board.root / "fingerpost-0ld").mkdir()
    output = board.flash(site.settings, "--beacon", 1, "--new-key")
    key = read_keys(site.keys)[1].hex()
    assert board.data("key.json")["key"] == key
    assert key not in output
    assert (board.data("board.json")["pins"], board.data("board.json")["detector_pins"]) == (
        {"led": 15},
        [11, 12],
    )
    assert (board.root / "fingerpost/log0").read_bytes() == b"records"
    assert (board.root / "main.before-fingerpost.py").read_text() == "print('mine')"
    assert [p.name for p in board.root.glob("fingerpost-*")] == [
        make_bundle("beacon", "pico").folder
    ]
    calls = board.calls()
    after_first = calls[calls.index("watchdog 8000") :]
    assert after_first.count("feed") >= after_first.count("command") - 1
    assert calls[-1] == "reset"


def test_a_log_is_not_handed_to_another_beacon(site, board):
    board.flash(site.settings, "--beacon", 1)
    for name in ("log0", "table"):
        (board.root / "fingerpost" / name).write_bytes(b"old")
    with pytest.raises(InputError, match=r"was board 1.*--forget"):
        board.flash(site.settings, "--beacon", 2)
    board.flash(site.settings, "--beacon", 2, "--forget")
    assert sorted(p.name for p in (board.root / "fingerpost").iterdir()) == [
        "board.json",
        "key.json",
    ]


def test_unplugging_or_a_bad_pin_leaves_the_old_firmware_and_key(site, board, monkeypatch):
    board.flash("--role", "vehicle", "--to", "3-40")
    before, keys = board.files(), read_keys(site.keys)
    monkeypatch.setattr(repl, "_PATIENCE_S", 1)
    with pytest.raises(InputError, match="stopped answering"):
        board.flash(site.settings, "--beacon", 1, "--new-key", commands=30)
    with pytest.raises(InputError, match="invalid pin"):
        board.flash(site.settings, "--beacon", 1, "--new-key", "--pin", "led=45")
    assert before.items() <= board.files().items()
    assert read_keys(site.keys) == keys


def test_esp32_uses_uarts_other_than_the_repls_and_a_carrier_when_slow(site, board):
    options = {"platform": "esp32", "machine": "Generic ESP32 module with ESP32"}
    board.flash(site.settings, "--beacon", 1, "--ir-baud", 2400, **options)
    assert {"uart 1 9600 26 25 1024", "uart 2 2400 33 32 1024", "pwm 18 38000"} <= set(
        board.calls()
    )


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ({"version": "1.19.1"}, r"micropython 1\.19.*micropython\.org/download.*BOOTSEL"),
        ({"platform": "pyboard"}, "Use a Pico or an ESP32"),
        ({"platform": "esp32", "machine": "A module with ESP32S3"}, "--pin for line_tx"),
    ],
)
def test_boards_that_will_not_do(site, board, kind, message):
    with pytest.raises(InputError, match=message):
        board.flash(site.settings, "--beacon", 1, **kind)
    assert not board.files()


def test_the_rs485_driver_stays_on_until_the_last_stop_bit(site, board):
    board.flash(site.settings, "--beacon", 1)
    with board.plugged_in() as port, contextlib.closing(repl.Repl(port)) as prompt:
        prompt.enter()
        prompt.run(make_bundle("beacon", "pico").imports)
        prompt.run("f = loop.Flash('fingerpost'); b = open_board(descriptor, f, loop.Config(f))")
        prompt.run("b.line.write(bytes(96)); b.rest(300)")
    changes = [call.split()[2:] for call in board.calls() if call.startswith("pin 2 ")]
    assert [level for level, _ in changes] == ["0", "1", "0"]
    assert int(changes[2][1]) - int(changes[1][1]) >= 100_000  # 96 bytes at 9600 baud


@pytest.mark.parametrize(
    ("vendors", "outcome"),
    [
        ([0x0403, 0x2E8A, 0x0403], "port1"),
        ([None, 0x10C4], "port1"),
        ([0x10C4, 0x0403], "Several"),
        ([], "No board"),
    ],
)
def test_finding_the_board_among_adapters(monkeypatch, vendors, outcome):
    ports = [SimpleNamespace(device=f"port{n}", vid=vid) for n, vid in enumerate(vendors)]
    monkeypatch.setattr(repl.list_ports, "comports", lambda: ports)
    try:
        found = repl.find_port()
    except InputError as error:
        found = str(error)
    assert found.startswith(outcome)
