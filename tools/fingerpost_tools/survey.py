"""Uplinks and counts for a study, from a site's database or from a user's own tables."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

import numpy as np

from fingerpost_central.errors import InputError, suggestion
from fingerpost_central.network.model import Floats, Ints, link_number
from fingerpost_central.observations import Count, Observations, Passage
from fingerpost_central.site.model import Site
from fingerpost_central.store.database import Store
from fingerpost_central.tablefile import Row, read_table
from fingerpost_central.traffic import od, turning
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
_LEAST_COVERED = 0.5  # of a period, for its count to be scaled up and used
_MOST_PERIODS = 5000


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
    if not database.exists():
        raise InputError(
            f"{database}: no records yet. Run the site, or add --emulated or --uplinks."
        )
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
            time = moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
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


def _counted(records: Records, start: float, period_s: float, periods: int) -> Floats:
    """Vehicles by period and beacon id. NaN unless each detector there covered half the period."""
    lanes: dict[tuple[int, int], Floats] = {}
    for count in records.observations.counts:
        period = min(
            max(int((count.time - count.period_s / 2 - start) // period_s), 0), periods - 1
        )
        lane = lanes.setdefault((count.board, count.channel), np.zeros((2, periods)))
        lane[:, period] += count.vehicles, count.period_s
    totals = np.full((periods, max(records.places) + 1), np.nan)
    for (board, _), _ in lanes.items():
        totals[:, board] = 0
    for (board, _), (vehicles, covered_s) in lanes.items():
        enough = covered_s >= _LEAST_COVERED * period_s
        totals[:, board] += np.where(enough, vehicles * period_s / covered_s.clip(1e-9), np.nan)
    return totals


def turning_survey(records: Records, period_s: float) -> turning.Survey:
    start, end = records.span()
    periods = max(round((end - start) / period_s), 1)
    period_s = period_s if periods > 1 else max(end - start, 1)
    if periods > _MOST_PERIODS:
        raise InputError(
            f"{periods:,} periods, and the limit is {_MOST_PERIODS:,}. Raise --interval."
        )
    moves = [p for p in records.observations.passages if p.previous and p.previous != p.beacon]
    known = records.turns if records.turns is not None else {(p.previous, p.beacon) for p in moves}
    column = {turn: at for at, turn in enumerate(sorted(known))}
    probes = np.zeros((periods, len(column)))
    for move in moves:
        period = math.floor((move.time - start) / period_s)
        if 0 <= period < periods and (move.previous, move.beacon) in column:
            probes[period, column[move.previous, move.beacon]] += 1
    entry, exit_ = np.array(list(column), dtype=np.int64).reshape(-1, 2).T
    times = start + period_s * np.arange(periods)
    return turning.Survey(entry, exit_, times, probes, _counted(records, start, period_s, periods))


def od_matrix(records: Records) -> od.Matrix:
    """Over the whole span. Where a trip names no destination, its last link stands for it."""
    start, end = records.span()
    rows: list[tuple[int, int, int]] = []
    for vehicle, group in itertools.groupby(records.observations.passages, lambda p: p.vehicle):
        trip = list(group)
        destination = trip[0].destination or -trip[-1].beacon
        rows += [(vehicle, p.beacon, destination) for p in trip if start <= p.time <= end]
    columns: Ints = np.array(rows, dtype=np.int64).reshape(-1, 3)
    counts = _counted(records, start, max(end - start, 1), 1)[0]
    return od.estimate_od(columns[:, 0], columns[:, 1], columns[:, 2], counts)
