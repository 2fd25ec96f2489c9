"""An origin-destination table: a row for each pair and period, or a square matrix."""

import re
from collections import Counter
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import numpy as np

from fingerpost_central.files import dates, keys
from fingerpost_central.files.choices import Choices
from fingerpost_central.files.header import Form, Line
from fingerpost_central.files.headings import names, plain_name
from fingerpost_central.files.tablefile import TOTALS, Row, Table, is_gap, is_number, open_table
from fingerpost_tools.simulation.demand.od_formats import HOUR_S, Cell, Matrix

_DAY_S = 86_400
_ENDS = ("", "_zone", "_zone_id", "_taz", "_node", "_node_id", "_link", "_link_id", "_edge", "_id")
_SPELLINGS = {
    "origin": [a + b for a in names("origin from o orig source quelle von") for b in _ENDS],
    "destination": [a + b for a in names("destination to d dest target ziel nach") for b in _ENDS],
    "trips": names(
        "trips vehicles volume count total flow demand value amount number_of_vehicles "
        "number_of_trips num_trips trip_count total_trips fahrten anzahl"
    ),
    "start": names(
        "start start_s begin start_time begin_time from_time time_from time_start departure_time "
        "depart time time_period period interval hour start_hour time_of_day"
    ),
    "end": names("end end_s end_time to_time time_to time_end end_hour until"),
    "duration": names("duration period_s period_length"),
    "class": keys.SPELLINGS["class"],
}
_CORNER = re.compile(
    r"|(from|origins?|o)(zone)?(to|dest(ination)?s?|d)?|zones?|taz|matrix|unnamed0"
)
_TRANSPOSED = re.compile(r"(to|dest(ination)?s?|d)(zone)?(from|origins?|o)?")
_LONGEST_S = 1e7


def _heads_a_matrix(line: Line) -> bool:
    corner = plain_name(line.cells[0])
    named = _CORNER.fullmatch(corner) or _TRANSPOSED.fullmatch(corner)
    labelled = bool(line.below) and (
        named or (line.below[0] in line.cells[1:] and (corner == "0" or not is_number(corner)))
    )
    numbers = 2 * sum(is_number(cell) or is_gap(cell) for cell in line.below) >= len(line.cells)
    return bool(labelled and numbers and line.cells[1] and len(line.columns) < 2)


_FORM = Form(
    "demand",
    _SPELLINGS,
    ["origin", "destination", "trips"],
    ["trips", "start", "end", "duration"],
    [_heads_a_matrix],
)


def read_od_table(path: Path, choices: Choices) -> Matrix:
    table = open_table(path, _FORM, choices)
    if square := not set(_FORM.needed) <= table.columns.keys():
        _stack_matrix(table)
    table.check_twins()
    period_of, on_clock = _periods(table)
    rate = table.unit("trips", "rate", "time")
    cells, rows = [], []
    for row in table:
        ends = row.key("origin"), row.key("destination")
        if not all(ends):
            table.dropped["with no origin or no destination"] += 1
        elif any(end.casefold() in TOTALS for end in ends):
            table.dropped["of totals"] += 1
        elif not keys.is_motor(row.key("class")):
            table.dropped["that are not of motor traffic"] += 1
        elif square and ends[0] == ends[1]:
            continue
        elif np.isnan(trips := row.measure("trips")) or not (period := period_of(row)):
            table.dropped["with a gap"] += 1
        else:
            per = (period[1] - period[0]) / rate.size if rate else 1
            cells.append(Cell(*ends, trips * per, *period, row.line))
            rows.append(row)
    table.remarks += [f"trips scaled from {rate.name} to each period"] if rate else []
    said = re.search("link|edge|zone|taz", plain_name(table.heading("origin")))
    places = {"edge": "link", "taz": "zone"}.get(said[0], said[0]) if said else "zone" * square
    return Matrix(_added(table, cells, rows), places, on_clock, table.account().removesuffix("."))


def _stack_matrix(table: Table) -> None:
    down, across = "origin", "destination"
    if _TRANSPOSED.fullmatch(plain_name(table.header[0])) or table.columns.get(across) == 0:
        down, across = across, down
    table.columns.clear()
    table.take(down, 0)
    columns = [at for at, name in enumerate(table.header) if at and name]
    columns = [at for at in columns if any(map(is_number, table.filled(at) or ["0"]))]
    table.stack(
        [at for at in columns if table.header[at].casefold() not in TOTALS], across, "trips"
    )


