from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_protocol import frames, ir
from fingerpost_tools.devices.sniff import Sniffer, describe_downlink
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.emulator.wire import Tap
from tests.support import fingerpost


def captured():
    system, capture = System(Scheduler(1e9), plan_site(make_town(4), 1)), []
    for wire in (system.roadside.lines[0], system.roadside.zones[1]):
        wire.attach(Tap(lambda frame, _: capture.append(frame)))
    system.commission()
    system.pass_beacon(system.equip(9), system.site.beacons[1], 10, lambda _: None)
    system.drain()
    return system.keys, capture


def test_a_capture_reads_as_words(tmp_path):
    (tmp_path / "capture").write_bytes(
        b"noise" + b"".join(captured()[1]) + frames.encode(b"\x12short")
    )
    text = fingerpost("sniff", tmp_path / "capture").stdout
    assert text.startswith("noise, or a frame with a bad CRC\nHELLO    board 1\nWELCOME  board 1\n")
    for words in (
        "clock 2001-09-09",
        "role 'beacon'",
        "bytes 0 to",
        "UPLINK",
        "route, ",
        "ack run",
        "malformed",
    ):
        assert words in text


def test_with_the_keys_it_tells_forgeries_and_never_shows_a_key():
    keys, capture = captured()
    body = frames.Decoder().feed(capture[2])[0]
    forged = frames.encode(body[:3] + b"\x63" + body[4:])
    lines = list(Sniffer(keys).feed(b"".join(capture[:4]) + forged + ir.Uplink(1, 2).encode()))
    assert [line.endswith("[authentic]") for line in lines] == [True] * 4 + [False] * 2
    assert lines[4].endswith("[BAD TAG]")
    assert keys[1].hex() not in "".join(lines)


def test_an_unreadable_advisory_does_not_hide_the_answer():
    answer = ir.Downlink(1, 7, 1, ir.UNKNOWN, advisories=(b"\x00",))
    assert describe_downlink(answer).endswith("unknown, no live data, a malformed advisory")
