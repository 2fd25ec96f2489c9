"""Upgrades in virtual time: the real updater, trial boot and central, on emulated lines."""

import json
from dataclasses import replace

import pytest

from fingerpost_central.model.upgrade import UNDER_WAY, State
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.operations.upgrade_files import UpgradeFiles
from fingerpost_central.site.keys import successor
from fingerpost_firmware.runtime.updater import work
from fingerpost_protocol import junction
from fingerpost_tools.benchmarks.upgrade import UpgradeSite, small_fix, whole_bundle
from fingerpost_tools.emulator.wire import Faults, Tap
from tests.support.junctions import Watcher


def site_with(beacons, signals=0):
    site = plan_site(make_town(4), beacons, signals=bool(signals))
    entries = [board for line in site.settings.lines for board in line.signals][:signals]
    line = site.settings.lines[0].model_copy(update={"signals": tuple(entries)})
    return site.with_settings(lines=(line,))


@pytest.fixture
def rig(tmp_path):
    return UpgradeSite(site_with(3), tmp_path)


def roll_out(rig, order=None, until=lambda _: False, **changes):
    rig.begin(replace(order or rig.order(), trial_s=20, spare_s=40, **changes))
    return rig.run(until)


def states(progress):
    return [row.state for row in progress.rows.values()]


def code_of(board):
    (folder,) = board.folder.glob("fingerpost-*")
    assert folder.name == board.code
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*.mpy")}


def stored(board, name):
    return json.loads(board.flash.load(name))


def test_one_board_goes_first_and_only_what_changed_is_sent(rig):
    seen = []
    done = roll_out(rig, until=lambda progress: seen.append(states(progress)))
    assert states(done) == [State.UPGRADED] * 3
    assert {sum(s in UNDER_WAY for s in now) for now in seen if State.UPGRADED not in now} == {0, 1}
    assert [State.UPGRADED, State.ON_TRIAL, State.ON_TRIAL] in seen
    assert done.rows[1].size < sum(map(len, small_fix("beacon").values())) / 10
    assert all(code_of(board) == small_fix("beacon") for board in rig.boards.values())
    assert states(roll_out(rig)) == [State.CURRENT] * 3
    rig.scheduler.run_until(rig.scheduler.now + 130)
    assert not any(board.role.station.updater for board in rig.boards.values())


def hang(board):
    board.role.step = lambda: len(board.line.read()) + 1000


@pytest.mark.parametrize(
    ("mishap", "why"),
    [
        (lambda board: board.trial["end"](KeyError(3)), "KeyError(3)"),
        (lambda board: board.power_on(), "lost power"),
        (hang, "hung"),
        (lambda board: setattr(board.role.station, "_session", None), "did not reach the central"),
    ],
)
def test_a_failure_brings_back_the_code_region_and_key_and_stops_the_rest(rig, mishap, why):
    first = rig.boards[1]
    before = code_of(first), stored(first, "board.json"), stored(first, "key.json")
    first.on_trial = lambda: rig.scheduler.at(rig.scheduler.now + 15, mishap, first)
    done = roll_out(rig, region=9, new_key=True)
    assert states(done) == [State.FAILED, State.STOPPED, State.STOPPED]
    assert why in done.rows[1].detail
    assert (code_of(first), stored(first, "board.json"), stored(first, "key.json")) == before
    first.on_trial = lambda: None
    assert states(roll_out(rig)) == [State.UPGRADED] * 3


def test_a_new_key_and_region_arrive_and_the_key_is_not_to_be_heard(rig):
    heard = []
    rig.wires[0].attach(Tap(lambda data, _: heard.append(data)))
    assert states(roll_out(rig, region=9, new_key=True)) == [State.UPGRADED] * 3
    for number, board in rig.boards.items():
        key, files = rig.keys[successor(number)], board.flash.names()
        assert (stored(board, "key.json")["key"], stored(board, "board.json")["region"]) == (
            key.hex(),
            9,
        )
        assert not any(key[at : at + 8] in b"".join(heard) for at in (0, 8, 16, 24))
        assert not any(rig.keys[number].hex().encode() in board.flash.load(name) for name in files)


def test_a_transfer_resumes_after_either_end_restarts_on_a_noisy_line(tmp_path):
    rig = UpgradeSite(site_with(1), tmp_path, Faults(bit_errors=5e-5, echo=True))
    order, sent = rig.order(whole_bundle), []

    def beyond(count):
        return lambda progress: sent.append(progress.rows[1].sent) or sent[-1] > count

    roll_out(rig, order, beyond(8000))
    rig.boards[1].power_on()
    rig.run(beyond(16_000))
    rig.central.start()
    roll_out(
        rig, order, lambda progress: beyond(0)(progress) and State.ON_TRIAL in states(progress)
    )
    rig.central.start()
    assert states(roll_out(rig, order)) == [State.UPGRADED]
    assert sent == sorted(sent)
    assert code_of(rig.boards[1]) == whole_bundle("beacon")