def _periods(table: Table) -> tuple[Callable[[Row], tuple[float, float] | None], bool]:
    """How to read a row's start and end, and whether those are times of day."""
    starts = {row.text("start") for row in table if not is_gap(row.text("start"))}
    if starts and not any(re.search(r"\d", text) for text in starts):
        table.take("start", None)  # such as AM and PM
        starts = set()
    on_clock, seconds = _clock(table, starts)
    times = sorted({seconds(row, "start") for row in table if row.text("start") in starts})
    usual_s = min(float(np.diff(times).min(initial=HOUR_S)), HOUR_S) if on_clock else HOUR_S
    lasting = table.unit("duration", "time")
    spans = any((span := dates.clock_span(text)) and span[1] for text in starts)
    if not (spans or table.columns.keys() & {"end", "duration"}):
        table.remarks.append(f"no end is given, so each period lasts {usual_s / 60:g} min")

    def period(row: Row) -> tuple[float, float] | None:
        if on_clock and row.text("start") not in starts and starts:
            return None
        start_s = seconds(row, "start") if row.text("start") in starts else 0.0
        if not is_gap(row.text("end")):
            end_s = seconds(row, "end")
            end_s += _DAY_S * (on_clock and end_s + _DAY_S / 2 < start_s)  # past midnight
        elif (length := row.measure("duration")) > 0:
            end_s = start_s + length * (lasting.size if lasting else 1)
        else:
            span = dates.clock_span(row.text("start"))
            end_s = span[1] if span and span[1] else start_s + usual_s
        if not start_s <= end_s < _LONGEST_S:
            raise row.error(
                "give start and end as clock times or as seconds from the scenario's start, "
                "in that order."
            )
        return start_s, max(end_s, start_s + 1e-3)

    return period, on_clock


def _clock(table: Table, starts: set[str]) -> tuple[bool, Callable[[Row, str], float]]:
    unit = table.unit("start", "time", "clock") or table.unit("end", "time", "clock")
    heading, size = table.heading("start"), unit.size if unit else 1.0
    as_digits = any(re.fullmatch(r"0\d[0-5]\d", text) for text in starts)
    as_digits = as_digits or bool(unit and unit.kind == "clock")
    numbers = all(map(is_number, starts))
    if numbers and not unit and not as_digits:
        _refuse_bare_numbers(table)
    table.remarks += [f"{heading!r} in {unit.name if unit else 's'}"] * bool(
        numbers and starts and not as_digits
    )
    days = {text: _moment(table, text) for text in starts if len(text) > 11 and not is_number(text)}
    first = min((moment for moment in days.values() if moment), default=None)

    def seconds(row: Row, column: str) -> float:
        if span := dates.clock_span(text := row.text(column)):
            return span[0]
        if first and (moment := _moment(table, text)):
            return (moment - first.replace(hour=0, minute=0, second=0)).total_seconds()
        value = row.number(column)
        return value // 100 * 3600 + value % 100 * 60 if as_digits else value * size

    return not numbers or as_digits or size == HOUR_S, seconds


def _moment(table: Table, text: str) -> datetime | None:
    try:
        return dates.parse_time(text, dates.day_comes_first(table.filled(table.columns["start"])))
    except ValueError:
        return None


def _refuse_bare_numbers(table: Table) -> None:
    """From 7 to 8 is hardly one second, and period 2 hardly starts a second after period 1."""
    if "start" not in table.columns:
        return
    rows = [(row.measure("start"), row.measure("end"), row.measure("trips")) for row in table]
    small = not any(start > 24 or end > 24 for start, end, _ in rows)
    crowded = any(trips > 2 * (end - start) > 0 for start, end, trips in rows)
    if small and (crowded or ("end" not in table.columns and any(row[0] > 0 for row in rows))):
        heading = table.heading("start")
        raise table.error(
            f"{heading!r} may be in hours or in seconds. Write clock times, or say which, as in "
            f"{table.option('start', heading + ' (h)')}."
        )


def _added(table: Table, cells: list[Cell], rows: list[Row]) -> list[Cell]:
    """Rows for one pair and period are added, unless a column that is not understood parts them."""
    pairs = [(*cell[:2], *cell[3:5]) for cell in cells]
    kinds = [row.key("class") for row in rows]
    totals = {pair for pair, kind in zip(pairs, kinds, strict=True) if keys.is_total(kind)}
    kept = [at for at, pair in enumerate(pairs) if pair not in totals or keys.is_total(kinds[at])]
    table.dropped["that are part of a total"] += len(cells) - len(kept)
    first: dict[object, int] = {}
    owners = [first.setdefault((pairs[at], kinds[at]), at) for at in kept]
    again = [(rows[a], rows[b]) for a, b in zip(owners, kept, strict=True) if a != b]
    asked = table.choices.repeats
    if again and not asked and (apart := keys.telling_apart(table, again[:100])):
        raise keys.repeated(table, *again[0], apart, "sum")
    table.remarks += [f"the {asked or 'sum'} of rows that repeat ({len(again):,})"] * bool(again)
    table.remarks += ["the sum over each class"] * ("class" in table.columns)
    if asked == "last":
        return [cells[at] for at in dict(zip(owners, kept, strict=True)).values()]
    sizes = Counter(owners if asked == "mean" else ())
    return [
        cells[at]._replace(trips=cells[at].trips / (sizes[owner] or 1))
        for owner, at in zip(owners, kept, strict=True)
    ]
