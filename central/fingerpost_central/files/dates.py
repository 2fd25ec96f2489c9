"""Dates and times as people write them. Nothing that could mean two days is guessed."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from fingerpost_central.model.errors import InputError, suggestion

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PATTERN = re.compile(
    r"(?:[a-z]{3,9},? )??(?P<a>\d{1,4}|[a-z]{3,9})[-/.年 ]+(?P<b>\d\d?|[a-z]{3,9})"
    r"[-/.月, ]+(?P<c>\d{1,4})日?"
    r"(?:(?: at |[t, ]+|(?<=日))(?P<h>\d\d?)[:.時h](?P<m>\d\d)分?"
    r"(?:[:.]?(?P<s>\d\d(?:[.,]\d+)?)秒?)? ?(?:(?P<half>[ap])\.?m\.?)?)?"
    r" ?(?P<zone>(?:utc|gmt)?[-+]\d\d?:?(?:\d\d)?|[a-z]{1,4})?"
)
_CLOCK = re.compile(r"(\d\d?)(?:[:h時]([0-5]\d)分?(?::([0-5]\d(?:\.\d+)?))?)? ?(?:([ap])\.?m\.?)?")
# Hours east of UTC, for the abbreviations that mean one thing the world over.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"jst": 9, "kst": 9, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_UNIX_S = (3e8, 5e9)
_SPREADSHEET_DAYS = (30_000, 70_000)


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggestion(name, available_timezones()) or " Write it as in Europe/Copenhagen."
        raise InputError(f"{name!r} is not a time zone.{hint}") from None


def unix_time(moment: datetime, zone: tzinfo) -> float:
    """A time with no zone of its own is taken to be in `zone`."""
    return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """Whether dates such as 25/03/2014 are among `texts`, or such as 03/25/2014, or neither.

    Raises ValueError for a run of days such as 24/03/25 and 24/03/26, where the year is first.
    """
    found, years = None, set[tuple[int, int]]()
    for text in texts:
        if match := re.match(r"\s*(\d\d?)([-/.])(\d\d?)\2(\d{2,4})(?!\d)", text):
            first, second, third = int(match[1]), int(match[3]), int(match[4])
            if found is None and (first > 12 or second > 12 or match[2] == "."):
                found = second <= 12
            if third > 31 and found is not None:
                return found
            if third <= 31:
                years.add((first, third))
    if len({first for first, _ in years}) == 1 < len(years):
        raise ValueError("the dates seem to start with the year. Write it with four digits.")
    return found


def parse_time(text: str, day_first: bool | None = None) -> datetime:
    """With a zone only if the text has one. Raises ValueError with the cure."""
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    text = re.sub(r"^(20\d{6})(\d{4}|\d{6})$", r"\1T\2", text)
    if re.fullmatch(r"\d+([.,]\d*)?", text):
        number = float(text.replace(",", "."))
        for scale in (1, 1000):
            if _UNIX_S[0] < number / scale < _UNIX_S[1]:
                return datetime.fromtimestamp(number / scale, UTC)
        if _SPREADSHEET_DAYS[0] < number < _SPREADSHEET_DAYS[1]:
            return datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400))
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        match = _PATTERN.fullmatch(text.casefold())
    if not match:
        raise ValueError(f"{text!r} is not a time. Write it as in 2024-03-25 17:30.")
    hour = int(match["h"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = 3600 * hour + 60 * int(match["m"] or 0) + float((match["s"] or "0").replace(",", "."))
    day = _date(text, match["a"], match["b"], match["c"], day_first)
    if seconds > 86_400 or int(match["m"] or 0) > 59:
        raise ValueError(f"{text!r} has no such time of day. Correct it.")
    return (day + timedelta(seconds=seconds)).replace(tzinfo=_offset(text, match["zone"]))


def clock_span(text: str) -> tuple[float, float | None] | None:
    """Seconds from midnight of a time such as 7:15 pm, or of both in 07:00-07:15 or 0700_0800."""
    text = unicodedata.normalize("NFKC", text).strip().casefold()
    text = re.sub(r"^(\d\d)(\d\d) ?[-_] ?(\d\d)(\d\d)$", r"\1:\2-\3:\4", text)
    parts = re.split(r" ?(?:[-\u2013~]|to) ?", text)
    clocks = [match for match in map(_CLOCK.fullmatch, parts) if match and (match[2] or match[4])]
    if len(clocks) != len(parts) or len(parts) > 2:
        return None
    seconds = []
    for hour, minute, second, half in (clock.groups() for clock in clocks):
        hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
        seconds.append(3600 * hours + 60 * int(minute or 0) + float(second or 0))
    if len(seconds) == 1:
        return seconds[0], None
    start, end = seconds
    if clocks[1][4] and not clocks[0][4]:  # as in 11:00-12:00 pm
        start = (end - (end - start) % 43_200) % 86_400
    return start, start + ((end - start) % 86_400 or 86_400)


def _date(text: str, a: str, b: str, c: str, day_first: bool | None) -> datetime:
    if len(a) == 4 and a.isdigit():
        year, month, day = a, b, c
    elif a.isalpha() or b.isalpha() or a == b or day_first is not None:
        first_is_day = b.isalpha() or (day_first and not a.isalpha())
        year, month, day = (c, b, a) if first_is_day else (c, a, b)
    else:
        raise ValueError(
            f"{text!r} may be day first or month first. Add --day-first or --month-first."
        )
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        return datetime(int(year) + 2000 * (len(year) < 3), number, int(day))
    except ValueError:
        raise ValueError(f"{text!r} is no such date. Correct it.") from None


def _offset(text: str, zone: str | None) -> timezone | None:
    if not zone:
        return None
    if zone in _ZONES:
        return timezone(timedelta(hours=_ZONES[zone]))
    if not (match := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone)) or int(match[2]) > 14:
        raise ValueError(f"{text!r} has a zone that is not clear. Write it as in +01:00.")
    minutes = 60 * int(match[2]) + int(match[3] or 0)
    return timezone(timedelta(minutes=-minutes if match[1] == "-" else minutes))
