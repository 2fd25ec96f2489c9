"""Reading users' tables as spreadsheets save them, and writing tables that stay data in one."""

import csv
import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path

from fingerpost_central.files import dates, textfile
from fingerpost_central.model.errors import InputError

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 20  # lines; above the header there may be a title
_LONGEST_HEADER = 4_000_000
_TOTALS = frozenset(("total", "totals", "grand total", "sum", "summe", "合計"))
_FORMULA = ("=", "+", "-", "@")
_SHAPEFILE_NAME = 10  # letters, to which a shapefile cuts a column's name
_BOTH_MARKS = re.compile(r"[-+]?\d{1,3}(?:([.,])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def plain_name(name: str) -> str:
    """A column's name without case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


class Row:
    __slots__ = ("_table", "cells", "line")

    def __init__(self, table: "Table", line: int, cells: list[str]) -> None:
        self._table = table
        self.line = line
        self.cells = cells

    @property
    def place(self) -> str:
        return f"{self._table.path}, line {self.line}"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    def text(self, column: str) -> str:
        """The cell, or "" if the table or this row lacks it."""
        at = self._table.columns.get(column, len(self.cells))
        return _as_written(self.cells[at]) if at < len(self.cells) else ""

    def time_text(self, column: str) -> str:
        """With the date, if that has a column of its own."""
        apart = self._table.columns.get("date", -1) != self._table.columns.get(column)
        return f"{self.text('date') * apart} {self.text(column)}".strip()

    def time(self, column: str) -> datetime:
        try:
            return dates.parse_time(self.time_text(column), self._table.day_first(column))
        except ValueError as error:
            raise self.error(str(error)) from None

    def number(self, column: str, default: float | None = None, least: float = 0.0) -> float:
        text = self.text(column)
        return self.parse_number(text, column, least) if text or default is None else default

    def parse_number(self, text: str, what: str, least: float = 0.0) -> float:
        text = unicodedata.normalize("NFKC", text)  # full-width digits, and special spaces
        digits = text.replace(" ", "").replace("'", "").replace("\u2019", "").replace("\u2212", "-")
        if _GROUPED.fullmatch(digits):
            if self._table.may_group(mark := digits[-4]):
                if self._table.may_group("," if mark == "." else ".", proven=True):
                    raise self.error(
                        f"the {what} {text!r} may have a decimal mark or a thousands mark. "
                        "Save it without the thousands mark, or with another number of decimals."
                    )
                digits = digits.replace(mark, "")
        elif grouped := _BOTH_MARKS.fullmatch(digits):
            digits = digits if digits[0] == "0" else digits.replace(grouped[1], "")
        try:
            value = math.nan if "_" in digits else float(digits.replace(",", "."))
        except ValueError:
            value = math.nan
        if not (least <= value and math.isfinite(value)):
            raise self.error(
                f"the {what} is {text!r}. Write a number{' of 0 or more' * (not least)}."
            )
        return value


class _Spellings:
    def __init__(self, spellings: Mapping[str, Iterable[str]]) -> None:
        listed = [(name, column) for column, names in spellings.items() for name in names]
        cut = [(name[:_SHAPEFILE_NAME], column) for name, column in listed]
        self._ranked: dict[str, tuple[int, str]] = {}
        for rank, (name, column) in enumerate(listed + cut):
            self._ranked.setdefault(plain_name(name), (rank, column))

    def columns(self, header: Sequence[str]) -> dict[str, int]:
        """Where each known column is. Of two names for it, the one listed first counts."""
        names = enumerate(map(plain_name, header))
        found = sorted((self._ranked[name], at) for at, name in names if name in self._ranked)
        return {column: at for (_, column), at in reversed(found)}


class Table:
    """`spellings` maps each column that the caller knows to the names that it may go by."""

    def __init__(
        self,
        path: Path,
        text: str,
        spellings: Mapping[str, Iterable[str]],
        needed: Sequence[str],
        *,
        or_first: bool = False,
        day_first: bool | None = None,
    ) -> None:
        """With `or_first`, the one needed column may instead be the first, under any name."""
        self.path = path
        self._stated_day_first = day_first
        self._decimal: dict[str, bool] = {}
        self._day_first: dict[str, bool | None] = {}
        known = _Spellings(spellings)
        lines = text.split("\n", _HEADER_WITHIN)
        csv.field_size_limit(_LONGEST_HEADER)
        candidates = [
            (
                at,
                delimiter,
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []),
            )
            for at, line in enumerate(lines[:_HEADER_WITHIN])
            for delimiter in _DELIMITERS
            if delimiter in line and len(line) < _LONGEST_HEADER and "\0" not in line
        ]
        for by_place, (at, delimiter, cells) in itertools.product(
            sorted({False, or_first}), candidates
        ):
            self.header = [_as_written(cell) for cell in cells]
            names = [plain_name(cell) for cell in cells]
            self.columns = known.columns(self.header)
            if by_place and names[1:2] != [""] and not re.search(r"\d:\d", cells[0]):
                self.columns[needed[0]] = 0
            if self.columns and set(needed) <= self.columns.keys() and len(cells) > 1:
                self.names = {column: names[n] for column, n in self.columns.items()}
                self.delimiter, self._width = delimiter, len(cells)
                self._body, self._above = "\n".join(lines[at + 1 :]), at + 1
                self._refuse_repeats(names)
                return
        found = [set(known.columns(cells)) for _, _, cells in candidates]
        best = max(found, key=lambda names: len(names.intersection(needed)), default=set())
        missing = " or ".join(repr(name) for name in needed if name not in best) or "second"
        raise InputError(
            f"{path}: no {missing} column. The header row needs {', '.join(needed or spellings)}."
        )

    def _refuse_repeats(self, names: list[str]) -> None:
        for at in self.columns.values():
            if names[at] and names.count(names[at]) > 1 and len(self.header[at]) != _SHAPEFILE_NAME:
                raise InputError(
                    f"{self.path}, line {self._above}: two columns are called "
                    f"{self.header[at]!r}. Keep one."
                )

    def may_group(self, mark: str, *, proven: bool = False) -> bool:
        """Whether `mark` could be for thousands: nothing in the table shows it to be decimal.

        Unless that must be `proven`, a point is decimal wherever commas or tabs part the cells.
        """
        if mark == "." and self.delimiter != ";" and not proven:
            return False
        if mark not in self._decimal:
            this, other = re.escape(mark), re.escape(",."[mark == ","])
            decimals = rf"0{this}\d+|\d+{this}(\d\d?|\d{{4,}})"
            thousands = rf"\d{{1,3}}{other}\d{{3}}(({other}\d{{3}})+|({other}\d{{3}})*{this}\d+)"
            proof = re.compile(rf"[-+]?({decimals}|{thousands})")
            self._decimal[mark] = any(proof.fullmatch(c.strip()) for row in self for c in row.cells)
        return not self._decimal[mark]

    def longer_than(self, rows: int) -> bool:
        """Without parsing, so that a refusal is quick."""
        filled = re.finditer(r"^[^\w\n]*\w", self._body, re.MULTILINE)
        return self._body.count("\n") >= rows and any(itertools.islice(filled, rows, None))

    def day_first(self, column: str) -> bool | None:
        if column not in self._day_first:
            self._day_first[column] = dates.day_comes_first(row.time_text(column) for row in self)
        return self._day_first[column] if self._stated_day_first is None else self._stated_day_first

    def __iter__(self) -> Iterator[Row]:
        reader = csv.reader(_lines(self._body), delimiter=self.delimiter, skipinitialspace=True)
        total = None
        try:
            for cells in reader:
                row = Row(self, self._above + reader.line_num, cells)
                if "".join(cells[self._width :]).strip():
                    raise row.error(
                        "more cells than the header. Put quotes round any with a comma."
                    )
                comment = cells and cells[0].startswith("#") and not "".join(cells[1:]).strip()
                if "".join(cells).strip() and not comment:
                    if total:  # it was not the last row, so it is data
                        yield total
                    total = row if cells[0].strip(" :").casefold() in _TOTALS else None
                    if not total:
                        yield row
        except csv.Error as error:
            line = self._above + reader.line_num
            raise InputError(f"{self.path}, line {line}: {error}. Check its quotes.") from None


def read_table(
    path: Path,
    spellings: Mapping[str, Iterable[str]],
    needed: Sequence[str],
    *,
    or_first: bool = False,
    day_first: bool | None = None,
) -> Table:
    text = textfile.decode(textfile.read_bytes(path), path)
    return Table(path, text, spellings, needed, or_first=or_first, day_first=day_first)


def write_table(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        for row in rows:
            writer.writerow({name: inert(value) for name, value in row.items()})


def _lines(text: str) -> Iterator[str]:
    """One at a time: a StringIO would copy the text, at four bytes a letter."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def _as_written(cell: str) -> str:
    """Undoes `inert`, and what editors do to accents and spaces."""
    text = cell.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip("\u200b\ufeff")
    return text[1:] if text[:1] == "'" and text[1:].startswith(_FORMULA) else text


def inert(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip().startswith(_FORMULA)
    return f"'{value}" if is_formula else value
