import contextlib
import csv
import io

import numpy as np
import pytest

from fingerpost_central.model.observations import Batch, Contact, Count, Passage, Record
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.store.database import Store
from fingerpost_central.store.export import Export
from fingerpost_central.store.history import add_steps
from fingerpost_central.store.schema import connect
from fingerpost_central.store.upkeep import prune
from fingerpost_protocol import frames, ir, records

RUN = b"12345678"


def uplink(vehicle, region=1):
    body = frames.Decoder().feed(ir.Uplink(vehicle, 2, 0, 0, 3, 4, region, 125).encode())[0]
    return records.pack_uplink(2500, body, ir.Downlink(0, 0, 0, ir.ROUTE, 60, 5), 1)


def batch(first, end, run=RUN):
    return Batch(7, run, first, b"".join(map(uplink, range(first, end))))


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "x.db", ["a'); DROP TABLE runs;--", "b"], {7: 0}, 1)


def test_records_become_observations_with_the_time_of_day(store):
    data = (
        uplink(9)
        + records.pack_counts(60_000, 60_000, 0, [(12, 6000)])
        + bytes([99] * 28)
        + uplink(8, 2)
    )
    seen = store.commit([Contact(7, RUN, 1000.0), Batch(7, RUN, 0, data)])
    assert seen.passages == [
        Passage(1002.5, 7, 9, 4, 12.5, 2, 3),
        Passage(1002.5, 7, 8, 0, 12.5, 2, 3),
    ]
    assert seen.counts == [Count(1060.0, 7, 0, 60.0, 12, 0.1)]
    assert seen.records == [Record(1000 + 0x63636363 / 10, 7, 99, bytes([99] * 28))]
    assert store.since(0) == seen
    row = store.database.execute("SELECT link, destination, promised_s FROM uplinks").fetchone()
    assert row == ("a'); DROP TABLE runs;--", "b", 60)


def test_a_record_of_an_unknown_kind_is_kept_exported_and_pruned_like_the_rest(store):
    record = bytes([77, 10, 0, 0, 0]) + bytes(range(23))
    store.commit([Contact(7, RUN, 0.0), Batch(7, RUN, 0, record), Batch(7, RUN, 0, record)])
    site, file = plan_site(make_town(4), 1), io.BytesIO()
    Export(store.database, site, "records", (0, 9)).write_csv(file)
    (row,) = csv.DictReader(file.getvalue().decode().splitlines())
    assert (row["time"], row["kind"]) == ("1970-01-01T00:00:01.000+00:00", "77")
    assert bytes.fromhex(row["data"]) == record
    prune(store.database, 2 * 86_400, 1)
    assert store.since(0).records == []


@pytest.mark.parametrize(("period", "rows"), [((1060, 1061), 1), ((0, 1060), 0), ((1061, 2000), 0)])
def test_a_count_is_stored_by_the_end_of_its_period_and_exported_by_the_start(store, period, rows):
    second_minute = records.pack_counts(120_000, 60_000, 0, [(12, 6000)])
    store.commit([Contact(7, RUN, 1000.0), Batch(7, RUN, 0, second_minute)])
    assert store.database.execute("SELECT time FROM counts").fetchall() == [(1120.0,)]
    site, file = plan_site(make_town(4), 1), io.BytesIO()
    Export(store.database, site, "counts", period).write_csv(file)
    times = [row["time"] for row in csv.DictReader(file.getvalue().decode().splitlines())]
    assert times == ["1970-01-01T00:17:40.000+00:00"] * rows  # 1,060 s


def test_repeats_and_overlaps_are_stored_once_across_a_restart_and_gaps_are_counted(
    store, tmp_path
):
    store.commit([Contact(7, RUN, 0.0), batch(0, 5), batch(0, 5)])
    store.close()
    again = Store(tmp_path / "x.db", ["a", "b"], {7: 0}, 1)
    seen = again.commit([batch(3, 8), batch(0, 2), batch(20, 21), batch(30, 30)])
    assert [passage.vehicle for passage in seen.passages] == [5, 6, 7, 20]
    assert again.totals() == (9, 0, 21)


def test_a_run_that_the_central_never_met_is_stored_without_a_time(store):
    assert store.commit([batch(0, 2, b"stranger")]).passages == []
    assert store.database.execute("SELECT time FROM uplinks").fetchall() == [(None,), (None,)]


def test_a_database_of_the_first_format_is_upgraded_with_its_rows(store, tmp_path):
    store.commit([Contact(7, RUN, 0.0), batch(0, 5)])
    since = "notices outside_times audit status records clock alarms events"
    later = "".join(f"DROP TABLE {table};" for table in since.split())
    store.database.executescript(f"{later} PRAGMA user_version = 1;")
    again = Store(tmp_path / "x.db", ["a", "b"], {7: 0}, 1)
    assert again.totals().uplinks == 5
    assert again.database.execute("SELECT * FROM notices").fetchall() == []
    again.close()


@pytest.mark.parametrize(
    ("period", "times"),
    [((120, 420), ["09:05:00"]), ((-1e11, 1e12), ["09:00:00", "09:05:00", "09:10:00"])],
)
def test_link_times_are_exported_for_just_the_period(period, times):
    site, file = plan_site(make_town(4), 1).with_settings(timezone="Asia/Tokyo"), io.BytesIO()
    seconds = np.append(12.0, np.full(len(site.network.links) - 1, np.nan))
    with contextlib.closing(connect(None)) as database:
        add_steps(database, [(9 * 3600 + 300 * step, seconds) for step in range(3)])
        Export(database, site, "times", period).write_csv(file)
    assert file.getvalue().decode().splitlines()[1:] == [
        f"1970-01-01 {time},A1-B1,12.0" for time in times
    ]
