"""Which columns of a history are its links and its values, and in what unit."""

import itertools
import re
from collections import Counter
from pathlib import Path

from fingerpost_central.files import keys, row_times
from fingerpost_central.files.choices import Choices
from fingerpost_central.files.header import Form
from fingerpost_central.files.headings import split_unit, unit_of, words
from fingerpost_central.files.tablefile import Table, is_number, listed, open_table
from fingerpost_central.model.errors import InputError

# The kind of value that a heading names. The first that fits counts.
_KINDS = {
    "other": r"(.* )?(speed (limit|lim)|limit|(ref|reference|freeflow|free flow|free|ff|posted|"
    r"historical|historic|max|std|sd|85|85 th) (\w+ )?(speed|travel ?time)|speed (max|std|sd|85)).*"
    r"|(.* )?(flow|volume|vol|counts?|vehicles|occupancy|occ|length|density|samples|observed|"
    r"lane points|confidence|latitude|longitude)( .*)?|lanes|total|sum|average|mean|avg|lat|lon|"
    r"status|quality|index|row|unnamed 0|weekday|day of week|dow",
    "speed": r"(.* )?(\w*speeds?|spd|velocity|\w*geschwindigkeit|vitesse|velocidad|速度)( .*)?",
    "time": r"(.* )?(\w*(travel|journey|measured) ?times?|tt|duration|reisezeit|旅行時間)( .*)?",
}
_STREET = re.compile(r"(?i) (street|st|road|rd|way|avenue|ave|drive|lane|bridge|hill)$")
_LIKELIEST = re.compile(r"(speed|traveltime)|((?:avg|average|mean|current)(?:speed|traveltime))")
_FORM = Form(
    "history",
    row_times.SPELLINGS | keys.SPELLINGS | {"value": ["value"], "unit": ["unit", "units", "uom"]},
    ["time", "link", "value"],
    ["time", "value"],
    [row_times.has_time, row_times.is_above_times, row_times.lists_times],
)


def open_history(path: Path, choices: Choices) -> Table:
    return open_table(path, _FORM, choices)


def settle(table: Table, times: row_times.RowTimes, unit: str) -> list[int]:
    """The links' columns if each has its own. If not, the table's `link` and `value` are set."""
    for column in ("lane", "class") if times.at_end else ("lane", "class", "end"):
        table.take(column, None)
    keys.settle_link(table)
    _check_unit_column(table, unit)
    kind = "time" if unit == "s" else "speed"
    numeric = [at for at in table.spare() if table.header[at] and _holds_numbers(table, at)]
    values = (
        [table.columns["value"]] if "value" in table.columns else _of_kind(table, numeric, kind)
    )
    unknown = [at for at in numeric if not _kind(table, at) and not _divides(table, at)]
    if "link" not in table.chosen:
        if "link" not in table.columns:
            _find_link(table, times, values)
        elif not values and _is_one_road(table, times, bool(unknown)):
            unknown.append(table.columns.pop("link"))
    unknown = [at for at in unknown if at != table.columns.get("link")]
    if "link" in table.columns:
        table.take("value", _one_value(table, values or unknown, numeric, unit))
        return []
    table.take("direction", None)
    table.take("value", None)
    one_link = len(values) == 1 and (table.chosen or not _names_a_place(table.header[values[0]]))
    if not (columns := values if one_link else sorted({*values, *unknown})):
        raise _no_value(table, numeric, unit)
    for name, count in Counter(table.header[at] for at in columns).most_common(1):
        if count > 1:
            raise table.error(f"{count} columns are called {name!r}. Keep one.")
    table.joined["links"] = columns
    table.remarks.append(f"a column for each link: {listed([table.header[at] for at in columns])}")
    return columns


def scale(table: Table, at: int, unit: str) -> float:
    """What brings a column to `unit`. One that names another of the option's units is refused."""
    heading, wanted = table.header[at], unit_of(unit)
    own, kind = table.unit_at(at), _kind(table, at)
    assert wanted
    if not own or (not kind and "links" in table.joined) or own == wanted:
        return 1.0  # a link may well be called A1_S
    if own.kind != wanted.kind or own.name in ("mph", "km/h"):
        cure = f"Give --unit {own.name}" if own.name in ("mph", "km/h", "s") else "Check --unit"
        raise table.error(
            f"{heading!r} is in {own.name}, but --unit is {unit}. {cure}, or correct the heading."
        )
    table.remarks.append(f"converted from {own.name}")
    return own.size / wanted.size


def _kind(table: Table, at: int) -> str:
    """Speed, time or other, or "" if the heading does not say."""
    heading, unit = table.header[at], table.unit_at(at)
    if heading.isdigit() or _STREET.search(heading):
        return ""
    said = " ".join(words(heading))
    kind = next((kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, said)), "")
    if kind or not unit:
        return kind
    sure = unit.kind == "speed" or heading.endswith((")", "]")) or said in ("seconds", "minutes")
    return (unit.kind if unit.kind in _KINDS else "other") if sure else ""


