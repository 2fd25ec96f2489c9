"""Kinds of day. A day is a number of days since 1 January 1970."""

from datetime import date, timedelta
from functools import cache

from fingerpost_central.model.errors import InputError

FIRST_WORKDAY, WORKDAY, LAST_WORKDAY, FIRST_DAY_OFF, DAY_OFF, HOLIDAY, HOLIDAY_RUN = range(7)
# What stands in for a kind of which there are too few days.
BROAD = (0, 0, 0, 1, 2, 2, 2)

_RUN_DAYS = 4


class Calendar:
    def __init__(self, country: str = "") -> None:
        """`country` is an ISO code such as DK, or US-CA with a state. Without one, no holidays."""
        self.country = country.upper()
        self._holidays = None
        self._weekend = {5, 6}
        self.kind = cache(self._kind)
        if country:
            import holidays

            code, _, region = self.country.partition("-")
            try:
                self._holidays = holidays.country_holidays(code, subdiv=region or None)
            except NotImplementedError:
                raise InputError(
                    f"{country!r} is not a known country. Write a code, as in DK or US-CA."
                ) from None
            self._weekend = set(self._holidays.weekend)

    def _kind(self, day: int) -> int:
        if not self._off(day):
            return (
                LAST_WORKDAY
                if self._off(day + 1)
                else FIRST_WORKDAY
                if self._off(day - 1)
                else WORKDAY
            )
        before, after = (
            next((n for n in range(_RUN_DAYS) if not self._off(day + way * (n + 1))), _RUN_DAYS)
            for way in (-1, 1)
        )
        if before + 1 + after >= _RUN_DAYS:
            return HOLIDAY_RUN
        if self._holidays is not None and _date(day) in self._holidays:
            return HOLIDAY
        return FIRST_DAY_OFF if _date(day + 1).weekday() in self._weekend else DAY_OFF

    def _off(self, day: int) -> bool:
        holiday = self._holidays is not None and _date(day) in self._holidays
        return holiday or _date(day).weekday() in self._weekend


def _date(day: int) -> date:
    return date(1970, 1, 1) + timedelta(days=day)
