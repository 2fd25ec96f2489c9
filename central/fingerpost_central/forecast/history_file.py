"""A user's history: a CSV with a column for each link, or a row for each link and time."""

import contextlib
import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

import numpy as np

from fingerpost_central.files.tablefile import Row, Table, inert, read_table
from fingerpost_central.forecast.history import (
    DAY_S,
    MAX_CELLS,
    History,
    Speeds,
    local_clock,
    on_grid,
)
from fingerpost_central.model.errors import InputError, writing_to
from fingerpost_central.network.model import Ints

UNITS = ("km/h", "mph", "s")
_SPELLINGS = dict.fromkeys(("kph", "kmh", "kmph", "km/hr"), "km/h")
_SPELLINGS |= {"mi/h": "mph", "sec": "s", "seconds": "s"}

_COLUMNS = {
    "time": ("time", "timestamp", "datetime", "date_time", "time_stamp", "zeit", "日時"),
    "date": ("date", "day", "datum"),
    "link": ("link", "link_id", "sensor", "sensor_id", "edge", "segment", "id"),
    "value": (
        "value",
        "speed",
        "travel_time",
        "seconds",
        "speed_kmh",
        "speed_mph",
        "travel_time_s",
    ),
}
_BLANKS = frozenset(
    ("", "na", "n/a", "#n/a", "#div/0!", "#value!", "nan", "null", "none", "-", "--", "?")
)
_LONGEST_STEP_S = 3600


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
    path: Path, unit: str, zone: tzinfo | None = None, day_first: bool | None = None
) -> HistoryFile:
    unit = _SPELLINGS.get(unit.lower(), unit.lower())
    if unit not in UNITS:  # no suggestion: the nearest spelling is another unit
        raise InputError(f"--unit {unit}: convert the values to one of {', '.join(UNITS)}.")
    table = read_table(path, _COLUMNS, ["time"], or_first=True, day_first=day_first)
    notes: list[str] = []
    is_long = "link" in table.columns and ("value" in table.columns or len(table.header) == 3)
    links, texts, clocks, values = (_read_long if is_long else _read_wide)(table, zone, notes)
    if unusable := int((values <= 0).sum() + np.isinf(values).sum()):
        notes.append(f"{unusable:,} values of zero or less are taken as missing.")
        values[(values <= 0) | np.isinf(values)] = np.nan
    if not np.isfinite(values).any():
        raise InputError(f"{path}: no values. Give a row for each time and a column for each link.")
    step_s = _step(path, clocks, len(links))
    history = on_grid(links, clocks, in_unit(values, unit), step_s)
    labels = dict(
        zip(np.round((clocks - history.start) / step_s).astype(int).tolist(), texts, strict=True)
    )
    return HistoryFile(history, unit, labels, notes)


def read_regions(path: Path | None, links: Sequence[str]) -> Ints | None:
    """Each link's region, numbered. Links that the table leaves out form one of their own."""
    if not path:
        return None
    table = read_table(path, {"link": _COLUMNS["link"], "region": ["region"]}, ["link", "region"])
    region = {row.text("link"): row.text("region") for row in table}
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


def _read_wide(
    table: Table, zone: tzinfo | None, notes: list[str]
) -> tuple[tuple[str, ...], list[str], Ints, Speeds]:
    times = {table.columns[name] for name in ("time", "date") if name in table.columns}
    columns = [at for at, name in enumerate(table.header) if name and at not in times]
    if remarks := _text_columns(table, columns):
        notes.append(f"The column {table.header[min(remarks)]!r} holds only text, and is left out.")
        columns = [at for at in columns if at not in remarks]
    links = tuple(table.header[at] for at in columns)
    for name, count in Counter(links).most_common(1):
        if count > 1:
            raise InputError(f"{table.path}: {count} columns are called {name!r}. Keep one.")
    texts, clocks, values = [], [], []
    grouped = table.may_group(".")
    for row in table:
        texts.append(row.time_text("time"))
        clocks.append(local_clock(row.time("time"), zone))
        cells = row.cells + [""] * (len(table.header) - len(row.cells))
        if not (grouped and "." in "".join(cells[at] for at in columns)):
            with contextlib.suppress(ValueError):
                values.append(np.array([cells[at] or "nan" for at in columns], dtype=np.float32))
                continue
        values.append(
            np.array([_value(row, cells[at], table.header[at]) for at in columns], np.float32)
        )
    return links, texts, np.array(clocks), np.array(values, dtype=np.float32)


def _text_columns(table: Table, columns: list[int]) -> set[int]:
    """Those that have words and never a number, such as remarks."""
    undecided = set(columns)
    worded: set[int] = set()
    for row in table:
        for at in [at for at in undecided if at < len(row.cells)]:
            cell = row.cells[at].strip().casefold()
            if cell not in _BLANKS:
                (undecided.remove if re.match(r"[-+]?[.,]?\d", cell) else worded.add)(at)
        if not undecided:
            break
    return undecided & worded


def _read_long(
    table: Table, zone: tzinfo | None, notes: list[str]
) -> tuple[tuple[str, ...], list[str], Ints, Speeds]:
    at = table.columns.get("value", 3 - table.columns["time"] - table.columns["link"])
    name = "".join(table.header[at : at + 1])
    links: dict[str, int] = {}
    times: dict[str, int] = {}
    clocks, cells = [], []
    for row in table:
        if (text := row.time_text("time")) not in times:
            times[text] = len(times)
            clocks.append(local_clock(row.time("time"), zone))
        link = links.setdefault(row.text("link"), len(links))
        cells.append((times[text], link, _value(row, "".join(row.cells[at : at + 1]), name)))
    _check_size(table.path, len(times), len(links))
    table_ = np.array([cell for cell in cells if not math.isnan(cell[2])]).reshape(-1, 3)
    place = (table_[:, 0] * len(links) + table_[:, 1]).astype(np.int64)
    size = len(times) * len(links)
    # Zero or less is a gap. It stays, to be counted as one, only where there is nothing better.
    kept = (table_[:, 2] > 0) | ~np.isin(place, place[table_[:, 2] > 0])
    place, values = place[kept], table_[kept, 2]
    with np.errstate(invalid="ignore"):
        means = np.bincount(place, values, size) / np.bincount(place, minlength=size)
    return (
        tuple(links),
        list(times),
        np.array(clocks),
        means.astype(np.float32).reshape(len(times), len(links)),
    )


def _value(row: Row, text: str, name: str) -> float:
    blank = text.strip().casefold() in _BLANKS
    return math.nan if blank else row.parse_number(text.strip(), f"value under {name!r}", -math.inf)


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
