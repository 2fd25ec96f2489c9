"""Counts as counters write them. In each, A has 100 and B has 40 in every quarter of an hour."""

import math
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from fingerpost_central.files.choices import Choices
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.town import make_town
from fingerpost_central.traffic.monitor import Monitor
from fingerpost_tools.studies.survey.records import from_tables

QUARTER = timedelta(minutes=15)
TIMES = [datetime(2024, 3, 25, 6, tzinfo=UTC) + QUARTER * step for step in range(4)]


def table(header, *rows):
    """Templates of the start t, the end e, the link k, its count v, half of it h, and 4v as r."""
    cases = [(t, k, v, row) for t in TIMES for k, v in (("A", 100), ("B", 40)) for row in rows]
    lines = [
        row.format(t=t.replace(tzinfo=None), e=t + QUARTER, k=k, v=v, h=v // 2, r=4 * v, n=n)
        for n, (t, k, v, row) in enumerate(cases)
    ]
    return "\n".join([header, *lines, ""])


def read(tmp_path, text, **choices):
    (tmp_path / "c.csv").write_text(text)
    return from_tables(None, tmp_path / "c.csv", None, UTC, None, Choices(**choices))


def totals(records):
    found = Counter()
    for count in records.observations.counts:
        found[records.places[count.board], count.time, count.period_s] += count.vehicles
    return found


def expected(**links):
    return {(k, (t + QUARTER).timestamp(), 900): v for t in TIMES for k, v in links.items()}


@pytest.mark.parametrize(
    "text",
    [
        table("time,link,Lane No,vehicles", "{t},{k},1,{h}", "{t},{k},2,{h}"),
        table("time,link,vehicle_type,count", "{t},{k},car,{h}", "{t},{k},hgv,{h}"),
        table("time,link,class,count", "{t},{k},car,{h}", "{t},{k},hgv,{h}", "{t},{k},Total,{v}"),
        table("time,link,mode,count", "{t},{k},car,{v}", "{t},{k},Pedestrians,9"),
        table("time,link,Cars,HGV,Pedal cycles", "{t},{k},{h},{h},9"),
        table("time,link,Cars,HGV,Total", "{t},{k},{h},{h},{v}"),
        table("time,Station,Lane 1 Flow,Lane 2 Flow,Lane 1 Speed", "{t},{k},{h},{h},50"),
        table("id,time,site,volume", "{n},{t},{k},{v}"),
        table("time,link,flow (veh/h)", "{t},{k},{r}"),
        table("time,link,vph", "{t},{k},{r}"),
        table("time,link,volume_15min", "{t},{k},{v}"),
        table("time,link,count,period_min", "{t},{k},{v},15"),
        table("time,link,count,period", "{t},{k},{v},15"),
        table("time,link,count,period", "{t},{k},{v},AM"),
        table("Date,Start,End,link,count", "{t:%F,%R},{e:%R},{k},{v}"),
        table("Date,Time,link,count", "{t:%F,%R}-{e:%R},{k},{v}"),
        table("Date,Period ending,link,count", "{e:%F,%R},{k},{v}"),
        table("end_time,link,count", "{e},{k},{v}"),
        table("Yr,M,D,HH,MM,Vol,SegmentID,Direction", "{t:%Y,%m,%d,%H,%M},{v},{k},NB"),
        table("time,link,count", "{t},{k},{v}") + f"{TIMES[0]:%F %T},A,100\n{TIMES[0]},,7\n",
        "time,A,B\n" + "".join(f"{t},100,40\n" for t in TIMES),
        "Site,Date,6:00-6:15AM,6:15-6:30AM,6:30-6:45AM,6:45-7:00AM\n"
        f"A,03/25/2024{',100' * 4}\nB,03/25/2024{',40' * 4}\n",
    ],
    ids=lambda text: text[:40],
)
def test_the_usual_shapes(tmp_path, text):
    assert totals(read(tmp_path, text)) == expected(A=100, B=40)


@pytest.mark.parametrize(
    "text",
    [
        table("time,link,direction,count", "{t},{k},NB,{v}", "{t},{k},SB,{h}"),
        table("time,link,NB,SB", "{t},{k},{v},{h}"),
    ],
)
def test_directions_stay_apart(tmp_path, text):
    assert totals(read(tmp_path, text)) == expected(
        **{"A NB": 100, "A SB": 50, "B NB": 40, "B SB": 20}
    )


def test_a_column_that_is_not_understood_is_named_and_never_averaged(tmp_path):
    text = table("time,link,Gruppe,count", "{t},{k},x,{h}", "{t},{k},y,{h}")
    with pytest.raises(InputError, match=r"line 3: it repeats.*'Gruppe'.*--repeats sum"):
        read(tmp_path, text)
    assert totals(read(tmp_path, text, repeats="sum")) == expected(A=100, B=40)
    assert totals(read(tmp_path, text, columns=("class=Gruppe",))) == expected(A=100, B=40)
    with pytest.raises(InputError, match="no column tells them apart"):
        read(tmp_path, table("time,link,count", "{t},{k},{h}", "{t},{k},{h}"))
    with pytest.raises(InputError, match="no column of vehicles"):  # a row for each vehicle
        read(tmp_path, table("Veh. No.,Date,Time,Channel,Speed", "{n},{t:%F,%R},{k},{v}"))
    with pytest.raises(InputError, match="'id' differs in every row"):
        read(tmp_path, table("time,id,count", "{t},{n},{v}"))


@pytest.mark.parametrize("gap", ["", "NaN", "-1", "n/a", "-999"])
def test_a_gap_is_no_zero_and_spoils_only_its_own_period(tmp_path, gap):
    text = table("time,link,class,count,occ", "{t},{k},car,{h},12", "{t},{k},hgv,{h},12")
    text = text.replace("A,hgv,50", f"A,hgv,{gap}", 1).replace("B,car,20,12", f"B,car,20,{gap}", 1)
    records, whole = read(tmp_path, text), expected(A=100, B=40)
    del whole["A", TIMES[1].timestamp(), 900]
    assert totals(records) == whole
    first, *rest = records.observations.counts
    assert math.isnan(first.occupancy)
    assert {count.occupancy for count in rest} == {0.12}
    monitor = Monitor(make_town(3), {1: 0, 2: 1})
    monitor.observe(records.observations)
    now = rest[-1].time
    assert all(map(math.isfinite, monitor.assess(now, {1: now, 2: now}).estimate.link_s))


def test_uplinks_with_no_vehicle_are_not_one_vehicle(tmp_path):
    rows = [("A", ""), ("B", ""), ("A", "NULL"), ("B", "NULL"), ("A", "7.0"), ("B", "7")]
    lines = [f"2024-03-25,06:0{n},{link},{name}\n" for n, (link, name) in enumerate(rows)]
    (tmp_path / "u.csv").write_text("date,time,link,vehicle\n" + "".join(lines))
    records = from_tables(tmp_path / "u.csv", None, None, UTC, None)
    assert [passage.elapsed_s for passage in records.observations.passages] == [None, 60]
    assert "dropped 4 with no vehicle" in records.notes[0]
