"""The events of a WZDx feed, of version 3 or 4, as notices on a network's links."""

import contextlib
import json
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from fingerpost_central.console.work_zones.publishing import COMPASS, frame_of
from fingerpost_central.files.dates import unix_time
from fingerpost_central.model.errors import InputError
from fingerpost_central.model.notices import Notice
from fingerpost_central.network.model import Floats, Network
from fingerpost_central.network.tracing import Tracer
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_protocol.advisory import MAX_TEXT_BYTES

MOST_BYTES = 16 << 20

_MOST_EVENTS = 20_000
_MOST_ON_THE_MAP = 2000
_MATCHED = 0.5  # of a line's length on the map
_OPPOSED = -0.3  # the cosine between a line and its stated direction, below which it is reversed
_LONGEST_WAY = 2.5  # times the straight line between an event's ends
_LATEST = 4e9


class Feed(NamedTuple):
    publisher: str
    notices: dict[str, Notice]  # by the event's id
    unmatched: list[dict[str, str]]  # those that should have a place here, and have none
    ignored: list[dict[str, str]]


class _UnmatchedError(Exception):
    pass


def read_feed(text: str, network: Network, now: float) -> Feed:
    try:
        document = json.loads(text)
        info = document.get("feed_info") or document["road_event_feed_info"]
        feed, features = Feed(_plain(info["publisher"], 200), {}, [], []), document["features"]
        if not isinstance(features, list):
            raise TypeError
    except json.JSONDecodeError as error:
        raise InputError(f"The feed is not JSON: {error}. Download it again.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError("This is not a WZDx feed, with `feed_info` and `features`.") from None
    if len(features) > _MOST_EVENTS:
        raise InputError(f"A feed has {_MOST_EVENTS:,} events at most. Cut it down to this area.")
    matcher = _Matcher(network)
    for place, feature in enumerate(features, 1):
        entry = {"id": f"#{place}", "road": ""}
        try:
            event = feature["properties"] | feature["properties"].get("core_details", {})
            entry["id"] = _plain(
                feature.get("id") or event.get("road_event_id") or entry["id"], 200
            )
            names = [
                _plain(n, 200) for n in event.get("road_names") or [event.get("road_name", "")]
            ]
            entry["road"] = ", ".join(names[:3])
            if isinstance(notice := _notice(event, now), str):
                feed.ignored.append(entry | {"reason": notice})
            else:
                links = matcher.links(feature["geometry"], event.get("direction"), names[:9])
                name = entry["id"] + f" #{place}" * (entry["id"] in feed.notices)
                feed.notices[name] = notice._replace(links=links)
        except _UnmatchedError as error:
            feed.unmatched.append(entry | {"reason": str(error)})
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
            feed.unmatched.append(entry | {"reason": "its dates or its geometry cannot be read"})
    return feed


def _notice(event: dict[str, Any], now: float) -> Notice | str:
    """With no links yet, or else why it needs none."""
    if event.get("event_type", "work-zone") == "detour":
        return "it is a detour, and the central finds its own"
    start, end = (
        min(max(unix_time(datetime.fromisoformat(event[name].upper()), UTC), 0), _LATEST)
        for name in ("start_date", "end_date")
    )
    if end <= max(start, now) or event.get("event_status") in ("cancelled", "completed"):
        return "it is over"
    impact, text = event.get("vehicle_impact", ""), _plain(event.get("description") or "")
    if impact == "all-lanes-closed":
        return Notice("closure", (), start, end, text)
    if not impact.startswith("all-lanes-open"):
        usual = "Lane closed" if impact.startswith("some-lanes-closed") else "Road works"
        return Notice("warning", (), start, end, text or usual)
    if 0 < (kmh := round(event.get("reduced_speed_limit_kph") or 0)) <= 200:
        return Notice("speed_limit", (), start, end, text, kmh)
    return "all its lanes are open"


def _plain(value: object, most_bytes: int = MAX_TEXT_BYTES) -> str:
    """One line that fits."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(value)[:999]).split())
    if len(text.encode()) <= most_bytes:
        return text
    return text.encode()[: most_bytes - 3].decode(errors="ignore").rstrip() + "..."


class _Matcher:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._frame = frame_of(network)
        self._tracer = Tracer(network)
        self._router = Router(
            network, TravelTimes(network.links.length_m, 0 * network.turns.delay_s)
        )
        self._on_the_map = 0

    def links(self, geometry: dict[str, Any], direction: Any, names: list[str]) -> tuple[int, ...]:
        """A line is drawn as it is driven, but real feeds also draw both directions one way."""
        points = geometry["coordinates"]
        lonlat = np.array(
            [p[:2] for p in ([points] if geometry["type"] == "Point" else points)], float
        )
        xy = self._frame.to_xy(lonlat)
        if not (np.isfinite(xy).all() and self._tracer.covers(xy)):
            raise _UnmatchedError("it is not on this map")
        self._on_the_map += 1
        if self._on_the_map > _MOST_ON_THE_MAP:
            raise InputError(f"A feed has {_MOST_ON_THE_MAP:,} events on this map at most.")
        stated, step = np.array(COMPASS.get(direction, (0, 0))), xy[-1] - xy[0]
        if not np.ptp(xy, axis=0).any():
            found = self._tracer.nearest(xy[:1], stated[None], names).tolist()
            links = [link for link in found if link >= 0]
        else:
            xy = xy[::-1] if step @ stated < _OPPOSED * np.hypot(*step) else xy
            ends_only = geometry["type"] == "MultiPoint" or len(xy) == 2
            lines = [xy, xy[::-1]] if direction == "unknown" else [xy]
            links = [link for line in lines for link in self._along(line, names, ends_only)]
        if not links:
            raise _UnmatchedError("no road here runs along it in that direction")
        return tuple(dict.fromkeys(c for link in links for c in self._network.with_copies(link)))

    def _along(self, xy: Floats, names: list[str], ends_only: bool) -> list[int]:
        links, share = self._tracer.along(xy, names)
        if ends_only and share < 0.99:  # the road may bend between them
            with contextlib.suppress(_UnmatchedError):
                links, share = self._tracer.along(self._way(xy[0], xy[-1], names), names)
        return links if share >= _MATCHED else []

    def _way(self, first: Floats, last: Floats, names: list[str]) -> Floats:
        """The shortest road between two points."""
        turns = np.arange(8) * np.pi / 4
        headings = np.stack([np.cos(turns), np.sin(turns)], axis=1)
        starts, ends = (
            [
                at
                for at in set(self._tracer.nearest(np.tile(p, (8, 1)), headings, names).tolist())
                if at >= 0
            ]
            for p in (first, last)
        )
        ways = [
            (self._cost(route, first, last), route)
            for tree in self._router.trees(starts)
            for end in ends
            if (route := tree.route(end))
        ]
        if not ways or min(ways)[0] > _LONGEST_WAY * np.hypot(*(last - first)) + 50:
            raise _UnmatchedError
        return self._cut(min(ways)[1], first, last)

    def _cut(self, route: list[int], first: Floats, last: Floats) -> Floats:
        """A route's line, from where it is nearest to one point to where it is to another."""
        shapes = [self._network.shape(link) for link in route]
        shapes = [np.linspace(s[:-1], s[1:], 20, axis=1).reshape(-1, 2) for s in shapes]
        xy = np.concatenate(shapes)
        start = int(np.hypot(*(shapes[0] - first).T).argmin())
        end = len(xy) - len(shapes[-1]) + int(np.hypot(*(shapes[-1] - last).T).argmin())
        return xy[start : end + 1]

    def _cost(self, route: list[int], first: Floats, last: Floats) -> float:
        if len(xy := self._cut(route, first, last)) < 2:
            return np.inf
        off_m = np.hypot(*(xy[0] - first)) + np.hypot(*(xy[-1] - last))
        return float(np.hypot(*np.diff(xy, axis=0).T).sum() + 3 * off_m)
