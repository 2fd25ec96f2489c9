"""A user's history: a table with a column for each link, or a row for each link and time."""

import contextlib
import csv
import math
import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np

from fingerpost_central.files import keys
from fingerpost_central.files.choices import NO_CHOICES, Choices
from fingerpost_central.files.row_times import RowTimes
from fingerpost_central.files.table_writing import inert
from fingerpost_central.files.tablefile import Row, Table, is_gap, read_table
from fingerpost_central.forecast import history_columns
from fingerpost_central.forecast.history import (
    DAY_S,
    MAX_CELLS,
    History,
    Speeds,
    local_clock,
    on_grid,
)
from fingerpost_central.model.errors import InputError, writing_to
from fingerpost_central.network.model import Floats, Ints

UNITS = ("km/h", "mph", "s")
_SPELLINGS = dict.fromkeys(("kph", "kmh", "kmph", "km/hr"), "km/h")
_SPELLINGS |= {"mi/h": "mph", "sec": "s", "seconds": "s"}

_NO_SPEED = 255  # from here up, in either unit, it is a code for no reading
_LONGEST_STEP_S = 3600
_REGIONS = {"link": keys.SPELLINGS["link"], "region": ["region", "area", "district"]}


@dataclass(frozen=True)
class HistoryFile:
    history: History
    unit: str
    labels: dict[int, str]  # each step's time, as the file wrote it
    notes: list[str]


def in_unit(speed: Speeds, unit: str) -> Speeds:
    """Between a history's speeds and the file's values, in either direction."""
    return (1 / speed).astype(np.float32) if unit == "s" else speed


def read_history(
    path: Path,
    unit: str,
    zone: tzinfo | None = None,
    day_first: bool | None = None,
    choices: Choices = NO_CHOICES,
) -> HistoryFile:
    unit = _SPELLINGS.get(unit.lower(), unit.lower())
    if unit not in UNITS:  # no suggestion: the nearest spelling is another unit
        raise InputError(f"--unit {unit}: convert the values to one of {', '.join(UNITS)}.")
    table = history_columns.open_history(path, choices)
    if not table.sample:
        raise _no_values(table)
    times = RowTimes(table, day_first, "value")
    wide = history_columns.settle(table, times, unit)
    table.check_twins()
    reader = _Reader(table, times, zone, unit)
    links, values = reader.wide(wide) if wide else reader.long()
    if not np.isfinite(values).any():
        raise _no_values(table)
    texts, clocks = reader.labels, np.array(reader.clocks)
    step_s = _step(path, clocks, len(links))
    history = on_grid(links, clocks, in_unit(values, unit), step_s)
    labels = dict(
        zip(np.round((clocks - history.start) / step_s).astype(int).tolist(), texts, strict=True)
    )
    if merged := len(set(reader.clocks)) - len(labels):
        table.remarks.append(f"the mean where times fall in one step of {step_s} s ({merged:,})")
    return HistoryFile(history, unit, labels, [table.account()])


def _no_values(table: Table) -> InputError:
    return table.error("no values. Give a row for each time and a column for each link.")


def read_regions(
    path: Path | None, links: Sequence[str], choices: Choices = NO_CHOICES
) -> Ints | None:
    """Each link's region, numbered. Links that the table leaves out form one of their own."""
    if not path:
        return None
    table = read_table(path, _REGIONS, list(_REGIONS), "regions", choices)
    region: dict[str, str] = {}
    for row in table:
        link, name = row.key("link"), row.key("region")
        if link and region.setdefault(link, name) != name:
            raise row.error(f"link {link!r} is also in region {region[link]!r}. Keep one.")
    if not region.keys() & set(links):
        raise table.error(f"none of its links is in the history, which has {links[0]!r}.")
    return np.unique([region.get(link, "") for link in links], return_inverse=True)[1]


def write_forecasts(
    path: Path, links: Sequence[str], unit: str, rows: Iterable[tuple[str, int, Speeds]]
) -> None:
    """Each row is a time as text, a horizon in minutes, and the speeds for that time."""
    with writing_to(path), path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", "horizon_min", *map(_heading, links)])
        for label, minutes, speed in rows:
            cells = [f"{v:.5g}" if v == v else "" for v in in_unit(speed, unit).tolist()]
            writer.writerow([label, minutes, *cells])


def _heading(link: str) -> object:
    """SUMO's ids for reverse edges, such as -123#4, are no formulas, and scripts match on them."""
    return link if re.fullmatch(r"-\d[\d#._]*", link) else inert(link)


