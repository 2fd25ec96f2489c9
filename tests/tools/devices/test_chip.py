"""`fingerpost flash` and the Pico's board layer on an emulated RP2040. Set FINGERPOST_UF2."""

import json
import os
import re
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import pytest

from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import read_keys
from fingerpost_firmware.runtime.loop import WATCHDOG_AFTER_MS
from fingerpost_protocol import frames, ir
from fingerpost_protocol.central_end import CentralEnd
from fingerpost_tools.devices.board_files import identity_files
from fingerpost_tools.devices.bundle import make_bundle
from fingerpost_tools.emulator.chip import Chip, ChipPorts
from hil_tests.bench import Bench, site_of
from hil_tests.targets import PICO_LAMPS, PICO_LED, EmulatedChip
from tests.support import COMMAND, fingerpost, fingerpost_json, wait_until

UF2 = Path(os.environ.get("FINGERPOST_UF2", ""))
DIRECTION, CARRIER = 2, 6
KEY = bytes(32)
PATIENT = os.environ | {"FINGERPOST_REPL_TIMEOUT": "40"}

pytestmark = [
    pytest.mark.skipif(not UF2.name, reason="needs FINGERPOST_UF2"),
    pytest.mark.timeout(1200),
]


@pytest.fixture
def chip():
    with Chip(UF2) as chip:
        yield chip


def changes(chip, seconds):
    """When each pin changed, and to what."""
    edges = defaultdict(list)
    chip.on_edge = lambda when, pin, level: edges[pin].append((when, level))
    chip.run(seconds)
    return edges


def answers(chip):
    chip.ir.write(ir.Uplink(2, 1).encode())
    chip.run(0.3)
    return bool(chip.ir.read())


def test_flash_a_blank_chip_then_again_under_its_watchdog_with_a_new_key(chip, tmp_path):
    with ChipPorts(chip) as ports, EmulatedChip(SimpleNamespace(), tmp_path) as target:
        target.use(chip, ports)
        files = SiteFiles.at(tmp_path / "site")
        files.create(site_of(target))

        def flash(*more):
            target.sleep(0.5)
            where = (files.settings, "--beacon", target.id, "--port", ports.usb)
            fingerpost("flash", *where, *more, env=PATIENT)
            target.key = read_keys(files.keys)[target.id]
            target.sleep(2)

        flash()
        with Bench(target) as bench:
            bench.load()
            target.sleep(WATCHDOG_AFTER_MS / 1000)
            assert chip.watched
            before = bench.drive()
        flash("--new-key")
        with Bench(target) as bench:
            assert bench.drive().links() == before.links()
            bench.until(lambda: bench.times_stored(before.vehicle))
            assert (bench.health()["boots"], bench.health()["faults"]) == (2, 0)


def test_pins_and_the_watchdog():
    with Chip(UF2, ir_baud=2400) as chip:
        chip.store(make_bundle("beacon", "pico").files(identity_files(KEY, id=1, ir_baud=2400)))
        chip.run(1.5)
        chip.line.write(CentralEnd(1, KEY).hello(bytes(12)))
        chip.ir.write(ir.Uplink(1, 1).encode())
        edges = changes(chip, 0.3)
        (on, _), (off, _) = edges[DIRECTION]
        assert on < chip.line.sent_until - len(chip.line.read()) / 960 + 1e-3
        assert 0 < off - chip.line.sent_until < 0.02
        assert len(edges[CARRIER]) / 2 / 0.3 == pytest.approx(38_000, rel=0.01)
        assert frames.Decoder().feed(chip.ir.read())[0][0] == frames.BRIEF


@pytest.mark.parametrize(("at_s", "back_s"), [(0.3, 32), (3, 32), (12, 9)])
def test_a_stray_ctrl_c_stops_a_beacon_only_for_a_while(chip, at_s, back_s):
    chip.store(make_bundle("beacon", "pico").files(identity_files(KEY, id=1)))
    chip.run(at_s)
    chip.usb.write(b"\x03")
    chip.run(1)
    assert chip.usb.read().endswith(b">>> ")
    assert not answers(chip)
    chip.run(back_s)
    assert answers(chip)


def test_an_early_ctrl_c_can_keep_the_prompt(chip):
    chip.store(make_bundle("beacon", "pico").files(identity_files(KEY, id=1)))
    chip.run(3)
    chip.execute("stay()")
    resets = chip.resets
    chip.run(40)
    assert (chip.execute("print(6 * 7)").strip(), chip.resets) == ("42", resets)