def test_boards_that_cannot_take_it_are_listed_and_hold_up_no_other(tmp_path, monkeypatch):
    rig = UpgradeSite(site_with(4), tmp_path)
    rig.boards[1].power_off()
    rig.boards[2].code = ""  # as in the first release, which has no updater
    rig.boards[3].kind = "sign pico"
    done = roll_out(rig, version="9.0")
    assert states(done) == [State.SILENT, State.CABLE, State.SKIPPED, State.UPGRADED]

    def obstacle(**changes):
        order = replace(rig.order(whole_bundle), roles={4: "beacon"})
        return roll_out(rig, order, lambda x: x.rows[4].sent, **changes).rows[4].detail

    assert "--allow-older" in obstacle(version="0.1.10")
    monkeypatch.setattr(work, "_BYTECODE", 7)
    assert "bytecode version 7" in obstacle()
    monkeypatch.undo()
    monkeypatch.setattr(work.os, "statvfs", lambda _: (4096, 4096, 352, 30))
    assert "has 120 KB free" in obstacle()
    monkeypatch.undo()
    assert not obstacle(version="0.1.10", allow_older=True)


def test_an_order_is_stored_whole_and_one_that_is_called_off_comes_to_an_end(rig, tmp_path):
    files, order = UpgradeFiles(tmp_path / "site.db"), rig.order()
    files.write_order(order)
    files.write_progress(begun := roll_out(rig, order, lambda x: State.ON_TRIAL in states(x)))
    assert (files.read_order(), files.read_progress()) == (order, begun)
    files.withdraw_order()
    assert states(files.read_progress()) == [State.STOPPED] * 3  # with nobody to carry it on
    assert states(rig.run(stop=True)) == [State.UPGRADED, State.STOPPED, State.STOPPED]


def test_a_board_that_answers_but_takes_nothing_does_not_hold_it_up_for_ever(rig, monkeypatch):
    rig.boards[1].role.station.calm = False
    monkeypatch.delattr(work, "discard_parcels")
    done = roll_out(rig, roles={1: "beacon"})
    assert "no progress" in done.rows[1].detail
    assert "updater does not work" in roll_out(rig, roles={2: "beacon"}).rows[2].detail


@pytest.mark.parametrize("allowed", [False, True])
def test_a_signal_goes_last_through_all_red_and_guards_its_junction(tmp_path, allowed):
    rig = UpgradeSite(site_with(1, signals=1), tmp_path, junction_by_line=allowed)
    (number,) = rig.site.signals
    board, seen = rig.boards[number], []
    watcher = Watcher(board.role.junction, lambda: rig.scheduler.now, slack_s=0.002)
    board.on_lamps = watcher.see
    order = rig.order()
    revoking = json.dumps(json.loads(order.junctions[number]) | {"revoked": [5]}).encode()
    done = roll_out(rig, order, lambda x: seen.append(states(x)), junctions={number: revoking})
    assert states(done) == [State.UPGRADED] * 2
    assert [State.ON_TRIAL, State.WAITING] in seen
    dark = next(at for at, (_, lamps) in enumerate(watcher.changes) if not any(lamps))
    dark_at, all_red = watcher.changes[dark][0], (1 << len(board.role.junction.kinds)) - 1
    last = [lamps for at, lamps in watcher.changes[:dark] if at <= dark_at - 2][-1]
    assert last == watcher.changes[dark - 1][1] == (all_red, 0, 0)
    assert watcher.changes[-1][0] > dark_at
    assert stored(board, junction.FILE)["revoked"] == [5] * allowed
    assert ("out of the line's reach" in done.rows[number].detail) != allowed


def test_a_signal_refuses_a_junction_whatever_the_central_thinks(tmp_path, monkeypatch):
    rig = UpgradeSite(site_with(1, signals=1), tmp_path)
    (number,) = rig.site.signals
    monkeypatch.setattr(work.upgrade, "wiring", lambda _: 0)  # so it seems to be allowed
    done = roll_out(rig, junctions={number: b"{}"}, roles={number: "signal"})
    assert "not flashed to take its junction" in done.rows[number].detail
    assert stored(rig.boards[number], junction.FILE)["kinds"]
