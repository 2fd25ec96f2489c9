from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from fingerpost_central.files.dates import parse_time
from fingerpost_central.forecast.history import clock_text
from fingerpost_central.forecast.history_file import read_history
from fingerpost_central.model.errors import InputError


def read(tmp_path, text, unit="km/h", encoding="utf-8", **options):
    (tmp_path / "h.csv").write_bytes(text.encode(encoding))
    return read_history(tmp_path / "h.csv", unit, **options).history


@pytest.mark.parametrize(
    "text",
    [
        "time,a,Remarks,b\n2024-03-25 08:00,５０．５,wet,#DIV/0!\n2024-03-25 08:05,40,,30\n"  # noqa: RUF001
        "2024-03-25 08:15,20,dry,10\n",
        "time,a,b\n2024-03-25 08:00,50.5,\n2024-03-25 08:05,40,30\n2024-03-25 08:15,20,10\n",
        "Speeds;;\r\n\r\nTime;a;b\r\n25.03.2024 08:15;20;10\r\n"
        "25.03.2024 08:00;50,5;NA\r\n25.03.2024 08:05;40;30\r\n;;\r\n",
        ",a,b\n2024-03-25T08:00:01Z,50.5,0\n2024-03-25T08:05:00Z,40,30\n2024-03-25T08:15:02Z,20,10",
        "Date\tTime\ta\tb\n3/25/2024\t8:00 AM\t50.5\n"
        "3/25/2024\t8:05 AM\t40\t30\n3/25/2024\t8:15 AM\t20\t10\n",
        "link_id,timestamp,kmh\na,1711353600,50.5\na,1711353900,40\na,1711353900,40\nb,1711353900,30\na,1711354500,20\nb,1711354500,10\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_history_however_it_was_saved(tmp_path, text, encoding):
    history = read(tmp_path, text, encoding=encoding)
    assert (history.links, clock_text(history.start)[:16], history.step_s) == (
        ("a", "b"),
        "2024-03-25 08:00",
        300,
    )
    np.testing.assert_equal(history.speed, [[50.5, np.nan], [40, 30], [np.nan] * 2, [20, 10]])


def test_times_in_another_zone_go_on_the_local_clock_through_its_change(tmp_path):
    text = "time,a\n" + "".join(f"2024-10-27 0{hour}:30Z,{10 * hour + 10}\n" for hour in range(4))
    history = read(tmp_path, text, zone=ZoneInfo("Europe/Berlin"))
    assert (clock_text(history.start), history.speed[:, 0].tolist()) == (
        "2024-10-27 02:30:00",
        [15, 30, 40],
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01/02/2024 08:00,5\n01/02/2024 08:05,5", "line 2.*--day-first or --month-first"),
        ("24/03/25 23:55,5\n24/03/26 00:00,5", "line 2.*start with the year"),
        ("2024-02-01 08:00 IST,5", "line 2.*zone that is not clear"),
        ("2024-02-30 08:00,5", "line 2.*no such date"),
        ("2024-02-01 08:00,5\n2024-02-01 08:05,fast", "line 3: the value under 'a' is 'fast'"),
        (
            "2024-02-01 08:00,5\n2024-02-01 08:05,5\n2024-02-01 08:10,5\n2204-02-01 08:10,5",
            "wrong date",
        ),
        ("2024-02-01 08:00,5", "several times"),
        ("", "no values"),
    ],
)
def test_errors_name_the_cause(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"time,a\n{rows}\n")


@pytest.mark.parametrize(
    "text",
    [
        "2024/3/5 17:30",
        "5 Mar 2024 17:30",
        "Tue, 05-Mar-24 17:30:00",
        "March 5, 2024 5:30 pm",
        "05/03/2024 17.30",
        "2024年3月5日 17:30",
        "45356.7291666667",
        "20240305T173000",
        "202403051730",
        "2024年3月6日2時30分 JST",
        "Tue, 05 Mar 2024 17:30:00 GMT",
        "5 March 2024 at 11:00 p.m. UTC+5:30",
        "2024/03/05 18:30 +0100",
    ],
)
def test_spellings_of_one_time(text):
    moment = parse_time(text, day_first=True)
    assert moment.replace(tzinfo=moment.tzinfo or UTC) == datetime(2024, 3, 5, 17, 30, tzinfo=UTC)


def test_a_zero_is_a_gap_even_beside_a_value_for_the_same_time(tmp_path):
    rows = ["02:00,a,50", "02:00,a,0", "02:05,a,0", "02:10,a,30", "02:15,a,20", "02:15,a,40"]
    text = "time,link,value\n" + "".join(f"2024-10-27 {row}\n" for row in rows)
    np.testing.assert_equal(read(tmp_path, text).speed[:, 0], [50, np.nan, 30, 30])


def test_a_unit_is_taken_in_its_usual_spellings_and_never_mistaken_for_another(tmp_path):
    text = "time,a\n2024-03-25 08:00,50\n2024-03-25 08:05,40\n"
    for unit in ("kph", "KMPH", "km/hr"):
        assert read(tmp_path, text, unit).speed[:, 0].tolist() == [50, 40]
    with pytest.raises(InputError, match=r"convert the values to one of km/h, mph, s\.$"):
        read(tmp_path, text, "m/s")
