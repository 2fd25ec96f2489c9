"""What a request may say of a notice: where, when and what."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Annotated, Literal, get_args
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from fingerpost_central.console.backend import Backend
from fingerpost_central.files.dates import unix_time
from fingerpost_central.model.errors import InputError
from fingerpost_central.model.notices import USUAL_REACH_M, Notice, Repeat, occurrences
from fingerpost_central.network.streets import street_between, with_other_direction
from fingerpost_protocol.advisory import MAX_TEXT_BYTES

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: Sequence[Day] = get_args(Day)

_DAY_S = 86_400
_YEAR_S = 366 * _DAY_S
_LATEST = 4e9


def _one_line(text: str) -> str:
    if not text.isprintable() and not text.replace("\u3000", " ").isprintable():
        raise ValueError("write one line of plain text")
    if len(text.encode()) > MAX_TEXT_BYTES:
        raise ValueError(f"a vehicle unit takes {MAX_TEXT_BYTES} bytes of UTF-8 at most")
    return text


_Name = Annotated[str, Field(min_length=1, max_length=200)]
# Unix seconds, or ISO 8601. With no offset, that is in the site's time zone.
Time = Annotated[float, Field(ge=0, le=_LATEST)] | Annotated[str, Field(max_length=40)]


def seconds_of(time: float | str, zone: ZoneInfo) -> float:
    try:
        plain = not isinstance(time, str) or time.replace(".", "", 1).isdecimal()
        seconds = float(time) if plain else unix_time(datetime.fromisoformat(str(time)), zone)
    except (ValueError, OverflowError):
        seconds = -1
    if not 0 <= seconds <= _LATEST:
        raise InputError(f"{time!r} is not a time. Write Unix seconds, or as in 2030-05-17T06:00.")
    return seconds


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class NewRepeat(Strict):
    days: list[Day] = Field(list(DAYS), min_length=1, max_length=7)
    until: Time = Field(description="None begins after this. A date alone includes that day.")


class NewClosure(Strict):
    links: list[str] | None = Field(None, min_length=1, max_length=1000, description="Their ids.")
    street: _Name | None = Field(None, description="All of it, or the part `between`.")
    between: tuple[_Name, _Name] | None = Field(None, description="Cross streets or junctions.")
    both_directions: bool | None = Field(None, description="By default, unless it has `links`.")
    text: Annotated[str, AfterValidator(_one_line)] = ""
    reach_m: float = Field(USUAL_REACH_M, ge=0, le=100_000, description="How far before them.")
    start: Time | None = Field(None, description="Unix seconds or ISO 8601. By default, now.")
    end: Time | None = Field(None, description="In place of `duration_s`.")
    duration_s: float = Field(3600, ge=1, le=_YEAR_S)
    repeat: NewRepeat | None = None

    def place(self, backend: Backend) -> tuple[int, ...]:
        network = backend.network
        if bool(self.links) == bool(self.street or self.between):
            raise InputError("Give either links, or a street or two junctions that it is between.")
        if self.links:
            links = list(map(backend.link, self.links))
            links = with_other_direction(network, links) if self.both_directions else links
        elif self.between:
            both = self.both_directions is not False
            links = street_between(network, backend.places, self.street, self.between, both=both)
        elif self.both_directions is False:
            raise InputError(
                "For one direction, give two junctions that it is `between`, in order."
            )
        else:
            links = backend.places.street(self.street or "")
        return tuple(dict.fromkeys(copy for link in links for copy in network.with_copies(link)))

    def timed(self, notice: Notice, zone: ZoneInfo, now: float) -> Notice:
        """`notice`, at the times that this gives."""
        start = now if self.start is None else seconds_of(self.start, zone)
        if self.end is not None and "duration_s" in self.model_fields_set:
            raise InputError("Give an end or a duration_s, and not both.")
        end = start + self.duration_s if self.end is None else seconds_of(self.end, zone)
        if not 0 < end - start <= _YEAR_S:
            raise InputError("It must end after it starts, and within a year. Correct the end.")
        notice = notice._replace(start=start, end=end, repeat=None)
        if self.repeat:
            notice = _repeated(notice, self.repeat, zone)
        if not occurrences([notice], now, _LATEST):
            raise InputError("That period is over already. Give a later start or end.")
        return notice


class NewNotice(NewClosure):
    kind: Literal["notice", "speed_limit", "warning", "incident", "closure"]
    speed_kmh: int = Field(0, ge=0, le=200)


class Change(NewClosure):
    """What is left out stays as it is. Of one that repeats, `start` and `end` are the first's."""

    extend_s: float | None = Field(None, gt=0, le=_YEAR_S, description="Added to the end.")

    def applied(self, old: Notice, backend: Backend, zone: ZoneInfo, now: float) -> Notice:
        given = {name: getattr(self, name) for name in self.model_fields_set}
        new = old._replace(**{name: given[name] for name in ("text", "reach_m") if name in given})
        if self.links or self.street or self.between:
            new = new._replace(links=self.place(backend))
        if given.keys() & {"start", "end", "duration_s", "repeat"}:
            kept: dict[str, object] = {"start": old.start}
            if old.repeat:
                days = [DAYS[day] for day in old.repeat.days]
                kept["repeat"] = NewRepeat(days=days, until=old.end - 1)
            if not given.keys() & {"end", "duration_s"}:
                kept |= {"duration_s": old.repeat.duration_s} if old.repeat else {"end": old.end}
            new = self.model_copy(update=kept | given).timed(new, zone, now)
        if self.extend_s and new.end + self.extend_s - now > _YEAR_S:
            raise InputError("It would last for over a year. Extend it by less.")
        return new._replace(end=new.end + (self.extend_s or 0))


def _repeated(notice: Notice, repeat: NewRepeat, zone: ZoneInfo) -> Notice:
    first, last = (datetime.fromtimestamp(time, zone) for time in (notice.start, notice.end))
    length = last - first  # on the local clock
    until = seconds_of(repeat.until, zone)
    if (
        isinstance(repeat.until, str)
        and len(repeat.until) == len("2030-05-17")
        and "-" in repeat.until
    ):
        until = seconds_of(f"{repeat.until}T23:59:59", zone)
    if not timedelta(0) < length <= timedelta(days=1) or until - notice.start > _YEAR_S:
        raise InputError("One that repeats lasts up to a day each time, and for up to a year.")
    rule = Repeat(tuple(sorted({*map(DAYS.index, repeat.days)})), length.total_seconds(), zone.key)
    series = notice._replace(end=until + 2 * _DAY_S, repeat=rule)
    if not (begun := occurrences([series], notice.start, until)):
        raise InputError("None of those days comes before `until`. Choose a later one.")
    return series._replace(end=begun[-1].end)
