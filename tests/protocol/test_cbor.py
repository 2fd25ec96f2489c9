import contextlib
import tracemalloc

import cbor2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fingerpost_protocol import ProtocolError, cbor, messages

edges = st.sampled_from([2**n + d for n in (8, 16, 30, 32) for d in (-1, 0)] + [23, 24, 2**64 - 1])
scalars = (
    st.integers(-(2**64), 2**64 - 1) | edges | st.binary() | st.text() | st.booleans() | st.none()
)
values = scalars
for _ in range(3):
    values = (
        scalars
        | st.lists(values, max_size=4)
        | st.dictionaries(st.integers(0, 99) | st.text(), values, max_size=4)
    )


@pytest.mark.slow
@given(values)
def test_agrees_with_cbor2_both_ways(value):
    assert cbor.dumps(value) == cbor2.dumps(value)
    assert cbor.loads(cbor2.dumps(value)) == value


@given(values, st.data())
def test_truncation_and_trailing_bytes_are_refused(value, data):
    whole = cbor.dumps(value)
    for broken in (whole[: data.draw(st.integers(0, len(whole) - 1))], whole + b"\x00"):
        with pytest.raises(ProtocolError):
            cbor.loads(broken)


@given(st.binary(max_size=12))
def test_noise_is_refused_or_read_as_cbor2_reads_it(noise):
    with contextlib.suppress(ProtocolError):
        value = cbor.loads(noise)
        assert value == cbor2.loads(noise)


@pytest.mark.parametrize(
    "bomb", ["5a7fffffff", "9a7fffffff", "bb7fffffffffffffff", "81" * 700 + "00"]
)
def test_claimed_sizes_and_depth_cost_no_memory(bomb):
    tracemalloc.start()
    with pytest.raises(ProtocolError):
        cbor.loads(bytes.fromhex(bomb))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 50_000


@pytest.mark.parametrize(
    "message",
    [
        [],
        {messages.WANT: -1},
        {messages.WANT: True},
        {messages.CLOCK: 2**48},
        {messages.ACK: [b""]},
        {messages.CHUNK: [1, 2, 3, "text"]},
        {messages.ADVISE: [1, [[1]]]},
    ],
)
def test_fields_of_the_wrong_shape_are_refused(message):
    with pytest.raises(ProtocolError):
        messages.checked(message)


def test_later_versions_may_add_fields_and_lengthen_arrays():
    message = {messages.ACK: [b"run", 5, "more"], 77: None}
    assert messages.checked(message) == {messages.ACK: messages.Ack(run=b"run", end=5), 77: None}
