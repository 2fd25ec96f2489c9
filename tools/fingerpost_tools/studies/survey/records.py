"""Uplinks and counts for a study, from a site's database or from a user's own tables."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

import numpy as np

from fingerpost_central.files.dates import unix_time
from fingerpost_central.files.tablefile import Row, read_table
from fingerpost_central.model.errors import suggestion
from fingerpost_central.model.observations import Count, Observations, Passage
from fingerpost_central.network.model import link_number
from fingerpost_central.site.model import Site
from fingerpost_central.store.database import Store
from fingerpost_central.traffic.stretches import Stretches

_SHARED = {
    "time": ("time", "timestamp", "datetime"),
    "date": ("date",),
    "link": ("link", "link_id"),
}
_UPLINKS = _SHARED | {"vehicle": ("vehicle", "vehicle_id"), "destination": ("destination", "to")}
_COUNTS = _SHARED | {
    "vehicles": ("vehicles", "count", "volume", "flow"),
    "period": ("period_s", "period", "seconds"),
    "occupancy": ("occupancy",),
    "channel": ("channel", "lane"),
}
_SAME_TRIP_S = 1800.0  # a longer gap between a vehicle's uplinks starts another trip


@dataclass(frozen=True)
class Records:
    observations: Observations  # passages in order of vehicle and time
    places: dict[int, str]  # each beacon's link
    link_ids: list[str]  # by destination number, from 1
    turns: set[tuple[int, int]] | None  # the beacons that can follow one another, if known

    def span(self) -> tuple[float, float]:
        seen = self.observations
        starts = [c.time - c.period_s for c in seen.counts] or [p.time for p in seen.passages]
        return min(starts), max(record.time for record in seen.counts or seen.passages)


def from_database(site: Site, database: Path, start: float, end: float) -> Records:
    with contextlib.closing(Store(database, (), {}, site.settings.region)) as store:
        seen = store.since(start, end)
    passages = sorted(
        (p for p in seen.passages if p.beacon in site.beacons), key=lambda p: (p.vehicle, p.time)
    )
    counts = [count for count in seen.counts if count.board in site.beacons]
    return _of_site(site, Observations(passages, counts))


def from_tables(
    uplinks: Path | None,
    counts: Path | None,
    site: Site | None,
    zone: tzinfo,
    day_first: bool | None,
) -> Records:
    """With a site, links must be those of its beacons. Without one, any name is a place."""
    boards = (
        {site.network.links.ids[link]: board for board, link in site.beacons.items()}
        if site
        else {}
    )
    numbers = (
        {name: link_number(at) for name, at in site.network.link_index.items()} if site else {}
    )

    def rows(
        path: Path | None, columns: dict[str, tuple[str, ...]], needed: str
    ) -> Iterator[tuple[Row, float, int]]:
        table = (
            read_table(path, columns, ("time", "link", needed), day_first=day_first) if path else ()
        )
        for row in table:
            link, moment = row.text("link"), row.time("time")
            if not link:
                raise row.error("the link is empty. Fill it in.")
            if site and link not in boards:
                hint = suggestion(link, boards) or " Add one."
                raise row.error(f"link {link!r} has no beacon in the site.{hint}")
            time = unix_time(moment, zone)
            yield row, time, boards.setdefault(link, len(boards) + 1)

    def number(row: Row) -> int:
        return (
            numbers.setdefault(name, len(numbers) + 1) if (name := row.text("destination")) else 0
        )

    seen = Observations(
        _passages(rows(uplinks, _UPLINKS, "vehicle"), number),
        _counts(rows(counts, _COUNTS, "vehicles")),
    )
    turns = _of_site(site, seen).turns if site else None
    return Records(seen, {board: link for link, board in boards.items()}, list(numbers), turns)


def _of_site(site: Site, seen: Observations) -> Records:
    stretches, boards = (
        Stretches(site.network, site.beacons),
        np.array(list(site.beacons), dtype=int),
    )
    turns = set(zip(boards[stretches.start].tolist(), boards[stretches.end].tolist(), strict=True))
    ids = site.network.links.ids
    return Records(
        seen, {board: ids[link] for board, link in site.beacons.items()}, list(ids), turns
    )


def _passages(
    rows: Iterator[tuple[Row, float, int]], number: Callable[[Row], int]
) -> list[Passage]:
    passages: list[Passage] = []
    before = ""
    for name, time, board, destination in sorted(
        (r.text("vehicle"), t, b, number(r)) for r, t, b in rows
    ):
        last = passages[-1] if passages else None
        if last and name == before and time - last.time <= _SAME_TRIP_S:
            if board != last.beacon:
                passages.append(
                    Passage(
                        time,
                        board,
                        last.vehicle,
                        last.beacon,
                        time - last.time,
                        destination,
                        last.origin,
                    )
                )
        else:
            passages.append(Passage(time, board, len(passages), 0, None, destination, board))
        before = name
    return passages


def _counts(rows: Iterator[tuple[Row, float, int]]) -> list[Count]:
    """A table gives the time at which each period starts. A `Count` has its end."""
    listed = sorted(rows, key=lambda item: item[1])
    gaps = np.diff(np.unique([time for _, time, _ in listed]))
    usual_s = float(np.median(gaps)) if len(gaps) else None
    channels: dict[tuple[int, str], int] = {}
    counts = []
    for row, time, board in listed:
        if not (period_s := row.number("period", usual_s or 0)):
            raise row.error("the length of the period is not known. Add a period_s column.")
        if (occupancy := row.number("occupancy", 0.0)) > 1:
            raise row.error(f"the occupancy is {occupancy:g}. Write it as a share from 0 to 1.")
        channel = channels.setdefault((board, row.text("channel")), len(channels))
        counts.append(
            Count(
                time + period_s, board, channel, period_s, round(row.number("vehicles")), occupancy
            )
        )
    return counts
