"""When each row of a table was, from whichever columns say so.

That may be one column, or a date and a time of day, or year, month, day, hour and minute.
"""

import itertools
import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

from fingerpost_central.files import dates
from fingerpost_central.files.header import Line
from fingerpost_central.files.headings import plain_name
from fingerpost_central.files.tablefile import Row, Table, is_gap, is_number, listed
from fingerpost_central.model.errors import InputError

DAY_S = 86_400
UNDATED = datetime(1970, 1, 1)  # the day of times that have none
SPELLINGS = {
    "time": [
        "time",
        "timestamp",
        "datetime",
        "time_stamp",
        "measurement_tstamp",
        "tstamp",
        "data_as_of",
        "start_time",
        "start_datetime",
        "start",
        "begin",
        "begin_time",
        "interval_start",
        "period_start",
        "time_start",
        "from_time",
        "local_time",
        "time_bin",
        "datetime_bin",
        "read_date",
        "zeit",
        "zeitstempel",
        "uhrzeit",
        "日時",
        "時刻",
    ],
    "date": [
        "date",
        "day",
        "count_date",
        "start_date",
        "report_date",
        "datum",
        "tag",
        "fecha",
        "日付",
    ],
    "hour": [
        "hour",
        "hr",
        "hh",
        "hour_of_day",
        "time_of_day",
        "start_hour",
        "hour_beginning",
        "hour_ending",
        "stunde",
        "heure",
        "hora",
        "time_period",
        "time_interval",
        "interval",
        "epoch",
    ],
    "minute": ["minute", "mm", "min"],
    "year": ["year", "yr", "yyyy", "jahr"],
    "month": ["month", "mon", "monat"],
    "end": [
        "end",
        "end_time",
        "time_end",
        "to_time",
        "end_datetime",
        "interval_end",
        "period_end",
        "period_ending",
        "time_period_ending",
        "time_ending",
        "end_hour",
        "until",
    ],
}

_DATE = re.compile(
    r"(?i)(\w{3,9},? )?(\d{1,4}[-/.年]\d\d?[-/.月]\d{1,4}(?![-/.]?\d{3})"
    r"|\d\d?[- ][a-z]{3,9}[- ]\d\d"
    r"|[a-z]{3,9} \d\d?, \d{4}|(19|20)\d\d[01]\d[0-3]\d(T|$))"
)
_MIDNIGHT = re.compile(r"(?i)[t ]+(0?0:00(:00(\.0+)?)?z?|12:00(:00)? ?am)$")
_ISO = re.compile(r"\d{4}")
_CLOCKED = re.compile(r"\d[:時hT]\d|\d \d\d?\.\d\d$|^\d+[.,]\d*[1-9]$|^\d{9}")
_SPREADSHEET_ZERO = re.compile(r"^(1899-12-3[01]|1900-01-01)[T ]")


def has_time(line: Line) -> bool:
    """Whether a line names a time, and is not one such as `Date:, 25/03/2024` above the header."""
    named = line.columns & {"time", "date", "year", "end"}
    return bool(named) and not any(map(_DATE.match, line.cells)) and sum(map(bool, line.cells)) > 1


def is_above_times(line: Line) -> bool:
    timed = any(map(_DATE.match, line.below)) or any(map(_is_serial, line.below[:1]))
    return timed and bool(line.cells[1]) and not any(map(_DATE.match, line.cells))


def lists_times(line: Line) -> bool:
    return len(_time_headings(line.cells)) > 2


def _time_headings(cells: Sequence[str]) -> list[int]:
    return [
        at for at, c in enumerate(cells) if ":" in c and (_DATE.match(c) or dates.clock_span(c))
    ]


def _is_serial(text: str) -> bool:
    """Whether it is a number that stands for a date: Unix time, or a spreadsheet's days."""
    try:
        return is_number(text) and bool(dates.parse_time(text))
    except ValueError:
        return False


