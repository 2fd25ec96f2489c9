"""`fingerpost flash` and the Pico's board layer on an emulated RP2040. Set FINGERPOST_UF2."""

import os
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
from hil_tests.targets import EmulatedChip
from tests.support import fingerpost

UF2 = Path(os.environ.get("FINGERPOST_UF2", ""))
DIRECTION, CARRIER = 2, 6

pytestmark = [
    pytest.mark.skipif(not UF2.name, reason="needs FINGERPOST_UF2"),
    pytest.mark.timeout(3600),
]


def test_flash_a_blank_chip_then_again_under_its_watchdog_with_a_new_key(tmp_path):
    chip = Chip(UF2)
    with ChipPorts(chip) as ports, EmulatedChip(SimpleNamespace(), tmp_path) as target:
        target.use(chip, ports)
        files = SiteFiles.at(tmp_path / "site")
        files.create(site_of(target))

        def flash(*more):
            target.sleep(0.5)
            patient = os.environ | {"FINGERPOST_REPL_TIMEOUT": "200"}
            where = (files.settings, "--beacon", target.id, "--port", ports.usb)
            fingerpost("flash", *where, *more, env=patient)
            target.key = read_keys(files.keys)[target.id]
            target.sleep(1)

        flash()
        with Bench(target) as bench:
            bench.load()
            target.sleep(WATCHDOG_AFTER_MS / 1000)
            assert chip.mcu.watchdog.timer.enable
            before = bench.drive()
        flash("--new-key")
        with Bench(target) as bench:
            assert bench.drive().links() == before.links()
            bench.until(lambda: bench.times_stored(before.vehicle))
            assert (bench.health()["boots"], bench.health()["faults"]) == (2, 0)


def test_pins_and_the_watchdog():
    key, chip = bytes(32), Chip(UF2, ir_baud=2400)
    chip.store(make_bundle("beacon", "pico").files(identity_files(key, id=1, ir_baud=2400)))
    chip.run(1)
    edges = {DIRECTION: [], CARRIER: []}
    stops = [
        chip.mcu.gpio[pin].add_listener(lambda *_, times=times: times.append(chip.now()))
        for pin, times in edges.items()
    ]
    chip.line.write(CentralEnd(1, key).hello(bytes(12)))
    chip.ir.write(ir.Uplink(1, 1).encode())
    chip.run(0.3)
    for stop in stops:
        stop()
    on, off = edges[DIRECTION]
    assert on < chip.line.sent_until - len(chip.line.read()) / 960 + 1e-3
    assert 0 < off - chip.line.sent_until < 0.02
    assert len(edges[CARRIER]) / 2 / 0.3 == pytest.approx(38_000, rel=0.01)
    assert frames.Decoder().feed(chip.ir.read())[0][0] == frames.BRIEF

    chip.run(WATCHDOG_AFTER_MS / 1000)
    chip.usb.write(b"\x03")  # a stray Ctrl-C stops the beacon, and the watchdog brings it back
    for wait_s, answers in ((0.5, False), (8.5, True)):
        chip.run(wait_s)
        chip.ir.write(ir.Uplink(2, 1).encode())
        chip.run(0.3)
        assert bool(chip.ir.read()) == answers
