"""What a way's or a node's tags mean for a car."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from fingerpost_central.model.errors import InputError, suggestion

Tags = Mapping[str, str]

# Each class's speed in km/h where none is tagged, most important first.
CLASSES = {
    "motorway": 110,
    "trunk": 80,
    "primary": 50,
    "secondary": 50,
    "tertiary": 40,
    "unclassified": 40,
    "residential": 30,
    "road": 30,
    "living_street": 10,
    "service": 20,
    "track": 15,
}
_RANKS = {name: rank for rank, name in enumerate(CLASSES)}
_PRIVATE = "private"
_USUAL = frozenset(CLASSES) - {"service", "track"}
_SLIP_ROAD_KMH = 60
_MOST_LANES = 12

_MODES = ("motorcar", "motor_vehicle", "vehicle")  # the most specific counts
RESTRICTION_KEYS = (*(f"restriction:{mode}" for mode in _MODES), "restriction")
_OPEN = frozenset(("yes", "permissive", "designated", "destination", "customers", "public"))
_BY_LEAVE = frozenset(("private", "permit", "delivery", "residents", "employees", "military"))
_CLOSED = frozenset(("no", "agricultural", "forestry", "emergency", "psv", "bus", "taxi"))
_BLOCKING = re.compile(
    r"bollard|block|(cycle|jersey|motorcycle)_barrier|bus_trap|chain|debris|fence|wall|planter"
    r"|(full-height_turn|turn)?stile|kissing_gate|sump_buster"
)
_NO_JUNCTION = re.compile(r"blink|crossing|emergency|ramp_meter|bridge|^no$")

_KMH = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_NAMED_KMH = {
    "none": 130.0,
    "walk": 7.0,
    "living_street": 10.0,
    "bicycle_road": 30.0,
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 100.0,
    "motorway": 120.0,
    "nsl_restricted": 48.3,
    "nsl_single": 96.6,
    "nsl_dual": 112.7,
    "national": 96.6,
    # Where a country departs from the above.
    **{f"{country}:urban": 60.0 for country in ("ru", "by", "kz", "uz")},
    **{f"{country}:rural": 80.0 for country in ("ch", "dk", "fi", "fr", "nl", "no")},
    **{f"{country}:rural": 100.0 for country in ("at", "de")},
    **{f"{c}:motorway": 130.0 for c in ("at", "cz", "de", "dk", "fr", "hu", "it", "ro")},
    "jp:rural": 60.0,
    "jp:national": 60.0,
    "jp:motorway": 100.0,
    "jp:express": 100.0,
    "gb:motorway": 112.7,
}


@dataclass(frozen=True)
class Roads:
    """Which ways are wanted."""

    classes: frozenset[str] = _USUAL
    private: bool = False

    @classmethod
    def parse(cls, text: str) -> "Roads":
        """A list of classes, or of changes to the usual ones such as +service,-residential."""
        words = text.lower().replace(",", " ").split()
        changes = all(word[0] in "+-" or word == _PRIVATE for word in words)
        chosen, known = set(_USUAL if changes else ()), (*CLASSES, _PRIVATE, "all")
        for word in words:
            if (name := word.lstrip("+-").removesuffix("_link")) not in known:
                hint = suggestion(name, known)
                raise InputError(f"--roads {word}: choose from {', '.join(known)}.{hint}")
            names = {*CLASSES, _PRIVATE} if name == "all" else {name}
            chosen = chosen - names if word[0] == "-" else chosen | names
        return cls(frozenset(chosen - {_PRIVATE}), _PRIVATE in chosen)


class Direction(NamedTuple):
    kmh: float
    lanes: int
    shared: bool = False  # its one lane is the other direction's too


class Road(NamedTuple):
    name: str
    rank: int  # lower has priority
    roundabout: bool
    forward: Direction | None
    backward: Direction | None


def read_road(tags: Tags, wanted: Roads) -> Road | None:
    """None unless it is a wanted road that a car may drive along."""
    highway = tags.get("highway", "")
    kind = highway.removesuffix("_link")
    if kind not in wanted.classes or "yes" in (tags.get("area"), tags.get("impassable")):
        return None
    roundabout = tags.get("junction") in ("roundabout", "circular")
    sides = _sides(tags, implied=roundabout or kind == "motorway")
    sides = [side for side in sides if _may_drive(tags, wanted, f":{side}") is not False]
    if not sides:
        return None
    usual_kmh = CLASSES[kind] if kind == highway else min(CLASSES[kind], _SLIP_ROAD_KMH)
    usual_lanes = 2 if highway == "motorway" or (highway == "trunk" and len(sides) == 1) else 1
    shared = len(sides) == 2 and _has_one_lane(tags)
    directions = {
        side: Direction(
            _speed(tags, side) or usual_kmh, _lanes(tags, side, sides) or usual_lanes, shared
        )
        for side in sides
    }
    name = tags.get("name") or tags.get("name:en") or tags.get("ref", "")
    rank = -1 if roundabout else 2 * _RANKS[kind] + (kind != highway)
    return Road(name, rank, roundabout, directions.get("forward"), directions.get("backward"))


def blocks_cars(tags: Tags, wanted: Roads) -> bool:
    """For a node. Gates are open and bollards are not, unless access tags say otherwise."""
    if "barrier" not in tags:
        return False
    allowed = _may_drive(tags, wanted)
    if allowed is None:
        return bool(_BLOCKING.fullmatch(tags["barrier"])) and tags.get("bollard") != "rising"
    return not allowed


def signal_facing(tags: Tags) -> str | None:
    """For a node with a junction's signal: "forward" or "backward" along its way, or "both"."""
    if "traffic_signals" not in tags.get("highway", ""):
        return None
    if _NO_JUNCTION.search(tags.get("traffic_signals", "")):
        return None
    facing = tags.get("traffic_signals:direction") or tags.get("direction")
    return facing if facing in ("forward", "backward") else "both"