def _names_a_place(heading: str) -> bool:
    """As `High St (mph)` does, and `avg_speed` does not."""
    return not re.fullmatch(
        r"(avg|average|mean|median|current|link|segment)?(speed|(travel|measured)?time|value)?",
        split_unit(heading)[0],
    )


def _of_kind(table: Table, numeric: list[int], kind: str) -> list[int]:
    """The columns of speeds, or of times. A plain `speed` goes before any other."""
    found = [at for at in numeric if _kind(table, at) == kind]
    matches = {at: _LIKELIEST.fullmatch(split_unit(table.header[at])[0]) for at in found}
    ranks = {at: match.lastindex if match else 3 for at, match in matches.items()}
    return [at for at in found if ranks[at] == min(filter(None, ranks.values()))]


def _one_value(table: Table, found: list[int], numeric: list[int], unit: str) -> int:
    found = [at for at in found if table.unit_at(at) == unit_of(unit)] or found
    if not found:
        raise _no_value(table, numeric, unit)
    if len(names := list(dict.fromkeys(table.header[at] for at in found))) > 1:
        raise table.error(
            f"{listed(names)} could each be the value. "
            f"Choose, as in {table.option('value', names[0])}."
        )
    return found[0]


def _no_value(table: Table, numeric: list[int], unit: str) -> InputError:
    other, words_, cure = (
        ("speed", "speeds", "mph or km/h") if unit == "s" else ("time", "travel times", "s")
    )
    for at in _of_kind(table, numeric, other):
        return table.error(
            f"{table.header[at]!r} holds {words_}, but --unit is {unit}. Give --unit {cure}."
        )
    return table.error(
        f"no values: no column of speeds or travel times was recognised among "
        f"{listed(table.header)}. Name it with {table.option('value')}."
    )


def _holds_numbers(table: Table, at: int) -> bool:
    """A column with no value yet is a link too. One of words alone, such as remarks, is not."""
    cells = table.filled(at)
    return not cells or any(map(is_number, cells))


def _divides(table: Table, at: int) -> bool:
    """Whether it is called a lane, an id or a part of the time, and so holds no values."""
    if keys.counts_rows(table, at):
        return True
    named = any(at in places for column, places in table.candidates.items() if column != "value")
    return named and (at not in table.candidates.get("link", []) or not _is_measure(table, at))


def _is_one_road(table: Table, times: row_times.RowTimes, others: bool) -> bool:
    """Whether the column taken for links is a link's own, which is called `Station` or `road`."""
    at, moments = table.columns["link"], [times.text(row) for row in table.sample]
    an_id = others and re.search(r"(?i)id$|link|sensor|edge|segment", table.header[at])
    return len(set(moments)) == len(moments) and _holds_numbers(table, at) and not an_id


def _is_measure(table: Table, at: int) -> bool:
    return any(re.fullmatch(r"\d+[.,]\d*[1-9]", cell) for cell in table.filled(at))


def _find_link(table: Table, times: row_times.RowTimes, values: list[int]) -> None:
    """A table with no known name for its links is still a long one if its times come again."""
    rows = table.sample
    moments = [times.text(row) for row in rows]
    repeats = 4 * len(set(moments)) <= 3 * len(moments)
    distinct = len({tuple(row.cells) for row in rows})
    found = []
    for at in table.spare():
        if at in values or _kind(table, at) or _divides(table, at) or _is_measure(table, at):
            continue
        cells = [row.cell(at) for row in rows]
        if repeats:
            fits = len(set(zip(moments, cells, strict=True))) >= 0.98 * distinct > len(set(moments))
        else:  # each detector may report at a second of its own
            changes = sum(a != b for a, b in itertools.pairwise(cells))
            named = len(values) == 1 or not any(map(is_number, cells))
            fits = named and all(cells) and 3 * len(set(cells)) <= len(cells) < 1.25 * changes
        if fits and table.header[at] and not table.is_row_number(at):
            found.append(at)
    numbers = [at for at in found if _holds_numbers(table, at)]
    if repeats and ((len(found) == 1 and values) or len(found) - len(numbers) == 1):
        table.take("link", next((at for at in found if at not in numbers), found[0]))
    elif found:
        raise table.error(
            f"{'its times come again' if repeats else 'it seems to hold several links'}, and no "
            f"link column was recognised. Name it, as in "
            f"{table.option('link', table.header[found[0]])}"
            f"{'' if values else ' ' + table.option('value')}, or add {table.option('link', '')} "
            "if there is none."
        )


def _check_unit_column(table: Table, unit: str) -> None:
    for cell in set(table.filled(table.columns["unit"])) if "unit" in table.columns else ():
        if unit_of(cell) not in (None, unit_of(unit)):
            raise table.error(
                f"{table.heading('unit')!r} says {cell}, but --unit is {unit}. Change --unit, or "
                f'keep some rows with --where "{table.heading("unit")}=VALUE".'
            )
