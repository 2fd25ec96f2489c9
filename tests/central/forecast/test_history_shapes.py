"""Histories as portals write them. In each, link A goes at 30 and link B at 60, from 06:00."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from fingerpost_central.files.choices import Choices
from fingerpost_central.forecast.history import clock_text
from fingerpost_central.forecast.history_file import in_unit, read_history
from fingerpost_central.model.errors import InputError

TIMES = [datetime(2024, 3, 25, 6) + timedelta(minutes=15 * step) for step in range(8)]


def long(header, row):
    """`row` is a template of the time t, the link k, its number i, its value v and the row's n."""
    cases = [(t, k, v) for t in TIMES for k, v in (("A", 30), ("B", 60))]
    rows = [
        row.format(t=t, k=k, v=v, n=n, i=100 + v, s=t.hour * 3600 + t.minute * 60)
        for n, (t, k, v) in enumerate(cases)
    ]
    return "\n".join([header, *rows, ""]).lstrip()


def wide(header, row):
    return "\n".join([header, *(row.format(t=t, n=n) for n, t in enumerate(TIMES)), ""])


def read(tmp_path, text, unit="mph", **choices):
    (tmp_path / "h.csv").write_text(text)
    return read_history(tmp_path / "h.csv", unit, choices=Choices(**choices))


def values(file):
    speeds = in_unit(file.history.speed, file.unit)
    assert (speeds == speeds[0]).all()
    return dict(zip(file.history.links, speeds[0].astype(float).round(1).tolist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        long("TIME,SEGMENT_ID,SPEED,LENGTH,BUS_COUNT,HOUR", "{t:%m/%d/%Y %r},{k},{v},.5,2,{t:%H}"),
        long("Timestamp,Station,Lane 1 Speed,Total Flow,Avg Speed", "{t},{k},7,210,{v}"),
        long("tmc_code,measurement_tstamp,average_speed,speed,reference_speed", "{k},{t},9,{v},65"),
        long("ID,SPEED,TRAVEL_TIME,DATA_AS_OF,LINK_ID", "{n},{v},120,{t},{k}"),
        long("id,when,detector,speed_limit,harmonic_speed", "{n},{t},{k},50,{v}"),
        long("day,interval,detid,flow,occ,speed", "{t:%F},{s},{k},300,0.1,{v}"),
        long("Yr,M,D,HH,MM,SegmentID,Speed", "{t:%Y,%m,%d,%H,%M},{k},{v}"),
        long("Date,Time,Site,Avg mph", "{t:%F}T00:00:00.000,{t:%H:%M},{k},{v}"),
        long("date,time,site,speed", "{t:%Y%m%d},{t:%H%M},{k},{v}"),
        long("date,time,site,speed", "{t:%d.%m.%Y},{t.hour}{t:%M},{k},{v}"),
        long("start_time,end_time,link,speed", "{t},2025-01-01 00:00,{k},{v}"),
        long("Date:,2024-03-25\nZeit,Punkt,Geschwindigkeit", "{t},{k},{v}"),
        long("Zeit,Punkt,Wert", "{t},{k},{v}"),
        long("time,link,speed_kmh,speed_mph", "{t},{k},1,{v}"),
        long("time,link,v\n,,mph", "{t},{k},{v}"),
        long("time,link,speed", "{t},{k},{v}") + f"{TIMES[0]},,45\n,A,45\n{TIMES[1]},A,-1\n",
        long("time,link,speed", "{t},{k},{v}") * 2,
        wide("Number,date,time,A,B,Total,Weather", "{n},{t:%F},{t:%I:%M %p},30,60,90,dry"),
        wide("date,hour,minute,A,B", "{t:%F},{t.hour},{t.minute},30,60"),
        wide("date,time,A,B", "{t:%F},{t:%H:%M}-05:00,30,60"),
        "link,date," + ",".join(f"{t:%H:%M}" for t in TIMES) + "\n"
        f"A,2024-03-25{',30' * 8}\nB,2024-03-25{',60' * 8}\n",
        "link," + ",".join(map(str, TIMES)) + f"\nA{',30' * 8}\nB{',60' * 8}\n",
    ],
    ids=lambda text: text[:40],
)
def test_the_usual_shapes(tmp_path, text):
    file = read(tmp_path, text)
    assert values(file) == {"A": 30, "B": 60}
    history = file.history
    assert (clock_text(history.start), history.step_s, len(history)) == (str(TIMES[0]), 900, 8)


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        (long("time,link,speed,travel_time", "{t},{k},9,{v}"), "s", {"A": 30, "B": 60}),
        (long("time,link,travel_time_minutes", "{t},{k},{v}"), "s", {"A": 1800, "B": 3600}),
        (long("time,link,speed (m/s)", "{t},{k},{i}e-1"), "km/h", {"A": 46.8, "B": 57.6}),
        (long("time,street,dir,speed", "{t},Elm,{k},{v}"), "mph", {"Elm A": 30, "Elm B": 60}),
        (
            long("", "{t:%m/%d/%Y %T},{i},4,5,N,ML,.4,9,100,210,.06,{v},1"),
            "mph",
            {"130": 30, "160": 60},
        ),
        (
            wide("5 Minutes,Lane 1 Speed (mph),Speed (mph),% Observed", "{t},9,30,100"),
            "mph",
            {"Speed (mph)": 30},
        ),
        (wide("time,A speed,A flow,B speed", "{t},30,9,60"), "mph", {"A speed": 30, "B speed": 60}),
        (
            wide("time,Station,Flow Road,A1_S", "{t},3,6,9"),
            "mph",
            {"Station": 3, "Flow Road": 6, "A1_S": 9},
        ),
    ],
)
def test_units_directions_and_other_measures(tmp_path, text, unit, expected):
    assert values(read(tmp_path, text, unit)) == expected