class RowTimes:
    """Settles the table's columns of time. A row's time is None where its cell is blank."""

    def __init__(
        self, table: Table, day_first: bool | None, value: str = "", *, undated: bool = False
    ) -> None:
        """Times across the header are stacked over the column `value`.

        With `undated`, times need no date: they are clock times or seconds, or absent.
        """
        self._table, self._day_first, self._undated = table, day_first, undated
        self._known: dict[str, datetime] = {}
        self._clock_s: Callable[[str], float] | None = None  # for a column of numbers
        self._spans = False
        if value and len(across := _time_headings(table.header)) > 2:
            table.stack(across, "time", value)
        self._date, self._clock, self._minute = self._settle()
        # Whether the table gives only the time at which each period ends.
        self.at_end = table.columns.get("end") in (self._clock or self._date)
        self._places = [*self._date, *self._clock, *self._minute]
        self.dated = bool(self._date)
        if self._clock:
            self._learn_clock(self._clock[0])
        if (
            day_first is None
            and len(self._date) == 1
            and not self._mostly(self._date[0], _ISO.match)
        ):
            try:
                self._day_first = dates.day_comes_first(row.cell(self._date[0]) for row in table)
            except ValueError as error:
                raise table.sample[0].error(str(error)) from None

    def text(self, row: Row) -> str:
        return " ".join(map(row.cell, self._places))

    def __call__(self, row: Row) -> datetime | None:
        if (text := self.text(row)) not in self._known:
            if any(is_gap(row.cell(at)) for at in self._places):
                return None
            try:
                self._known[text] = self._parse(row)
            except (ValueError, OverflowError) as error:
                raise row.error(str(error)) from None
        return self._known[text]

    def length_s(self, row: Row) -> float | None:
        """Of the row's period, if it has an end or is written as 07:00-07:15."""
        if self._spans and (span := dates.clock_span(row.cell(self._clock[0]))) and span[1]:
            return span[1] - span[0]
        if self.at_end or is_gap(text := row.text("end")) or not (start := self(row)):
            return None
        try:
            if _DATE.match(text) or (self.dated and not self._clock and _is_serial(text)):
                end = dates.parse_time(text, self._day_first)
                return (end.replace(tzinfo=end.tzinfo or start.tzinfo) - start).total_seconds()
            since_s = (start - start.replace(hour=0, minute=0, second=0)).total_seconds()
            return (self._seconds(text) - since_s) % DAY_S or DAY_S
        except (ValueError, TypeError) as error:
            raise row.error(f"the end: {error}") from None

    def _parse(self, row: Row) -> datetime:
        day = "-".join(row.cell(at).removesuffix(".0") for at in self._date)
        if not self._clock:
            return dates.parse_time(day, self._day_first) if day else UNDATED
        day, clock = _MIDNIGHT.sub("", day), _SPREADSHEET_ZERO.sub("", row.cell(self._clock[0]))
        if day and not (self._clock_s or self._spans or self._minute or is_number(day)):
            return dates.parse_time(f"{day} {clock}", self._day_first)  # which may have a zone
        seconds = self._seconds(clock) + sum(60 * row.number("minute") for _ in self._minute)
        start = dates.parse_time(day, self._day_first) if day else UNDATED
        return start + timedelta(seconds=round(seconds, 3))

    def _seconds(self, text: str) -> float:
        if span := dates.clock_span(text):
            return span[0]
        if self._clock_s and is_number(text):
            return self._clock_s(text)
        raise ValueError(f"{text!r} is not a time of day. Write it as in 17:30.")

    def _settle(self) -> tuple[list[int], list[int], list[int]]:
        """The columns of the date, of the time of day, and of the minute."""
        table = self._table
        named = {column: table.candidates.get(column, []) for column in SPELLINGS}
        for column in SPELLINGS.keys() - {"end"}:
            table.take(column, None)
        date = self._date_columns(named)
        if len(date) == 1 and self._has_clock(date[0]):
            table.take("end" if date == named["end"][:1] else "time", date[0])
            return date, [], []
        for column, at in zip(("date", "month", "year"), date[::-1], strict=False):
            table.take(column, at)
        spare = [at for at in table.spare() if self._mostly(at, dates.clock_span)]
        clocks = [at for at in named["time"] + named["hour"] + spare if at not in date]
        clock = [at for at in clocks + named["end"] if table.filled(at) and at not in date][:1]
        if not date and not self._undated:
            raise self._no_time(clock)
        minute = named["minute"][:1] if clock and self._mostly(clock[0], is_number) else []
        for column, at in zip(
            ("hour" if minute else "time", "minute"), clock + minute, strict=False
        ):
            table.take("end" if at in named["end"] else column, at)
        return date, clock, minute

    def _date_columns(self, named: dict[str, list[int]]) -> list[int]:
        table = self._table
        for at in named["time"] + named["date"]:
            serial = self._mostly(at, _is_serial) and not self._counts_seconds(at, named)
            if serial or self._mostly(at, _DATE.match):
                return [at]
        plain = {plain_name(name): at for at, name in enumerate(table.header)}
        month, day = (
            named[column] or [plain[c] for c in letter if c in plain]
            for column, letter in (("month", "m"), ("date", "d"))
        )
        if named["year"] and month and day:
            return [named["year"][0], month[0], day[0]]
        found = [at for at in table.spare() if self._mostly(at, _DATE.match)]
        if len(found) > 1 and found[0]:
            raise table.error(
                f"{listed([table.header[at] for at in found])} could each be the time. "
                f"Choose, as in {table.option('time', table.header[found[0]])}."
            )
        found += [at for at in named["end"] if self._mostly(at, _DATE.match)]
        if not (found or self._undated):
            # Even a time that cannot be read is taken, so that its row is named.
            found = [at for at in named["time"] + named["date"] if not self._is_clock(at)]
            found += [0] * self._mostly(0, _is_serial)
        return found[:1]

    def _counts_seconds(self, at: int, named: dict[str, list[int]]) -> bool:
        """57600 is four in the afternoon, and to a spreadsheet also a day in 2057."""
        whole = all(re.fullmatch(r"\d{1,6}(\.0*)?", cell) for cell in self._table.filled(at))
        return whole and at in named["time"] and (self._undated or bool(named["date"]))

    def _is_clock(self, at: int) -> bool:
        return self._mostly(at, dates.clock_span) or self._mostly(at, is_number)

    def _mostly(self, at: int, test: Callable[[str], object]) -> bool:
        cells = [c for c in self._table.filled(at)[:20] if not _SPREADSHEET_ZERO.match(c)]
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    def _has_clock(self, at: int) -> bool:
        """Whether a column of dates has the time of day too."""
        # A large table in order of time may begin with many rows at midnight.
        rows = itertools.islice(self._table, 100_000)
        return any(_CLOCKED.search(_MIDNIGHT.sub("", row.cell(at))) for row in rows)

    def _learn_clock(self, at: int) -> None:
        table = self._table
        texts = {cell for row in table if not is_gap(cell := row.cell(at))}
        if self._mostly(at, is_number):
            self._clock_s = _clock_reader(table, at, set(filter(is_number, texts)), self.dated)
        spans = [span for span in map(dates.clock_span, texts) if span and span[1]]
        # In 08:00-05:00 and 09:00-05:00, the second part is a zone.
        self._spans = bool(spans) and 2 * len({end for _, end in spans}) > len(spans)

    def _no_time(self, clock: list[int]) -> InputError:
        table = self._table
        if clock:
            return table.error(
                f"{table.header[clock[0]]!r} has no dates. Add a date column, or name it with "
                f"{table.option('date')}."
            )
        return table.error(
            f"no time column was recognised among {listed(table.header)}. Call it one of "
            f"{', '.join(SPELLINGS['time'][:6])}, or name it with {table.option('time')}."
        )


