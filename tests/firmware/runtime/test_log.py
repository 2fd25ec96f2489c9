import pytest
from hypothesis import given
from hypothesis import strategies as st

from fingerpost_firmware.runtime import log
from fingerpost_protocol.records import SIZE
from fingerpost_tools.emulator.flash import MemoryFlash


class Model:
    """A log, and a central that keeps count of what it was given and what it was not."""

    def __init__(self):
        self.flash = MemoryFlash()
        self.made, self.runs, self.unflushed = 0, 0, []
        self.lost, self.stored, self.cursors, self.dropped = set(), [], {}, 0
        self.boot()

    def boot(self):
        self.lost.update(self.unflushed)
        self.runs, self.unflushed = self.runs + 1, []
        self.log = log.Log(self.flash, self.runs.to_bytes(8))
        self.log.recover()

    def add(self, count):
        for _ in range(count):
            self.log.add(self.made.to_bytes(SIZE), 0)
            self.unflushed.append(self.made)
            self.made += 1
            if self.log.flush_at_ms == 0:
                self.flush()

    def flush(self):
        self.log.flush(1)
        self.unflushed = []

    def fetch(self, most=16, acknowledge=True):
        if batch := self.log.peek(most):
            run, first, data, _ = batch
            cursor, end = self.cursors.get(run, 0), first + len(data) // SIZE
            self.dropped += max(first - cursor, 0)
            for at in range(max(cursor - first, 0) * SIZE, len(data), SIZE):
                self.stored.append(int.from_bytes(data[at : at + SIZE]))
            self.cursors[run] = max(cursor, end)
            if acknowledge:
                self.log.acknowledge(run, end)
        return batch

    def drain(self):
        while self.fetch():
            pass


steps = st.one_of(
    st.tuples(st.just("add"), st.integers(1, 300)),
    st.tuples(st.just("fetch"), st.integers(1, 16), st.booleans()),
    st.tuples(st.sampled_from(["flush", "boot"])),
)


@given(st.lists(steps, max_size=16))
def test_every_record_is_stored_once_or_counted_as_dropped_or_was_never_flushed(script):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(log, "MAX_SEGMENTS", 3)
        model = Model()
        for name, *arguments in script:
            getattr(model, name)(*arguments)
            assert sum(map(len, model.flash.files.values())) <= 3 * 4096 + 16 * 17
        model.drain()
    assert model.stored == sorted(set(model.stored))
    assert len(set(model.stored) | model.lost) + model.dropped == model.made
    assert not model.flash.files


def test_overflow_keeps_the_newest_and_the_count_survives_the_loss_of_whole_runs():
    model = Model()
    for _ in range(3):
        model.add(5000)
        model.flush()
        model.boot()
    model.drain()
    assert model.stored == list(range(model.dropped, 15_000))
    assert 6000 < len(model.stored) <= log.MAX_SEGMENTS * log.SEGMENT_RECORDS


def test_when_flash_fails_records_wait_in_ram_and_the_excess_is_counted():
    def fail():
        raise OSError("worn out")

    model = Model()
    model.flash.on_write = fail
    for number in range(200):
        model.log.add(number.to_bytes(SIZE), 0)
    with pytest.raises(OSError, match="worn"):
        model.log.flush(0)
    model.drain()
    assert (model.dropped, model.stored) == (56, list(range(56, 200)))
