import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fingerpost_protocol import ProtocolError, frames, ir
from fingerpost_protocol.codes import parse_code

u8, u16, u32 = (st.integers(0, 2**bits - 1) for bits in (8, 16, 32))
link = st.integers(1, ir.MAX_LINK)
routes = st.lists(st.tuples(link, st.integers(0, 6)), max_size=ir.MAX_STEPS)


def pack(route):
    return b"".join((number | manoeuvre << 21).to_bytes(3, "little") for number, manoeuvre in route)


def body(frame):
    return frames.Decoder().feed(frame)[0]


@given(st.builds(ir.Uplink, u32, link, u16, u8, u16, u16, u8, u16), st.binary(max_size=20))
def test_uplink_round_trip_with_any_extension(uplink, extension):
    assert vars(ir.decode_uplink(body(uplink.encode()) + extension)) == vars(uplink)


@given(u32, u16, routes, st.lists(st.binary(max_size=ir.MAX_ADVISORY), max_size=4))
def test_downlink_round_trip_skips_unknown_extensions(vehicle, seconds, route, advisories):
    sent = ir.Downlink(vehicle, 9, 1, ir.ROUTE, seconds, 3, pack(route), tuple(advisories))
    got = ir.decode_downlink(body(sent.encode()) + b"\x63\x02hi")
    assert vars(got) == vars(sent)
    assert got.links() == [number for number, _ in route]


def test_the_longest_downlink_fits_in_a_frame():
    longest = ir.Downlink(1, 1, 1, 0, 1, 1, bytes(3 * ir.MAX_STEPS), (bytes(ir.MAX_ADVISORY),) * 4)
    assert len(body(longest.encode())) <= frames.MAX_BODY


@given(st.sampled_from([frames.UPLINK, frames.DOWNLINK, frames.BRIEF]), st.binary(max_size=60))
def test_noise_is_refused_or_usable(kind, noise):
    with contextlib.suppress(ProtocolError):
        assert ir.decode_uplink(bytes([kind]) + noise).link < 2**24
    with contextlib.suppress(ProtocolError):
        answer = ir.decode_downlink(bytes([kind]) + noise)
        assert 3 * len(answer.links()) == len(answer.steps)
        assert answer.next_turn()[0] < 8


def test_a_brief_exchange_fits_the_43_bytes_of_a_slow_link():
    route = pack([(1, 0), (2, ir.FOLLOW), (3, ir.STRAIGHT), (4, ir.RIGHT), (5, ir.LEFT)])
    frame = ir.Downlink(0x12345678, 9, 1, ir.ROUTE, 300, ir.NOT_KNOWN, route).encode_brief()
    assert len(frame) + len(ir.Uplink(0x12345678, 5).encode()) == 40
    brief = ir.decode_downlink(body(frame))
    assert brief.echoes(0x12345678)
    assert (brief.next_turn(), brief.seconds, brief.live()) == ((ir.RIGHT, 2), 300, False)


@pytest.mark.parametrize("code", ["", "0", "-5", "1-", "a", "1-2-3", "70000-1", "9999999", "1.5"])
def test_bad_destination_codes(code):
    with pytest.raises(ValueError, match="looks like"):
        parse_code(code)
