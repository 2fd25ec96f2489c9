import pytest

from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Faults, Tap, Wire


def wired(faults=None):
    scheduler, heard = Scheduler(), []
    wire, taps = Wire(scheduler, 9600, faults), [Tap(lambda *_: None), Tap(lambda *_: None)]
    for tap in [*taps, Tap(lambda data, _: heard.append((scheduler.now, data)))]:
        wire.attach(tap)
    return scheduler, taps, heard


def test_bytes_take_ten_bit_times_and_queue_behind_one_another():
    scheduler, (tap, _), heard = wired()
    tap.send(bytes(960))
    tap.send(bytes(480))
    scheduler.run_until(9)
    assert heard == [(pytest.approx(1), bytes(960)), (pytest.approx(1.5), bytes(480))]


def test_a_collision_garbles_the_overlap_of_both():
    scheduler, (first, second), heard = wired()
    first.send(bytes(96))
    scheduler.at(0.05, second.send, bytes(96))
    scheduler.run_until(9)
    (_, early), (_, late) = heard
    assert early[:48] == late[48:] == bytes(48)
    assert any(early[48:])
    assert any(late[:48])


def test_the_bit_error_rate_is_as_asked():
    scheduler, (tap, _), heard = wired(Faults(bit_errors=1e-3))
    tap.send(bytes(250_000))
    scheduler.run_until(999)
    assert int.from_bytes(heard[0][1]).bit_count() == pytest.approx(2000, rel=0.07)