def _clock_reader(table: Table, at: int, texts: set[str], dated: bool) -> Callable[[str], float]:
    """How to read numbers as times of day. The heading may say, or else only one way fits."""
    heading, unit = table.header[at], table.unit_at(at)
    numbers = sorted({float(text.replace(",", ".")) for text in texts})
    name, most = plain_name(heading), numbers[-1]
    gaps = {b - a for a, b in itertools.pairwise(numbers)}
    hourly = bool(re.search("hour|^hr|^hh$|stunde|heure|hora", name))
    padded = any(re.fullmatch(r"0\d{3}", text) for text in texts)
    as_digits = most <= 2400 and all(n % 100 < 60 and n.is_integer() for n in numbers)
    uneven = len(gaps) > 1 and max(gaps) - min(gaps) == 40  # from 0745 to 0800
    if as_digits and most > 24 and (padded or uneven or hourly or (unit and unit.kind == "clock")):
        table.remarks.append(f"{heading!r} as hhmm")
        return lambda text: float(text) // 100 * 3600 + float(text) % 100 * 60
    first = 0.0
    if unit and unit.kind == "time":
        size, words = unit.size, unit.name
    elif 0 < most < 1:
        size, words = DAY_S, "fractions of a day"
    elif hourly or (dated and most <= 24 and name not in ("interval", "epoch")):
        size, words = 3600, "hours"
    elif dated and name == "epoch" and most < 288:
        size, words = 300, "five-minute periods"
    elif most > 2400 or not dated:
        size, words = 1, "seconds"
    else:
        raise table.error(
            f"{heading!r} goes up to {most:g}, which may be minutes, seconds or hhmm. Say which, "
            f"as in {table.option('time', f'{heading} (min)')}."
        )
    if size == 3600 and ("ending" in name or (most == 24 and numbers[0] == 1)):
        first, words = 1, "hours that end then"
    if dated and most * size > 2 * DAY_S:
        raise table.error(f"{heading!r} goes up to {most:g}, which is no time of day in {words}.")
    table.remarks.append(f"{heading!r} in {words}")
    return lambda text: (float(text.replace(",", ".")) - first) * size
