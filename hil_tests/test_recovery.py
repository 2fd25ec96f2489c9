"""Power cuts, restarts and a lost key."""

import os
from binascii import crc32

import pytest

from fingerpost_central.field.updates import pack_update
from fingerpost_protocol import ir, messages, table, update
from fingerpost_tools.benchmarks.tables import Tables
from hil_tests.bench import HERE, TOWN, Bench

pytestmark = pytest.mark.slow


def test_after_a_power_cut_it_has_its_table_and_log_and_is_restored_unaided(bench):
    bench.load()
    before = bench.drive()
    bench.target.sleep(30)
    bench.target.power_cycle()
    after = bench.drive(patience_s=15)
    assert (after.links(), after.live()) == (before.links(), False)
    bench.until(lambda: bench.times_stored(after.vehicle) and bench.status().table_current)
    assert bench.times_stored(before.vehicle) == 1
    assert bench.drive().live()


def test_a_transfer_resumes_in_a_new_session_and_is_not_used_until_whole(bench):
    bench.load()
    old = bench.drive()
    slow = Tables(TOWN, HERE + 1, len(TOWN.links), stored=1).slow
    packed = pack_update(slow)

    def chunk(start, end):
        return {messages.CHUNK: [crc32(packed), len(packed), start, packed[start:end]]}

    bench.request(bench.connect(), chunk(0, 200))
    assert bench.drive().links() == old.links()
    end = bench.connect()
    assert bench.request(end, chunk(300, 400))[messages.TRANSFER] == [crc32(packed), 200]
    bench.request(end, chunk(200, 700))
    bench.target.sleep(1)
    assert bench.request(end, {})[messages.TABLES] == [table.part_id(slow), 0]
    assert bench.drive().links()[0] == HERE + 2


def test_a_corrupt_update_is_refused_and_the_table_stays(bench):
    bench.load()
    junk = bytes(5) + os.urandom(4) + (900).to_bytes(4, "little") + os.urandom(60)
    reply = bench.request(bench.connect(), {messages.CHUNK: [crc32(junk), len(junk), 0, junk]})
    assert reply[messages.REFUSED] == [crc32(junk), update.CORRUPT]
    answer = bench.drive()
    assert (answer.status, answer.live()) == (ir.ROUTE, True)


def test_without_its_key_it_blinks_fast_and_is_reported_down(target):
    target.start("beacon", key=False)
    with Bench(target) as bench:
        assert bench.drive().status == ir.NO_TABLE
        blinks, was, end = 0, target.led(), target.now() + 2
        while target.now() < end:
            target.sleep(0.01)
            blinks, was = blinks + ((lit := target.led()) and not was), lit
        assert blinks >= 7  # any other state has three at most
        bench.until(lambda: bench.status().timeouts >= 3)
        assert not bench.status().up
