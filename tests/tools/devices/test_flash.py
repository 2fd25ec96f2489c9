"""`fingerpost flash`, into a folder and on to a mock board that runs real MicroPython."""

import contextlib
import io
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
from fingerpost_tools.cli import questions
from fingerpost_tools.cli.main import app
from fingerpost_tools.devices import bundle, repl
from fingerpost_tools.devices.bundle import make_bundle
from fingerpost_tools.emulator.ports import open_pty
from tests.support import ROOT, fingerpost, micropython


@pytest.fixture
def site(tmp_path):
    files = SiteFiles.at(tmp_path / "site")
    files.create(plan_site(make_town(4), 3, signals=True))
    return files


class MockBoard:
    def __init__(self, folder):
        self.root, self._calls = folder / "board", folder / "calls"
        self.root.mkdir()

    @contextlib.contextmanager
    def plugged_in(
        self, platform="rp2", machine="Pico with RP2040", version="1.28.0", commands=-1, deaf_s=0
    ):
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
            first = []
            while process.poll() is None:
                for source in select.select([ours, other], [], [], 0.02)[0]:
                    data = os.read(source, 4096)
                    first.append(first[0] if first else time.monotonic())
                    if time.monotonic() >= first[0] + deaf_s:  # as when opening the port resets it
                        os.write(ours + other - source, data)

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

    def flash(self, *arguments, typed=None, **board):
        with self.plugged_in(**board) as port:
            done = CliRunner().invoke(app, ["flash", *map(str, arguments), "--port", port], typed)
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


def into_folder(folder, *arguments, typed=None):
    done = CliRunner().invoke(app, ["flash", *map(str, arguments), "--output", folder], typed)
    if done.exception:
        raise done.exception
    return done.output


def a_signal(site):
    board = next(iter(site.load().signals))
    return site.settings, "--signal", board


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--pin line_tx=4", "GPIO 4 is given to line_tx and ir_tx"),
        ("--detectors 0", "line_tx and detector 0"),
        ("--pin led=30", "does not exist"),
        ("--detectors 24", "supply, LED or radio"),
        ("--detectors 25", "supply, LED or radio"),
        ("--pin line_tx=8", "TX and RX of one UART"),
        ("--pin line_tx=8 --pin line_rx=9", "not the same"),
        ("--pin line_tx=14 --pin line_rx=15", "TX and RX of one UART"),
        ("--ir-baud 2400 --detectors 6", "carrier and detector 0"),
        ("--board esp32 --detectors 11", "GPIO 11 cannot be detector 0.*flash chip"),
        ("--board esp32 --usb --pin carrier=6", "flash chip"),
        ("--board esp32 --pin ir_rx=3", "REPL"),
        ("--board esp32 --pin led=34", "input only"),
        ("--board esp32 --oled 21,39", "input only"),
        ("--board esp32 --pin led=24", "does not exist"),
        ("--board esp32s3 --pin line_tx=26", "flash chip"),
        ("--board esp32s3 --pin led=19", "USB"),
        ("--board esp32s3 --pin led=23", "does not exist"),
        ("--board esp32c3 --detectors 14", "flash chip"),
        ("--board esp32c3 --pin led=22", "does not exist"),
        ("--board esp32c3 --pin line_tx=1", "no UART for the line"),
    ],
)
def test_pins_that_cannot_work_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        into_folder(tmp_path, "--role", "vehicle", *options.split())
    assert not list(tmp_path.iterdir())


def test_lamps_on_an_esp32s_flash_pins_are_refused_and_risky_pins_are_named(site, tmp_path):
    with pytest.raises(InputError, match=r"GPIO 7 cannot be lamp 0.*flash chip"):
        into_folder(tmp_path / "out", *a_signal(site), "--board", "esp32", "--lamps", "7,8,9")
    options = ("--board", "esp32", "--lamps", "21,22,23", "--detectors", "34")
    output = into_folder(tmp_path / "out", *a_signal(site), *options)
    assert "no pull-up" in output
    assert "/OE" in output
    assert "note" not in into_folder(tmp_path / "out", *a_signal(site), "--lamps", "7,8,9,11")


@pytest.mark.parametrize(
    ("machine", "kind", "uarts"),
    [
        ("Generic ESP32S3 module with ESP32S3", "esp32s3", ["1 9600 17 18", "2 115200 4 5"]),
        ("ESP32C3 module with ESP32-C3", "esp32c3", ["1 115200 4 5"]),
        ("TinyPICO with ESP32-PICO-D4", "esp32", ["1 9600 26 25", "2 115200 33 32"]),
    ],
)
def test_each_esp32_starts_on_its_usual_pins(site, board, machine, kind, uarts):
    output = board.flash(site.settings, "--beacon", 1, platform="esp32", machine=machine)
    assert f"({kind})" in output
    assert "note" not in output
    assert [call[5:-4] for call in board.calls() if call.startswith("uart")] == uarts


@pytest.mark.slow
def test_lamps_and_an_oled_are_tried_before_the_switch(site, board):
    with pytest.raises(InputError, match="invalid pin"):
        board.flash(*a_signal(site), "--lamps", "13,14,15,16")
    with pytest.raises(InputError, match="stays high"):
        board.flash(*a_signal(site), "--usb", "--lamps", "18,19,20,21,22,26")
    assert not (board.root / "main.py").exists()
    sign = '\nsigns = [{ id = 902, link = "A1-B1", destinations = ["C1-D1"] }]\n'
    site.settings.write_text(site.settings.read_text() + sign)
    with pytest.raises(InputError, match="invalid pin"):
        board.flash(site.settings, "--sign", 902, "--oled", "13,14")
    assert "OLED" in board.flash(site.settings, "--sign", 902, "--oled", "20,21")


