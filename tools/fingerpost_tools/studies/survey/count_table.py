"""A table of traffic counts, in the shapes that counters, portals and survey firms give it."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from statistics import median
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from fingerpost_central.files import keys, row_times
from fingerpost_central.files.headings import plain_name, split_unit, words
from fingerpost_central.files.row_times import RowTimes
from fingerpost_central.files.tablefile import Row, Table, is_number, listed

SPELLINGS = (
    row_times.SPELLINGS
    | keys.SPELLINGS
    | {
        "vehicles": [
            "vehicles",
            "count",
            "volume",
            "flow",
            "total_flow",
            "total_volume",
            "vehicle_count",
            "veh_count",
            "traffic_volume",
            "traffic_count",
            "all_motor_vehicles",
            "total_vehicles",
            "counts",
            "vol",
            "veh",
            "entered",
            "intensity",
            "flow_rate",
            "qkfz",
            "kfz",
            "anzahl",
            "intensidad",
            "debit",
            "交通量",
            "台数",
            "total",
            "value",
        ],
        "period": [
            "period_s",
            "period",
            "seconds",
            "duration",
            "period_length",
            "interval_length",
            "bin_size",
            "minutes",
        ],
        "occupancy": [
            "occupancy",
            "occ",
            "avg_occupancy",
            "average_occupancy",
            "avg_occ",
            "belegung",
        ],
    }
)
MEASURED = ("time", "vehicles", "period", "occupancy")

# Where no one column has the vehicles, there may be one for each of these.
_ACROSS = {
    "lane": r"(lane|channel|spur)\d+(flow|volume|vol|count)?|(flow|volume|vol|count)lane\d+",
    "class": r"q?(cars?|taxis?|carsandtaxis|lights?|heav(y|ies)"
    r"|(light|heavy)(goods)?vehicles|[lh]g?vs?"
    r"|allhgvs|ogv[12]?|psv|bus(es)?|busesandcoaches|coach(es)?|vans?|trucks?|lorr(y|ies)|pkw|lkw"
    r"|(singleunit|articulated)trucks|motor(cycle|bike)s?|mcl?|twowheeledmotorvehicles|cl(as)?s\d+)"
    r"(count|volume)?",
    "direction": r"([nsew]b|(north|south|east|west|in|out)(bound)?)(count|volume|flow)?",
    "movement": r"([ns][ew]?b|[ew]b|(from)?(north|south|east|west)(bound)?)?"
    r"([ltru]|[lr]t|th|left|thru|through|straight|ahead|right|uturn)(turn)?",
}
_OTHER_MEASURE = re.compile(r"\b(speed|mph|kph|km|occ|occupancy|length|gap|headway|pct|points)\b")
_Place = TypeVar("_Place", bound=Hashable)


class Counted(NamedTuple, Generic[_Place]):
    """One lane, or all of them if the table has no lanes, over one period."""

    place: _Place
    lane: str
    start: datetime
    period_s: float
    by_class: dict[str, float]  # vehicles; under "" if the table has no classes
    occupancy: float  # NaN for a gap
    row: Row


def settle_vehicles(table: Table, *, placed: bool) -> None:
    """Finds the counts. `placed` is whether some column says where each row was counted."""
    if parts := table.joined.get("vehicles"):
        table.stack(parts, "class", "vehicles")
    if "vehicles" in table.columns:
        return
    numeric = [at for at in table.spare() if _mostly_numbers(table.filled(at)[:50])]
    numeric = [at for at in numeric if table.header[at] and not keys.counts_rows(table, at)]
    numeric = [at for at in numeric if not _OTHER_MEASURE.search(" ".join(words(table.header[at])))]
    for column, pattern in _ACROSS.items():
        found = [at for at in numeric if re.fullmatch(pattern, _bare(table.header[at]))]
        if found and column in table.form.spellings and column not in table.columns and placed:
            table.stack(found, column, "vehicles")
            return
    moments = [tuple(row.cell(at) for at in table.columns.values()) for row in table.sample]
    if placed or not numeric or 2 * len(set(moments)) <= len(moments):
        raise table.error(
            f"no column of vehicles was recognised among {listed(table.header)}. Call it vehicles, "
            f"count, volume or flow, or name it with {table.option('vehicles')}."
        )
    table.stack(numeric, "link", "vehicles")


def _mostly_numbers(cells: Sequence[str]) -> bool:
    """One slip must not make a column of counts pass for one of remarks."""
    return 2 * sum(map(is_number, cells)) >= len(cells)


def movement_columns(header: Sequence[str]) -> list[int]:
    return [at for at, name in enumerate(header) if re.fullmatch(_ACROSS["movement"], _bare(name))]


def prefer_parts(table: Table) -> None:
    """Reads the columns for each movement, direction or class, where a total stands beside them."""
    if "vehicles" in table.chosen or "vehicles" not in table.columns:
        return
    for column in ("movement", "direction", "class"):
        parts = [
            at for at in table.spare() if re.fullmatch(_ACROSS[column], _bare(table.header[at]))
        ]
        whole = [table.columns["vehicles"], *parts]
        rows = [[row.cell(at) for at in whole] for row in table.sample[:50]]
        sums = [list(map(int, cells)) for cells in rows if all(map(str.isdecimal, cells))]
        adds_up = sums and all(total == sum(rest) for total, *rest in sums)
        if len(parts) > 1 and column not in table.columns and (adds_up or column == "movement"):
            table.take("vehicles", None)
            table.stack(parts, column, "vehicles")
            return


def _bare(heading: str) -> str:
    name, unit = split_unit(heading)
    return name if unit and unit.kind == "rate" else plain_name(heading)


def read_counts(
    table: Table,
    times: RowTimes,
    place_of: Callable[[Row], _Place | None],
    otherwise_s: float | None = None,
) -> list[Counted[_Place]]:
    """Classes are kept together and lanes apart. A period with a gap in it is left out.

    `otherwise_s` is the length of a period where nothing in the table tells it.
    """
    table.check_twins()
    table.whole |= {"vehicles", "period"}
    entries = _entries(table, times, place_of)
    steps = _steps(entries)
    period_of, share = _period_reader(table, times, steps), _occupancy_scale(table)
    rate = _rate(table)
    parts: dict[tuple[_Place, datetime], dict[str, list[_Entry[_Place]]]] = defaultdict(dict)
    for entry in entries:
        parts[entry.place, entry.time].setdefault(entry.lane, []).append(entry)
    counts = []
    for (place, time), lanes in parts.items():
        for lane in _parts_or_total(table, list(lanes)):
            row = lanes[lane][0].row
            usual_s = min(steps.get(place, math.inf), rate or math.inf)
            period_s = period_of(row) or (usual_s if usual_s < math.inf else otherwise_s)
            if not period_s:
                raise row.error("the length of the period is not known. Add a period_s column.")
            scale = period_s / rate if rate else 1.0
            classes = {entry.kind: entry.vehicles * scale for entry in lanes[lane]}
            classes = {kind: classes[kind] for kind in _parts_or_total(table, list(classes))}
            if math.isnan(sum(classes.values())):
                table.dropped["with a gap for a count"] += len(classes)
                continue
            start = time - timedelta(seconds=period_s * times.at_end)
            occupancy = row.measure("occupancy") * share if "occupancy" in table.columns else 0.0
            counts.append(Counted(place, lane, start, period_s, classes, occupancy, row))
    _describe(table, counts, rate)
    return counts


class _Entry(NamedTuple, Generic[_Place]):
    place: _Place
    time: datetime
    lane: str
    kind: str
    vehicles: float
    row: Row
    number: int


def _entries(
    table: Table, times: RowTimes, place_of: Callable[[Row], _Place | None]
) -> list[_Entry[_Place]]:
    """One for each place, time, lane and class."""
    found, gaps = [], {}
    for number, row in enumerate(table):
        if not keys.is_motor(kind := row.key("class")):
            table.dropped["that are not of motor traffic"] += 1
        elif not (place := place_of(row)):
            table.dropped["with no place"] += 1
        elif not (time := times(row)):
            table.dropped["with no time"] += 1
        else:
            entry = _Entry(place, time, row.key("lane"), kind, row.measure("vehicles"), row, number)
            if math.isnan(entry.vehicles):
                gaps[entry[:4]] = entry
            else:
                found.append(entry)
    ids: dict[Hashable, int] = {}
    kept, values = keys.without_repeats(
        table,
        np.array([ids.setdefault(entry[:4], len(ids)) for entry in found], dtype=np.int64),
        np.array([entry.vehicles for entry in found]),
        np.array([entry.number for entry in found], dtype=np.int64),
        np.array([keys.may_come_twice(entry.time) for entry in found], dtype=bool),
        adds=True,
    )
    single = [found[at]._replace(vehicles=n) for at, n in zip(kept, values.tolist(), strict=True)]
    if table.choices.repeats == "sum":  # a sum with a part missing is no count
        return [entry for entry in single if entry[:4] not in gaps] + list(gaps.values())
    return single + [entry for key, entry in gaps.items() if key not in ids]


def _parts_or_total(table: Table, labels: list[str]) -> list[str]:
    """Where a total stands beside its parts, only the total counts."""
    whole = [label for label in labels if not label or keys.is_total(label)][:1]
    if whole and len(labels) > 1:
        table.dropped["that are part of a total"] += len(labels) - 1
    return whole or labels


def _steps(entries: Sequence[_Entry[_Place]]) -> dict[_Place, float]:
    """The usual seconds between each place's times, or between all places' if it has few."""
    moments: dict[_Place, set[datetime]] = defaultdict(set)
    for entry in entries:
        moments[entry.place].add(entry.time)
    gaps = {
        place: [b - a for a, b in pairwise(sorted(map(_seconds, found)))]
        for place, found in moments.items()
    }
    everywhere = sorted({_seconds(time) for found in moments.values() for time in found})
    common = [gap for found in gaps.values() for gap in found]
    common = common or [b - a for a, b in pairwise(everywhere)]
    usual_s = _usual(common) if common else 0.0
    return {p: _usual(own) if len(own) > 3 else usual_s for p, own in gaps.items() if common}


def _seconds(time: datetime) -> float:
    return time.timestamp() if time.tzinfo else (time - row_times.UNDATED).total_seconds()


def _usual(gaps: list[float]) -> float:
    """Counts of the peaks alone have long gaps between them, which are no periods."""
    longest = 1.5 * sorted(gaps)[len(gaps) // 4]
    return float(median(gap for gap in gaps if gap <= longest))


def _period_reader(
    table: Table, times: RowTimes, steps: dict[_Place, float]
) -> Callable[[Row], float | None]:
    if "period" not in table.columns or not any(
        map(is_number, table.filled(table.columns["period"]))
    ):
        table.take("period", None)  # such as AM and PM
        return times.length_s
    unit, step_s = table.unit("period", "time"), min(steps.values(), default=None)
    first = next((n for row in table.sample if (n := row.measure("period")) > 0), math.inf)
    size = unit.size if unit else 1.0
    if not unit and step_s == 60 * first:
        size = 60
        table.remarks.append(f"{table.heading('period')!r} in minutes, as the times are")
    elif not unit and not step_s and first <= 60:
        raise table.error(
            f"a period of {first:g} may be seconds or minutes. Say which, as in "
            f"{table.option('period', table.heading('period') + ' (min)')}."
        )
    return lambda row: n * size if (n := row.measure("period")) > 0 else times.length_s(row)


def _rate(table: Table) -> float | None:
    """The seconds that the heading says its vehicles are counted over."""
    if unit := table.unit("vehicles", "rate", "time"):
        return unit.size
    found = set(map(plain_name, table.header))
    return 3600.0 if {"detid", "interval", "flow", "occ"} <= found else None  # UTD19's are hourly


def _occupancy_scale(table: Table) -> float:
    unit = table.unit("occupancy", "share")
    percent = bool(unit)
    for row in table if "occupancy" in table.columns else ():
        if (value := row.measure("occupancy")) > 100:
            raise row.error(f"the occupancy is {value:g}. Write it as a share or a percentage.")
        percent |= value > 1 or row.text("occupancy").endswith("%")
    table.remarks += ["occupancy in %"] * percent
    return 0.01 if percent else 1.0


def _describe(table: Table, counts: list[Counted[_Place]], rate: float | None) -> None:
    if added := [name for name in ("lane", "class") if name in table.columns]:
        table.remarks.append(f"the sum over each {' and '.join(added)}")
    if periods := sorted({count.period_s / 60 for count in counts}):
        lengths = " to ".join(dict.fromkeys(f"{n:g}" for n in (periods[0], periods[-1])))
        scaled = f", scaled from vehicles in {rate / 60:g} min" if rate else ""
        table.remarks.append(f"periods of {lengths} min{scaled * (periods != [(rate or 0) / 60])}")
    if gaps := sum(math.isnan(count.occupancy) for count in counts):
        table.remarks.append(f"gaps in the occupancy: {gaps:,}")