class _Reader:
    """Gives values by time and link, in `unit`. A gap is NaN."""

    def __init__(self, table: Table, times: RowTimes, zone: tzinfo | None, unit: str) -> None:
        self._table, self._times, self._zone, self._unit = table, times, zone, unit
        self.labels: list[str] = []
        self.clocks: list[int] = []
        self._moments: dict[datetime, int] = {}
        self._twice: list[bool] = []

    def wide(self, columns: list[int]) -> tuple[tuple[str, ...], Speeds]:
        table, grouped = self._table, self._table.may_group(".")
        found, steps, numbers = [], [], []
        for number, row in enumerate(table):
            if (step := self._time(row)) is not None:
                found.append(self._cells(row, columns, grouped))
                steps.append(step)
                numbers.append(number)
        values = np.array(found, dtype=np.float32).reshape(-1, len(columns))
        values *= np.array([history_columns.scale(table, at, self._unit) for at in columns])
        self._mark_gaps(values)
        if len(steps) > len(self.clocks):  # some time has several rows
            row_of, link_of = np.nonzero(np.isfinite(values))
            entries = np.array(steps)[row_of], link_of, values[row_of, link_of].astype(float)
            values = self._by_time(*entries, np.array(numbers)[row_of], len(columns))
        return tuple(table.header[at] for at in columns), values

    def long(self) -> tuple[tuple[str, ...], Speeds]:
        table, at = self._table, self._table.columns["value"]
        name, link_of = table.header[at], keys.link_names(table)
        links: dict[str, int] = {}
        places, found = array("q"), array("d")
        for number, row in enumerate(table):
            if not (link := link_of(row)):
                table.dropped["with no link"] += 1
            elif (step := self._time(row)) is not None:
                places.extend((step, links.setdefault(link, len(links)), number))
                found.append(_value(row, row.cell(at), name))
        values = np.array(found) * history_columns.scale(table, at, self._unit)
        self._mark_gaps(values)
        steps, columns, numbers = np.array(places).reshape(-1, 3)[np.isfinite(values)].T
        values = values[np.isfinite(values)]
        return tuple(links), self._by_time(steps, columns, values, numbers, len(links))

    def _time(self, row: Row) -> int | None:
        """Its place among the times seen so far."""
        if not (moment := self._times(row)):
            self._table.dropped["with no time"] += 1
            return None
        if moment not in self._moments:
            self._moments[moment] = len(self.clocks)
            self.labels.append(self._times.text(row))
            self.clocks.append(local_clock(moment, self._zone))
            self._twice.append(keys.may_come_twice(moment))
        return self._moments[moment]

    def _cells(self, row: Row, columns: list[int], grouped: bool) -> Speeds:
        header = self._table.header
        cells = row.cells + [""] * (len(header) - len(row.cells))
        if not (grouped and "." in "".join(cells[at] for at in columns)):
            with contextlib.suppress(ValueError):
                return np.array([cells[at] or "nan" for at in columns], dtype=np.float32)
        return np.array([_value(row, cells[at], header[at]) for at in columns], np.float32)

    def _mark_gaps(self, values: Speeds) -> None:
        blank, most = int(np.isnan(values).sum()), math.inf if self._unit == "s" else _NO_SPEED
        counts = (blank, int((values <= 0).sum()), int((values >= most).sum()))
        values[(values <= 0) | (values >= most)] = np.nan
        kinds = ("blank", "of zero or less", f"of {most} or more")
        gaps = ", ".join(f"{n:,} {kind}" for n, kind in zip(counts, kinds, strict=True) if n)
        self._table.remarks += [f"values in {self._unit}"] + [f"gaps: {gaps}"] * bool(gaps)

    def _by_time(self, steps: Ints, links: Ints, values: Floats, rows: Ints, width: int) -> Speeds:
        _check_size(self._table.path, len(self.clocks), width)
        places, twice = steps * width + links, np.array(self._twice, dtype=bool)[steps]
        kept, values = keys.without_repeats(self._table, places, values, rows, twice, adds=False)
        grid = np.full(len(self.clocks) * width, np.nan, dtype=np.float32)
        grid[places[kept]] = values
        return grid.reshape(len(self.clocks), width)


def _value(row: Row, text: str, name: str) -> float:
    if is_gap(text) or text.lower().lstrip("-") in ("inf", "infinity"):
        return math.nan
    return row.parse_number(text.strip(), f"value under {name!r}", -math.inf)


def _step(path: Path, clocks: Ints, links: int) -> int:
    gaps = np.diff(np.unique(clocks))
    usual_s = float(np.sort(gaps)[len(gaps) // 4]) if len(gaps) else math.inf
    if usual_s > 1.1 * _LONGEST_STEP_S:
        raise InputError(f"{path}: a history needs several times, an hour apart at most.")
    steps = [step for step in range(60, _LONGEST_STEP_S + 1, 60) if DAY_S % step == 0]
    step_s = min(steps, key=lambda step: abs(step - usual_s))
    _check_size(path, int(np.ptp(clocks)) // step_s, links)
    return step_s


def _check_size(path: Path, steps: int, links: int) -> None:
    if steps * links > MAX_CELLS or steps > 2_000_000:
        raise InputError(
            f"{path}: {steps:,} times by {links:,} links is over {MAX_CELLS:,} values, the limit. "
            "Look for a wrong date, or shorten it."
        )