@pytest.mark.slow
def test_a_board_that_resets_when_its_port_opens_is_asked_again(site, board, monkeypatch):
    monkeypatch.setattr(repl, "PATIENCE_S", 3)
    board.flash(site.settings, "--beacon", 1, deaf_s=0.5)
    assert board.data("board.json")["id"] == 1


def test_nothing_is_compiled_while_a_watchdog_may_be_waiting(site, board, monkeypatch):
    compile_, calls_by_then = bundle._compile, []
    monkeypatch.setattr(
        bundle, "_compile", lambda *a: calls_by_then.extend(board.calls()) or compile_(*a)
    )
    make_bundle.cache_clear()
    board.flash(site.settings, "--beacon", 1)
    assert make_bundle.cache_info().misses
    assert calls_by_then == []


def test_a_port_in_use_is_refused(site, board):
    with board.plugged_in() as port, contextlib.closing(repl.Repl(port)):
        done = fingerpost("flash", site.settings, "--beacon", 1, "--port", port, status=2)
    assert "close any program" in done.stderr


@pytest.mark.slow
def test_only_a_bench_board_carries_the_code_that_takes_injected_input(site, board):
    def drivers():
        return {path.stem for path in board.root.glob("fingerpost-*/*/drivers/[a-z]*")}

    board.flash(site.settings, "--beacon", 1, "--usb")
    assert {"bench", "cable"} <= drivers()
    (board.root / "fingerpost/log0").write_bytes(b"made-up records")
    board.flash(site.settings, "--beacon", 1)
    assert not {"bench", "cable", "wifi"} & drivers()
    assert "link" not in board.data("board.json")
    assert not (board.root / "fingerpost/log0").exists()
    (board.root / "fingerpost/log0").write_bytes(b"real records")
    with pytest.raises(InputError, match="--forget"):
        board.flash(site.settings, "--beacon", 1, "--usb")


def test_a_wifi_password_goes_only_to_the_key_file(site, tmp_path, board):
    secret, beacon = "open sésame", (site.settings, "--beacon", 1, "--wifi")
    output = into_folder(tmp_path / "out", *beacon, typed=f"campus\n{secret}\n")
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert [path.name for path in files if secret.encode() in path.read_bytes()] == ["key.json"]
    assert secret not in output
    assert "socket://fingerpost-1.local:7000" in output
    with pytest.raises(InputError, match="FINGERPOST_WIFI_PASSWORD"):
        into_folder(tmp_path / "other", *beacon, "--ssid", "campus")
    with pytest.raises(InputError, match="has no Wi-Fi"):
        board.flash(*beacon, "--ssid", "campus", typed=secret)


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_unplugging_or_a_bad_pin_leaves_the_old_firmware_and_key(site, board, monkeypatch):
    board.flash("--role", "vehicle", "--to", "3-40")
    before, keys = board.files(), read_keys(site.keys)
    monkeypatch.setattr(repl, "PATIENCE_S", 1)
    with pytest.raises(InputError, match="stopped answering"):
        board.flash(site.settings, "--beacon", 1, "--new-key", commands=30)
    with pytest.raises(InputError, match="invalid pin"):
        board.flash(site.settings, "--beacon", 1, "--new-key", "--pin", "led=13")
    assert before.items() <= board.files().items()
    assert read_keys(site.keys) == keys


def test_esp32_uses_uarts_other_than_the_repls_and_a_carrier_when_slow(site, board):
    options = {"platform": "esp32", "machine": "Generic ESP32 module with ESP32"}
    board.flash(site.settings, "--beacon", 1, "--ir-baud", 2400, **options)
    assert {"uart 1 9600 26 25 832", "uart 2 2400 33 32 832", "pwm 18 38000"} <= set(board.calls())


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ({"version": "1.19.1"}, r"micropython 1\.19.*micropython\.org/download.*BOOTSEL"),
        ({"platform": "pyboard"}, "Use a Pico or an ESP32"),
        ({"platform": "esp32", "machine": "A module with ESP32-C6"}, "--pin for line_tx"),
        ({"platform": "esp32", "machine": "A with ESP32S3", "version": "1.24.0"}, r"1\.24\.1 or"),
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
        prompt.run(f"sys.path.insert(0, {make_bundle('beacon', 'pico').folder!r})")
        prompt.run("import fingerpost_start; b, _ = fingerpost_start.prepare('fingerpost')")
        prompt.run("b.line.write(bytes(96)); b.rest(300, 300)")
        assert prompt.value("b.reset_cause") == "reset or crash"
    changes = [call.split()[2:] for call in board.calls() if call.startswith("pin 2 ")]
    assert [level for level, _ in changes] == ["0", "1", "0"]
    assert int(changes[2][1]) - int(changes[1][1]) >= 100_000  # 96 bytes at 9600 baud


@pytest.mark.parametrize(
    ("vendors", "typed", "outcome"),
    [
        ([None, 0x10C4], None, "port1"),
        ([0x10C4, 0x2E8A], None, "Several"),
        ([0x10C4, 0x2E8A], "1\n", "port0"),
        ([0x10C4, 0x2E8A], "\n", "Several"),
        ([], None, "No board"),
    ],
)
def test_finding_the_board(monkeypatch, vendors, typed, outcome):
    ports = [
        SimpleNamespace(device=f"port{n}", vid=v, description="") for n, v in enumerate(vendors)
    ]
    monkeypatch.setattr(repl.list_ports, "comports", lambda: ports)
    keyboard = SimpleNamespace(isatty=lambda: bool(typed), readline=io.StringIO(typed).readline)
    monkeypatch.setattr("sys.stdin", keyboard)
    try:
        found = questions.choose_port()
    except InputError as error:
        found = str(error)
    assert found.startswith(outcome)