def restriction_kind(tags: Tags) -> str:
    """For a relation: a value such as no_left_turn if it binds cars, or ""."""
    excepted = set(re.split(r"\s*[;,]\s*", tags.get("except", "")))
    if tags.get("type") not in RESTRICTION_KEYS:
        return ""
    kind = next((tags[key] for key in RESTRICTION_KEYS if key in tags), "")
    binds = kind.startswith(("no_", "only_")) and not kind.endswith("_on_red")
    return kind if binds and excepted.isdisjoint(_MODES) else ""


def parse_speed(text: str) -> float | None:
    """In km/h. Of speeds by lane (70|100) the fastest counts; of rivals (100; 60), the slowest."""
    text = text.lower()
    if "|" in text or ";" in text:
        mark, pick = (";", min) if ";" in text else ("|", max)
        parts = [part.strip() for part in text.split(mark)]
        unit = " mph" if text.endswith("mph") else ""
        speeds = [parse_speed(part + unit * part.isdigit()) for part in parts]
        return pick(filter(None, speeds), default=None)
    text = text.strip()
    if number := re.fullmatch(r"(?:(\w\w):(?:zone:?)?)?(\d{1,3}(?:[.,]\d+)?) *([a-z/]*)", text):
        unit = number[3] or ("mph" if number[1] in ("gb", "uk", "us") else "")
        return float(number[2].replace(",", ".")) * _KMH.get(unit, 0) or None
    return _NAMED_KMH.get(text) or _NAMED_KMH.get(text.rpartition(":")[2])


def _sides(tags: Tags, *, implied: bool) -> list[str]:
    keys = [*(f"oneway:{mode}" for mode in _MODES), "oneway"]
    value = next((tags[key].lower() for key in keys if key in tags), "")
    if value == "reversible":  # its direction at any hour is not known
        return []
    if value in ("-1", "reverse"):
        return ["backward"]
    two_way = value in ("no", "false", "0", "alternating")
    one_way = value in ("yes", "true", "1") or (implied and not two_way)
    return ["forward"] if one_way else ["forward", "backward"]


def _may_drive(tags: Tags, wanted: Roads, side: str = "") -> bool | None:
    for mode in (*_MODES, "access"):
        if text := tags.get(mode + side) or tags.get(mode):
            values = {value.strip() for value in text.lower().split(";")}
            if values & _OPEN or (wanted.private and values & _BY_LEAVE):
                return True
            if values & (_BY_LEAVE | _CLOSED):
                return False
    return None


def _speed(tags: Tags, side: str) -> float | None:
    keys = (f"maxspeed:{side}", "maxspeed", f"maxspeed:lanes:{side}", "maxspeed:lanes")
    for key in (*keys, "maxspeed:type", "zone:maxspeed", "source:maxspeed", "zone:traffic"):
        if key in tags and (kmh := parse_speed(tags[key])):
            return kmh
    return None


def _has_one_lane(tags: Tags) -> bool:
    """Of a two-way road: whether vehicles must wait for one another to pass."""
    if any(tags.get(f"lanes:{side}", "0").strip() == "0" for side in ("forward", "backward")):
        one = tags.get("lanes", tags.get("lanes:both_ways", "")).strip() == "1"
        return one or tags.get("oneway") == "alternating"
    return False


def _lanes(tags: Tags, side: str, sides: list[str]) -> int:
    """0 if not tagged. A two-way road with one lane in all still has one each way."""

    def count(key: str) -> int:
        number = re.match(r"\s*([0-9]{1,2})", tags.get(key, ""))
        return int(number[1]) if number else 0

    other = count("lanes:backward" if side == "forward" else "lanes:forward")
    total = count("lanes") - count("lanes:both_ways")
    lanes = count(f"lanes:{side}") or (total - other if other else total // len(sides))
    buses = max(count(f"lanes:{use}:{side}") for use in ("psv", "bus"))
    buses = buses or max(count("lanes:psv"), count("lanes:bus")) // len(sides)
    return min(max(lanes - buses, 1), _MOST_LANES) if lanes > 0 or total > 0 else 0
