"""Real MicroPython in the place of an emulated board, over its one cable."""

import contextlib
import itertools
import os
import select
import threading
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fingerpost_central.control.alarms import alarms
from fingerpost_central.field.cable import Cable
from fingerpost_central.field.ports import make_port, read_some
from fingerpost_central.model.notices import Notice
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site, with_signs
from fingerpost_central.site.keys import FLEET, new_keys
from fingerpost_protocol import cable, frames, plans
from fingerpost_protocol.central_end import CentralEnd
from fingerpost_protocol.ir import Uplink
from fingerpost_tools.devices.board_files import identity_files
from fingerpost_tools.devices.bundle import make_bundle
from fingerpost_tools.devices.identities import in_site
from fingerpost_tools.devices.install import Installer
from fingerpost_tools.emulator.attached import Attached
from fingerpost_tools.emulator.micropython import UnixBoard
from fingerpost_tools.emulator.ports import open_pty
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from tests.support import micropython, wait_until

TOWN = make_town(4)
FAR = len(TOWN.links) - 1
SITE = with_signs(plan_site(TOWN, 3, signals=True), [(0, FAR)])
BEACON, SIGNAL, SIGN = (next(iter(kind)) for kind in (SITE.beacons, SITE.signals, SITE.signs))


@pytest.fixture
def attach(tmp_path):
    micropython()
    with contextlib.ExitStack() as stack:

        def attach(board):
            identity = in_site(SITE, board, new_keys([board, FLEET]))
            identity.put_on_bench()
            Installer(SITE.entries[board].role, identity, print).write(tmp_path, "unix")
            process = stack.enter_context(UnixBoard(tmp_path))
            link = stack.enter_context(Cable(process.usb))
            assert link.wait(30)
            system = System(Scheduler(1.8e9), SITE)
            system.attach(Attached(link, board, identity.key, "usb", SITE.network))
            assert system.commission()
            return system, process, link

        yield attach


def run(system, seconds):
    system.scheduler.run_until(system.scheduler.now + seconds)


def drive(system):
    unit = system.equip(FAR)
    system.pass_beacon(unit, SITE.beacons[BEACON], 1.0, lambda _: None)
    run(system, 2)
    return unit.trip.answer and [number - 1 for number in unit.trip.answer.links()]


def silent(system):
    found = alarms(system.central.controller.publish(), system.scheduler.now)
    return [alarm.board for alarm in found if alarm.kind == "silent"]


@pytest.mark.slow
def test_a_beacon_follows_a_closure_keeps_the_simulations_time_and_survives_a_pulled_cable(attach):
    system, process, link = attach(BEACON)
    usual = drive(system)
    now = system.scheduler.now
    system.central.controller.requests.notices = [Notice("closure", (usual[2],), now, now + 9000)]
    run(system, 600)
    passed, detour = system.scheduler.now, drive(system)
    assert usual[2] not in detour
    assert detour[-1] == usual[-1] == FAR
    picture = system.attached[0].picture()
    assert picture["replies"][0]["links"] == [SITE.network.links.ids[link] for link in detour]
    assert picture["answers"] >= 2
    system.drain()
    assert system.store.since(now).passages[-1].time == pytest.approx(passed, abs=1.2)

    (process.folder / "main.py").rename(process.folder / "unplugged")
    process.power_cycle()
    wait_until(lambda: not link.about)
    run(system, 60)
    assert (drive(system), silent(system)) == (None, [BEACON])
    (process.folder / "unplugged").rename(process.folder / "main.py")
    assert link.wait(30)
    run(system, 60)
    assert (drive(system), silent(system)) == (detour, [])


def test_a_signal_serves_the_lane_whose_detector_calls(attach):
    system, _, _ = attach(SIGNAL)
    junction = system.roadside.junctions[SITE.signals[SIGNAL].signal]
    shown = []
    junction.on_change.append(lambda: shown.append((system.scheduler.now, junction.state)))
    for lane in range(len(junction.layout.junction.lanes)):
        junction.sense(lane, False, True)
    run(system, 100)  # before any red reaches its limit
    assert system.central.controller.publish().statuses[SIGNAL].signal.mode == plans.CENTRAL
    for head in range(len(junction.state)):
        assert any(state[head] in "Gg" for _, state in shown)
    yellows_s = [end - start for (start, a), (end, _) in itertools.pairwise(shown) if "y" in a]
    assert min(yellows_s) == pytest.approx(min(junction.layout.junction.clearance_s), abs=0.01)


def test_a_sign_shows_the_centrals_lines(attach):
    system, _, _ = attach(SIGN)
    run(system, 5)
    lines = system.central.controller.publish().panels[SIGN]
    assert system.roadside.displays[SIGN].lines == lines != []


@given(st.binary(max_size=80), st.binary(max_size=20))
def test_no_message_has_a_control_code_of_the_prompt(message, noise):
    line = cable.encode(message)
    assert not set(line[1:-1]) & set(range(32))
    assert cable.decode((noise + line).rpartition(cable.MARK)[2]) == message
    cable.decode(noise)


def test_the_host_never_outruns_an_esp32s_260_bytes():
    ours, theirs = open_pty()
    os.set_blocking(ours, True)
    unread, data = [], bytearray()

    def be_a_slow_board():
        while len(data) < 2000:
            time.sleep(0.01)
            unread.append(os.read(ours, 4096))
            for line in unread[-1].split(cable.MARK)[1:]:
                kind, number, *rest = cable.decode(line)
                data.extend(rest if kind == cable.LINE else b"")
                if kind == cable.HELLO:
                    os.write(ours, cable.encode(bytes([cable.HELLO]) + b'{"id": 1}'))
            os.write(ours, b"noise" + cable.encode(bytes([cable.READ, number]) + b"boot"))

    board = threading.Thread(target=be_a_slow_board, daemon=True)
    board.start()
    with Cable(os.ttyname(theirs)) as link:
        assert link.wait(30)
        link.send(cable.LINE, sent := os.urandom(2000))
        board.join(30)
    os.close(ours)
    os.close(theirs)
    assert data == sent
    assert max(map(len, unread)) <= 260


def test_a_field_boards_line_can_be_its_cable_which_then_takes_nothing_else(tmp_path):
    micropython()
    key, (air, ir) = bytes(32), open_pty()
    make_bundle("beacon", "unix", link="cable").write(tmp_path, identity_files(key, id=1))
    with UnixBoard(tmp_path, ["-", os.ttyname(ir)]) as board:
        with make_port(f"usb://{board.usb}", 9600) as port:
            port.write(CentralEnd(1, key).hello(bytes(12)))
            assert wait_until(lambda: read_some(port))[1] == frames.WELCOME
        with Cable(board.usb) as link:
            assert link.wait(30)
            link.send(cable.IR, Uplink(1, 1).encode())
            link.send(cable.LINE, CentralEnd(1, key).hello(bytes(12)))
            while link.received.get(timeout=30)[0] != cable.LINE:
                pass
            assert not select.select([air], [], [], 0.1)[0]
    os.close(air)
    os.close(ir)