def test_a_signal_that_cannot_start_flashes_blinks_four_times_and_tells_flash_why(chip, tmp_path):
    bundle = make_bundle("signal", "pico")
    files = bundle.files(EmulatedChip(None, None).identity("signal", key=True))
    files[f"{bundle.folder}/fingerpost_firmware/signal/interlock.mpy"] = b"damaged"
    chip.store(files)
    chip.run(3)
    edges = changes(chip, 4)
    assert [len(edges[pin]) for pin in PICO_LAMPS] == [0, 8, 0, 0, 8, 0]
    assert [chip.levels[pin] for pin in (DIRECTION, *PICO_LAMPS[::3], *PICO_LAMPS[2::3])] == [0] * 5
    assert len(edges[PICO_LED]) == 2 * 2 * 4
    chip.run(40)
    assert chip.usb.read().endswith(b">>> ")
    with ChipPorts(chip) as ports:
        time.sleep(0.5)
        done = fingerpost(
            "flash", "--role", "vehicle", "--forget", "--port", ports.usb, env=PATIENT
        )
    assert "ValueError: incompatible .mpy file (in role.py)" in done.stderr


@pytest.mark.parametrize(
    ("first", "why"), [("", "it hung"), ("import machine; machine.disable_irq()", "was reset")]
)
def test_firmware_that_hangs_on_trial_is_left_by_the_timer_or_else_the_watchdog(chip, first, why):
    bundle = make_bundle("beacon", "pico")
    files = bundle.files(identity_files(KEY, id=1))
    files["fingerpost-a/fingerpost_start.py"] = f"{first}\nwhile True: pass".encode()
    for name, values in {
        "code.json": {"folder": bundle.folder},
        "code.json.next": {"folder": "fingerpost-a"},
        "trial": {"trial_s": 90, "spare_s": 90, "why": "was reset"},
    }.items():
        files[f"fingerpost/{name}"] = json.dumps({"format": 1, **values}).encode()
    chip.store(files)
    chip.run(5)
    assert not answers(chip)
    chip.run(8)
    assert answers(chip)
    assert why in chip.execute("print(open('fingerpost/went_back').read())")


def test_a_plain_beacon_loads_neither_usb_nor_wifi_nor_the_rescue(chip):
    files = make_bundle("beacon", "pico").files(identity_files(KEY, id=1))
    files["main.py"] = files["main.py"].replace(
        b"    except", b"    except KeyboardInterrupt:\n        pass\n    except"
    )
    chip.store(files)
    chip.run(2)
    loaded = chip.execute("print(list(sys.modules))")
    assert "drivers.mcu" in loaded
    assert not re.search("cable|bench|wifi|socket|network|boot|upgrade|updater", loaded)


def test_the_demo_flashes_a_blank_pico_survives_a_pulled_cable_and_leaves_it_to_mpremote(
    chip, tmp_path
):
    environment, flickers = PATIENT | {"XDG_DATA_HOME": str(tmp_path)}, []
    with ChipPorts(chip) as ports:
        wait_until(lambda: os.path.exists(ports.usb))
        attach = ["demo", "--headless", "--attach", ports.usb, "--json", "--minutes"]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [*COMMAND, *attach, "600"]
        with subprocess.Popen(command, env=environment, text=True, **pipes) as demo:

            def says(words):
                assert any(words in line for line in demo.stderr), words

            try:
                print("y", file=demo.stdin, flush=True)
                says("Flash it?")
                says("answered by yours")
                ports.powered = False
                says("has gone")
                with ports.lock:
                    chip.power_cycle()
                ports.powered = True
                says("is back")
                says("answered by yours")
            finally:
                demo.terminate()
        chip.on_edge = lambda _, pin, level: pin == PICO_LED and flickers.append(level)
        done = fingerpost_json(*attach, 5, env=environment, input="")  # it is not asked again
        print(done)
        assert done["uplinks_stored"] == done["uplinks_sent"]
        assert done["attached"]["exchange_ms"] < 60
        assert len(flickers) > done["attached_answers"] > 10
        mpremote = [sys.executable, "-m", "mpremote", "connect", ports.usb, "eval", "6 * 7"]
        assert subprocess.check_output(mpremote).strip() == b"42"
