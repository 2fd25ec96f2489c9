import itertools
import tracemalloc
import zlib

from hypothesis import given
from hypothesis import strategies as st

from fingerpost_protocol import frames

awkward = st.lists(st.sampled_from([0xC0, 0xDB, 0xDC, 0xDD, 0, 1]), min_size=1, max_size=40).map(
    bytes
)
bodies = st.binary(min_size=1, max_size=frames.MAX_BODY) | awkward
cuts = st.lists(st.integers(1, 50), min_size=1)


def decode(stream, sizes):
    decoder, found, at = frames.Decoder(), [], 0
    for size in itertools.cycle(sizes):
        if at >= len(stream):
            return found
        found += decoder.feed(stream[at : at + size])
        at += size


@given(bodies)
def test_encoding_is_slip_around_a_crc32(body):
    escapes = {0xC0: b"\xdb\xdc", 0xDB: b"\xdb\xdd"}
    checked = body + zlib.crc32(body).to_bytes(4, "little")
    escaped = b"".join(escapes.get(byte, bytes([byte])) for byte in checked)
    assert frames.encode(body) == b"\xc0" + escaped + b"\xc0"


@given(st.lists(st.tuples(st.binary(max_size=2000) | awkward, bodies), max_size=5), cuts)
def test_any_split_and_any_noise_between_frames(items, sizes):
    stream = b"".join(noise + frames.encode(body) for noise, body in items)
    assert decode(stream, sizes) == decode(stream, [1]) == [body for _, body in items]


@given(bodies, bodies, st.data())
def test_a_truncated_frame_is_dropped_and_the_next_is_read(first, second, data):
    frame = frames.encode(first)
    cut = frame[: data.draw(st.integers(0, len(frame) - 2))]
    assert decode(cut + frames.encode(second), [7]) == [second]


def test_every_single_bit_error_is_caught():
    frame = frames.encode(b"\x12\xc0 a body \xdb")
    for bit in range(8 * len(frame)):
        damaged = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        assert decode(damaged + frames.encode(b"next"), [99]) == [b"next"]


def test_the_longest_body_fits_even_if_every_byte_is_escaped_and_one_more_does_not():
    longest = b"\xc0" * frames.MAX_BODY
    assert decode(frames.encode(longest), [5]) == [longest]
    assert decode(frames.encode(b"x" * (frames.MAX_BODY + 1)), [9999]) == []


def test_memory_is_bounded_on_an_endless_frame():
    decoder = frames.Decoder()
    tracemalloc.start()
    for _ in range(5000):
        decoder.feed(b"x" * 200)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20_000
    assert (decoder.feed(frames.encode(b"ok")), decoder.errors) == ([b"ok"], 1)