BY_LANE = long("time,link,lane,speed", "{t},A,{i},{v}")
UNNAMED = long("t,x,y", "{t},{i},{v}")
APART = "time,Punkt,speed\n" + "".join(f"{t:%F %R}:0{n},{n},50\n" for t in TIMES for n in (1, 2))


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        (long("time,link,speed_mph", "{t},{k},{v}"), "km/h", "is in mph, but --unit is km/h"),
        (wide("time,A (km/h),B (km/h)", "{t},30,60"), "mph", "is in km/h, but --unit is mph"),
        (long("time,link,value,unit", "{t},{k},{v},km/h"), "mph", "says km/h, but --unit is mph"),
        (long("time,link,speed", "{t},{k},{v}"), "s", "holds speeds, but --unit is s"),
        (long("time,link,travel_time", "{t},{k},{v}"), "mph", "holds travel times"),
        (long("time,link,volume", "{t},{k},{v}"), "mph", "no column of speeds.*--column value="),
        (long("time,link,car_speed,hgv_speed", "{t},{k},{v},9"), "mph", "could each be the value"),
        (BY_LANE, "mph", "line 3: it repeats .* line 2, and differs in 'lane'.*--repeats mean"),
        (long("time,link,speed", "{t},A,{v}"), "mph", "no column tells them apart"),
        (UNNAMED, "mph", "times come again.*--column link=x --column value="),
        (APART, "mph", "seems to hold several links.*--column link=Punkt"),
        (long("id,link,speed", "{n},{k},{v}"), "mph", "no 'time' column was recognised.*timestamp"),
        (long("time,link,speed", "{t:%R},{k},{v}"), "mph", "'time' has no dates"),
        (long("date,interval,link,speed", "{t:%F},{n},{k},{v}"), "mph", "minutes, seconds or hhmm"),
        (long("link,made,seen,speed", "{k},{t},{t},{v}"), "mph", "could each be the time"),
    ],
    ids=lambda text: text[:30],
)
def test_what_has_two_readings_is_refused_with_the_option_that_decides(
    tmp_path, text, unit, message
):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, unit)


def test_the_options_decide(tmp_path):
    assert values(read(tmp_path, BY_LANE, repeats="mean")) == {"A": 45}
    assert values(read(tmp_path, BY_LANE, where=("lane=160",))) == {"A": 60}
    assert values(read(tmp_path, BY_LANE, columns=("link=link+lane",))) == {
        "A 130": 30,
        "A 160": 60,
    }
    assert values(read(tmp_path, UNNAMED, columns=("link=x", "value=y"))) == {"130": 30, "160": 60}
    assert read(tmp_path, APART, columns=("link=",)).history.links == ("speed",)


def test_hours_from_1_to_24_end_then_and_the_note_tells_all(tmp_path):
    rows = [f"2024-03-25,{hour},A,{hour if hour < 24 else 999},x\n" for hour in range(1, 25)]
    file = read(tmp_path, "Date,Hour,Site,Speed,By\n" + "".join(rows) + "2024-03-25,3,,5,x\n")
    assert clock_text(file.history.start) == "2024-03-25 00:00:00"
    np.testing.assert_equal(file.history.speed[[0, -1], 0], [1, np.nan])
    assert file.notes[0].endswith(
        "25 rows; took date from 'Date', time from 'Hour', link from 'Site', value from 'Speed'; "
        "'Hour' in hours that end then; values in mph; gaps: 1 of 255 or more; ignored 'By'; "
        "dropped 1 with no link."
    )


def test_a_workbook_with_a_date_and_a_time_of_day(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Source", "the county"])
    sheet = book.create_sheet("Data")
    for row in [["Date", "Time", "A", "B"], *([t.date(), t.time(), 30, 60] for t in TIMES)]:
        sheet.append(row)
    book.save(tmp_path / "h.xlsx")
    file = read_history(tmp_path / "h.xlsx", "mph")
    assert (values(file), len(file.history)) == ({"A": 30, "B": 60}, 8)
