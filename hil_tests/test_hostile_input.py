"""Forged, replayed and reflected frames, noise, and a flood of uplinks."""

import os
import random

import cbor2
import pytest

from fingerpost_protocol import frames, ir, messages, session
from fingerpost_protocol.central_end import CentralEnd

pytestmark = pytest.mark.slow


def advise(bench, end, set_id):
    """A frame whose effect shows in every later reply."""
    clock = int(bench.target.now() * 1000)
    return end.seal(cbor2.dumps({messages.CLOCK: clock, messages.ADVISE: [set_id, []]}))


def test_forged_replayed_and_reflected_frames_change_nothing(bench):
    end = bench.connect()
    old = advise(bench, end, 1)
    reply = bench.exchange(old)
    bench.exchange(advise(bench, end, 2))
    unsent = frames.Decoder().feed(advise(bench, end, 3))[0]
    payload = session.split(unsent)[3]
    attempts = {
        "replayed": old,
        "reflected": frames.encode(reply),
        "reflected as a request": frames.encode(bytes([frames.REQUEST]) + reply[1:]),
        "altered": frames.encode(unsent[:-10] + b"\x04" + unsent[-9:]),
        "counter raised": frames.encode(unsent[:3] + b"\xff" + unsent[4:]),
        "no session": session.Hmac(bench.target.key).seal(
            frames.REQUEST, bench.target.id, 9, payload
        ),
        "wrong key": CentralEnd(bench.target.id, os.urandom(32)).hello(bytes(12)),
    }
    assert [name for name, frame in attempts.items() if bench.exchange(frame, 0.6)] == []
    assert bench.request(end, {})[messages.ADVISED] == 2


@pytest.mark.parametrize("reboot", [False, True])
def test_a_whole_recorded_session_cannot_be_replayed(bench, reboot):
    bench.connect()
    end = CentralEnd(bench.target.id, bench.target.key)
    hello = end.hello(bytes(12))
    end.accept(bench.exchange(hello))
    request = advise(bench, end, 5)
    assert bench.exchange(request)
    if reboot:
        bench.target.power_cycle()
    live = bench.connect()
    bench.exchange(advise(bench, live, 6))
    assert bench.exchange(hello)
    assert bench.exchange(request) is None
    assert bench.request(live, {})[messages.ADVISED] == 6  # and the running session goes on


def test_every_byte_value_and_long_noise_on_both_ports(bench):
    noise = bytes(range(256)) + random.Random(0).randbytes(1800).replace(b"\xc0", b"\x03")
    bench.ir_port.write(noise)
    bench.exchange(noise, 0.2)
    bench.load()
    assert bench.drive().status == ir.ROUTE


def test_an_ir_flood_does_not_starve_the_line_or_fill_the_log(bench):
    target = bench.target
    before = bench.health()
    began, sent = target.now(), []

    def flood():  # a quarter of what the wire could carry leaves room for answers
        while len(sent) < (target.now() - began) * 120:
            sent.append(ir.Uplink(random.getrandbits(32), 9))
            bench.ir_port.write(sent[-1].encode())
        bench.ir_port.reset_input_buffer()

    bench.offer()
    bench.until(lambda: bench.status().table_current and target.now() > began + 3, meanwhile=flood)
    seconds, after = target.now() - began, bench.health()
    answered = after["answered"] - before["answered"]
    assert answered - (after["unlogged"] - before["unlogged"]) <= 17 + 4 * (seconds + 1) < answered
