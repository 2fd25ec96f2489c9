"""The short form of polls and replies."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fingerpost_protocol import ProtocolError, cbor, short
from fingerpost_protocol import messages as m
from fingerpost_protocol.central_end import pack_short_request, read_short_reply

words, runs = st.integers(0, 2**32 - 1), st.binary(min_size=8, max_size=8)
requests = st.fixed_dictionaries(
    {m.WANT: st.integers(0, 16)},
    optional={
        m.HOLD: st.just(True),
        m.ACK: st.builds(m.Ack, runs, words),
        m.RENEW: st.builds(m.Renewal, words, words),
    },
)
batches = st.builds(m.Records, runs, words, st.binary(max_size=56), st.booleans())
replies = st.fixed_dictionaries(
    {m.TABLES: st.builds(m.Parts, words, words)}, optional={m.RECORDS: batches, m.RENEWED: words}
)


@given(requests, replies)
def test_it_carries_the_same_fields_and_is_never_taken_for_cbor(request, reply):
    assert short.read_request(pack_short_request(request)) == request
    assert read_short_reply(short.pack_reply(reply)) == reply
    assert short.is_short(pack_short_request(request))
    assert short.is_short(short.pack_reply(reply))
    assert not short.is_short(cbor.dumps(request))


@pytest.mark.parametrize(
    "more", [{m.ASK_HEALTH: True}, {m.ACK: m.Ack(bytes(8), 2**32)}, {m.ACK: m.Ack(b"run", 1)}]
)
def test_a_request_that_does_not_fit_has_none(more):
    assert pack_short_request({m.WANT: 16} | more) is None


@pytest.mark.parametrize(
    "more", [{m.ADVISED: 1}, {m.RECORDS: m.Records(bytes(8), 2**32, b"", False)}]
)
def test_a_reply_that_does_not_fit_has_none(more):
    assert short.pack_reply({m.TABLES: m.Parts(1, 2)} | more) is None


@given(st.binary(max_size=30))
def test_any_bytes_are_read_or_refused(payload):
    for read in (short.read_request, read_short_reply):
        with contextlib.suppress(ProtocolError):
            read(payload)
