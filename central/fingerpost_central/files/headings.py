"""What a column's heading says: a name in any spelling, and perhaps a unit."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

SHAPEFILE_NAME = 10  # letters, to which a shapefile cuts a column's name


class Unit(NamedTuple):
    kind: str  # speed, time, length, share, rate or clock
    name: str
    size: float  # in metres and seconds; for a rate, the seconds that it is counted over


_MINUTES, _HOURS = "mins?|minutes?", "h|hrs?|hours?"
_UNITS = {
    r"km ?(per |p ?)?(h|hr|hour)|kph|kilomet(er|re)s per hour": Unit("speed", "km/h", 1 / 3.6),
    r"mph|mi(les)? (per )?(h|hr|hour)": Unit("speed", "mph", 0.44704),
    r"mps|m (per )?s|met(er|re)s per sec(ond)?": Unit("speed", "m/s", 1.0),
    rf"vph|hourly|(veh|vehs|vehicles|kfz|fz) ({_HOURS})|((veh|vehs|vehicles|kfz|fz|trips) )?"
    rf"(per|an) ({_HOURS})": Unit("rate", "vehicles an hour", 3600.0),
    r"vpd|daily|((veh|vehs|vehicles|trips) )?per day": Unit("rate", "vehicles a day", 86_400.0),
    rf"((veh|vehs|vehicles|trips) )?per ({_MINUTES})": Unit("rate", "vehicles a minute", 60.0),
    r"s|secs?|seconds?": Unit("time", "s", 1.0),
    r"ms|millis(econds)?": Unit("time", "ms", 0.001),
    _MINUTES: Unit("time", "min", 60.0),
    _HOURS: Unit("time", "h", 3600.0),
    r"m|met(er|re)s?": Unit("length", "m", 1.0),
    r"km|kilomet(er|re)s?": Unit("length", "km", 1000.0),
    r"ft|feet": Unit("length", "ft", 0.3048),
    r"mi|miles?": Unit("length", "mi", 1609.344),
    r"pct|perc|percent(age)?": Unit("share", "%", 0.01),
    r"hhmm": Unit("clock", "hhmm", 60.0),
}
_PER_MINUTES = re.compile(rf"((veh|vehs|vehicles) )?(per )?(?P<n>[1-9]\d?) (m|{_MINUTES})")


def names(text: str) -> list[str]:
    """For a list of spellings, written with spaces between them."""
    return text.split()


def plain_name(name: str) -> str:
    """A column's name without case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def words(heading: str) -> list[str]:
    """`avgSpeed_km/h` is avg, speed, km, per and h."""
    text = unicodedata.normalize("NFKC", heading).replace("/", " per ").replace("%", " pct ")
    return re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def unit_of(text: str) -> Unit | None:
    """The unit that the whole text names."""
    said = " ".join(words(text))
    if per := _PER_MINUTES.fullmatch(said):
        return Unit("rate", f"vehicles in {per['n']} min", 60.0 * int(per["n"]))
    return next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, said)), None)


@lru_cache(4096)
def split_unit(heading: str) -> tuple[str, Unit | None]:
    """The plain name that is left, and the unit that the heading ends or begins with."""
    parts = words(heading)
    for at in range(max(len(parts) - 4, 0), len(parts)):
        if unit := unit_of(" ".join(parts[at:])):
            return "".join(parts[: at - (at > 1 and parts[at - 1] == "in")]), unit
    for at in (2, 1):  # as in "15 min volume" and "hourly flow"
        if (unit := unit_of(" ".join(parts[:at]))) and unit.kind == "rate":
            return "".join(parts[at:]), unit
    return "".join(parts), None


class Spellings:
    """The names that each of a reader's columns may go by, the likeliest first."""

    def __init__(self, spellings: Mapping[str, Iterable[str]], measured: Iterable[str]) -> None:
        """The headings of `measured` columns may add a unit to the name."""
        self._measured = set(measured)
        listed = [(name, column) for column, known in spellings.items() for name in known]
        cut = [(name[:SHAPEFILE_NAME], column) for name, column in listed]
        self._ranked: dict[str, tuple[int, str]] = {}
        for rank, (name, column) in enumerate(listed + cut):
            self._ranked.setdefault(plain_name(name), (rank, column))

    def candidates(self, header: Sequence[str]) -> dict[str, list[int]]:
        """Where each known column may be, the likeliest place first."""
        found = [(*known, at) for at, name in enumerate(header) if (known := self._known(name))]
        places: dict[str, list[int]] = {}
        for _, column, at in sorted(found):
            places.setdefault(column, []).append(at)
        return places

    def _known(self, heading: str) -> tuple[int, str] | None:
        if known := self._ranked.get(plain_name(heading)):
            return known
        if not self._measured or heading.isdigit():
            return None
        name, unit = split_unit(heading)
        if not name and unit and unit.kind == "rate" and not heading[0].isdigit():
            name = "vehicles"  # as in vph, and not as in a column of times called 5 Minutes
        known = self._ranked.get(name)
        return known if known and known[1] in self._measured else None
