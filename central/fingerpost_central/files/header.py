"""Finding a table's header: which line it is, and what parts its cells."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fingerpost_central.files.choices import MAIN_TABLES, Choices
from fingerpost_central.files.headings import Spellings, plain_name, unit_of

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 40  # lines; above the header there may be a title
_LONGEST_HEADER = 4_000_000
# The station files of the PeMS clearinghouse have no header.
_PEMS_ROW = re.compile(r"\d\d/\d\d/\d{4} [\d:]{8},\d+,\d+,\d+,[NSEW],[A-Z]{2},.*")
_PEMS = (
    "Timestamp,Station,District,Freeway,Direction,Lane Type,Station Length,Samples,% Observed,"
    "Total Flow,Avg Occupancy,Avg Speed (mph)"
)


class Line(NamedTuple):
    """A line that may be the header."""

    cells: list[str]
    columns: set[str]  # those that it names
    below: list[str]  # the cells of the next line that has any


@dataclass(frozen=True)
class Form:
    """A kind of table, as its reader knows it."""

    name: str
    spellings: Mapping[str, Iterable[str]]  # the names that each column may go by
    needed: Sequence[str]
    measured: Sequence[str] = ()  # the columns whose headings may add a unit
    # How else to know the header, the surest way first, where no line has all that is needed.
    otherwise: Sequence[Callable[[Line], bool]] = ()
    prepare: Callable[[str], str] = str  # changes a sheet's text first, and keeps its lines

    @cached_property
    def known(self) -> Spellings:
        return Spellings(self.spellings, self.measured)

    @property
    def prefix(self) -> str:
        """What an option must begin with to be for this table."""
        return "" if self.name in MAIN_TABLES else f"{self.name}."

    def for_one(self, choice: str) -> str:
        other = {"counts": "uplinks", "uplinks": "counts"}.get(self.name)
        return f" If that is for the {other} alone, write {other}.{choice}." if other else ""


class Header(NamedTuple):
    cells: list[str]
    delimiter: str
    line: int
    title: list[list[str]]  # the lines above it
    body: str
    doubt: int  # 0 if it names all that is needed


def as_written(cell: str) -> str:
    """Undoes the apostrophe before a formula, and what editors do to accents and spaces."""
    text = cell.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip("\u200b\ufeff")
    if text[:2] == '="' and text[-1] == '"':  # how ="0700" keeps its zero in a spreadsheet
        return text[2:-1]
    return text[1:] if text[:1] == "'" and text[1:2] in ("=", "+", "-", "@") else text


def find_header(text: str, form: Form, choices: Choices) -> Header | None:
    if pems := _PEMS_ROW.match(text):
        return Header(_PEMS.split(",") + [""] * (pems[0].count(",") - 11), ",", 0, [], text, 0)
    lines = text.split("\n", _HEADER_WITHIN)
    seen: list[tuple[int, str, Line]] = []
    for at, delimiter, line in _lines(lines, form, choices):
        if set(form.needed) <= line.columns and line.columns:
            return _header(lines, at, delimiter, 0)
        seen.append((at, delimiter, line))
    for doubt, fits in enumerate(form.otherwise, 1):
        for at, delimiter, line in seen:
            if fits(line):
                return _header(lines, at, delimiter, doubt)
    return None


def missing_columns(texts: Sequence[str], form: Form, choices: Choices) -> str:
    """Why no header was found, and the cure."""
    tops = [text.split("\n", _HEADER_WITHIN) for text in texts]
    lines = [line for top in tops for _, _, line in _lines(top, form, choices)]
    best = max(lines, key=lambda line: len(line.columns.intersection(form.needed)), default=None)
    missing = [name for name in form.needed if not best or name not in best.columns]
    needs = f"The header row needs {', '.join(form.needed or form.spellings)}."
    if form.otherwise and "time" in missing:  # the rest depends on the table's shape
        missing, needs = ["time"], "The header row needs one."
    if not (best and missing):
        return f"no {' or '.join(map(repr, missing)) or 'second'} column. {needs}"
    names = ", ".join(list(form.spellings[missing[0]])[:8])
    cure = f", or name it with --column {form.prefix}{missing[0]}=HEADING" * bool(form.name)
    return (
        f"no {' or '.join(map(repr, missing))} column was recognised among "
        f"{', '.join(repr(cell[:30]) for cell in best.cells[:12])}. {needs} "
        f"Call the {missing[0]} one of {names}{cure}."
    )


def _cells(line: str, delimiter: str) -> list[str]:
    csv.field_size_limit(_LONGEST_HEADER)
    if len(line) >= _LONGEST_HEADER or "\0" in line:
        return []
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return list(map(as_written, cells))


def _lines(lines: list[str], form: Form, choices: Choices) -> Iterator[tuple[int, str, Line]]:
    chosen = [text.partition("=") for text in choices.columns]
    filled = [at for at, line in enumerate(lines[:_HEADER_WITHIN]) if re.search(r"\w", line)]
    for at, following in zip(filled, [*filled[1:], None], strict=False):
        ways = {mark: _cells(lines[at], mark) for mark in _DELIMITERS if mark in lines[at]}
        for delimiter, cells in sorted(ways.items(), key=lambda way: -len(way[1])):
            if len(cells) > 1:
                below = _cells(lines[following], delimiter) if following else []
                columns = set(form.known.candidates(cells))
                # A choice with a slip in it still finds the header, so that the slip can be named.
                said = plain_name("".join(heading for _, _, heading in chosen))
                if chosen and (columns or any(plain_name(c) in said for c in cells if c)):
                    columns |= {column.strip() for column, _, _ in chosen}
                yield at, delimiter, Line(cells, columns, below)


def _header(lines: list[str], at: int, delimiter: str, doubt: int) -> Header:
    cells, title = _cells(lines[at], delimiter), [_cells(line, delimiter) for line in lines[:at]]
    below = _cells("".join(lines[at + 1 : at + 2]).partition("\n")[0], delimiter)
    units = [cell for cell in below if cell and not re.fullmatch(r"\W*", cell.replace("%", "x"))]
    if len(below) == len(cells) and units and all(map(_is_unit, units)):
        cells = [f"{a} ({b})" if b in units else a for a, b in zip(cells, below, strict=True)]
        at += 1
    return Header(cells, delimiter, at + 1, title, "\n".join(lines[at + 1 :]), doubt)


def _is_unit(cell: str) -> bool:
    """For a row of units under the headings. S and M alone are as likely to be places."""
    return cell not in ("S", "M", "H") and bool(unit_of(cell))
