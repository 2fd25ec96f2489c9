import hmac

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fingerpost_protocol import ProtocolError, frames, session
from fingerpost_protocol.central_end import CentralEnd

KEY = bytes(range(32))


def body(frame):
    return frames.Decoder().feed(frame)[0]


def connected(address=5):
    central, board = CentralEnd(address, KEY), session.BoardEnd(address, KEY)
    central.accept(body(board.welcome(body(central.hello(b"c" * 12)), b"b" * 12)))
    return central, board


@given(st.binary(min_size=32, max_size=32), st.binary())
def test_hmac_is_the_standard_one(key, message):
    assert session.Hmac(key).digest(message) == hmac.digest(key, message, "sha256")


def test_every_altered_bit_is_refused_in_both_directions():
    central, board = connected()
    request = body(central.seal(b"ask"))
    for end, genuine in ((board, request), (central, None)):
        genuine = genuine or body(board.seal(b"tell"))
        for bit in range(8 * len(genuine)):
            with pytest.raises(ProtocolError):
                end.open((int.from_bytes(genuine) ^ 1 << bit).to_bytes(len(genuine)))
        assert end.open(genuine) in (b"ask", b"tell")


def test_a_reply_is_accepted_once_and_only_for_the_latest_request():
    central, board = connected()
    board.open(body(central.seal(b"1")))
    late = body(board.seal(b"to 1"))
    board.open(body(central.seal(b"2")))
    with pytest.raises(ProtocolError):
        central.open(late)
    reply = body(board.seal(b"to 2"))
    assert central.open(reply) == b"to 2"
    with pytest.raises(ProtocolError):
        central.open(reply)


def test_an_old_welcome_is_refused():
    central, board = CentralEnd(5, KEY), session.BoardEnd(5, KEY)
    old = body(board.welcome(body(central.hello(b"1" * 12)), b"b" * 12))
    central.accept(old)
    with pytest.raises(ProtocolError):
        central.accept(old)
    central.hello(b"2" * 12)
    with pytest.raises(ProtocolError):
        central.accept(old)


def test_a_frame_is_useless_at_another_board_even_with_the_same_key_and_nonces():
    (central, _), (_, other) = connected(5), connected(6)
    request = body(central.seal(b"ask"))
    with pytest.raises(ProtocolError):
        other.open(request[:1] + b"\x06" + request[2:])


def test_a_session_ends_before_its_counter_can_wrap():
    central, board = connected()
    central.counter = 2**32 - 2
    assert board.open(body(central.seal(b"last"))) == b"last"
    assert not central.ready()
