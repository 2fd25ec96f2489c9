"""Uplinks and counts for a study, from a site's database or from a user's own tables."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np

from fingerpost_central.files import keys, row_times
from fingerpost_central.files.choices import NO_CHOICES, Choices
from fingerpost_central.files.dates import unix_time
from fingerpost_central.files.header import Form
from fingerpost_central.files.row_times import RowTimes
from fingerpost_central.files.tablefile import Row, Table, open_table
from fingerpost_central.model.errors import suggestion
from fingerpost_central.model.observations import Count, Observations, Passage
from fingerpost_central.network.model import link_number
from fingerpost_central.site.model import Site
from fingerpost_central.store.database import Store
from fingerpost_central.traffic.stretches import Stretches
from fingerpost_tools.studies.survey import count_table

_UPLINKS = Form(
    "uplinks",
    {name: known for name, known in row_times.SPELLINGS.items() if name != "end"}
    | {
        "link": [name for name in keys.SPELLINGS["link"] if not name.startswith(("id", "device"))]
        + ["beacon", "beacon_id", "reader", "reader_id"],
        "direction": keys.SPELLINGS["direction"],
        "vehicle": [
            "vehicle",
            "vehicle_id",
            "veh_id",
            "veh",
            "probe",
            "probe_id",
            "trip_id",
            "plate",
            "mac",
            "mac_address",
            "device_id",
        ],
        "destination": ["destination", "to", "destination_link"],
    },
    ["time", "link", "vehicle"],
    ["time"],
    [lambda line: {"link", "vehicle"} <= line.columns],
)
_COUNTS = Form(
    "counts",
    count_table.SPELLINGS,
    ["time", "link", "vehicles"],
    count_table.MEASURED,
    [row_times.has_time, row_times.is_above_times, row_times.lists_times],
)
_SAME_TRIP_S = 1800.0  # a longer gap between a vehicle's uplinks starts another trip


@dataclass(frozen=True)
class Records:
    observations: Observations  # passages in order of vehicle and time
    places: dict[int, str]  # each beacon's link
    link_ids: list[str]  # by destination number, from 1
    turns: set[tuple[int, int]] | None  # the beacons that can follow one another, if known
    notes: tuple[str, ...] = ()

    def span(self) -> tuple[float, float]:
        seen = self.observations
        starts = [c.time - c.period_s for c in seen.counts] or [p.time for p in seen.passages]
        return min(starts), max(record.time for record in seen.counts or seen.passages)


def from_database(site: Site, database: Path, start: float, end: float) -> Records:
    with contextlib.closing(Store.for_site(site, database)) as store:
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
    choices: Choices = NO_CHOICES,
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

    def number(name: str) -> int:
        return numbers.setdefault(name, len(numbers) + 1) if name else 0

    def board(link: str, row: Row) -> int:
        if site and link not in boards:
            hint = suggestion(link, boards) or " Add one."
            raise row.error(f"link {link!r} has no beacon in the site.{hint}")
        return boards.setdefault(link, len(boards) + 1)

    seen, tables = Observations(), []
    if uplinks:
        tables.append(open_table(uplinks, _UPLINKS, choices))
        seen.passages = _passages(
            (vehicle, unix_time(time, zone), board(link, row), number(row.key("destination")))
            for vehicle, time, link, row in _uplinks(tables[-1], day_first)
        )
    if counts:
        tables.append(open_table(counts, _COUNTS, choices))
        seen.counts = _counts(tables[-1], day_first, zone, board)
    turns = _of_site(site, seen).turns if site else None
    places, notes = {b: link for link, b in boards.items()}, tuple(t.account() for t in tables)
    return Records(seen, places, list(numbers), turns, notes)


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


def _uplinks(table: Table, day_first: bool | None) -> Iterator[tuple[str, datetime, str, Row]]:
    times, link_of = RowTimes(table, day_first), keys.link_names(table)
    table.check_twins()
    if table.is_row_number(table.columns["vehicle"]):
        table.remarks.append("no vehicle comes twice, so none can be followed")
    for row in table:
        vehicle, time, link = row.key("vehicle"), times(row), link_of(row)
        if vehicle not in ("", "-1") and time and link:
            yield vehicle, time, link, row
        else:
            table.dropped[f"with no {'link' if not link else 'vehicle' if time else 'time'}"] += 1


def _passages(uplinks: Iterable[tuple[str, float, int, int]]) -> list[Passage]:
    passages: list[Passage] = []
    before = ""
    for name, time, board, destination in sorted(uplinks):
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


def _counts(
    table: Table, day_first: bool | None, zone: tzinfo, board: Callable[[str, Row], int]
) -> list[Count]:
    """A table gives the time at which each period starts. A `Count` has its end."""
    if not table.sample:
        return []
    times = RowTimes(table, day_first, "vehicles")
    keys.settle_link(table)
    count_table.settle_vehicles(table, placed="link" in table.columns)
    if "link" not in table.columns:
        raise keys.no_link(table)
    channels: dict[tuple[int, str], int] = {}
    counts = []
    for count in count_table.read_counts(table, times, keys.link_names(table)):
        at, end = board(count.place, count.row), unix_time(count.start, zone) + count.period_s
        channel = channels.setdefault((at, count.lane), len(channels))
        vehicles = round(sum(count.by_class.values()))
        counts.append(Count(end, at, channel, count.period_s, vehicles, count.occupancy))
    return sorted(counts, key=lambda count: count.time - count.period_s)
