"""Reading users' tables as spreadsheets save them, and writing tables that stay data in one."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from fingerpost_central import textfile
from fingerpost_central.errors import InputError

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 20  # lines; above the header there may be a title
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def plain_name(name: str) -> str:
    """A column's name without case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


class Row:
    def __init__(self, table: "Table", line: int, cells: list[str]) -> None:
        self._table = table
        self._line = line
        self._cells = cells

    def error(self, problem: str) -> InputError:
        return InputError(f"{self._table.path}, line {self._line}: {problem}")

    def text(self, column: str) -> str:
        """The cell, or "" if the table or this row lacks it."""
        at = self._table.columns.get(column, len(self._cells))
        return self._cells[at].strip() if at < len(self._cells) else ""

    def number(self, column: str, default: float | None = None) -> float:
        """A number of 0 or more."""
        text = self.text(column)
        if not text and default is not None:
            return default
        # In a table with commas between its columns, only a decimal point is beyond doubt.
        doubtful = "," in text or self._table.delimiter == ";"
        if doubtful and _GROUPED.fullmatch(text):
            raise self.error(
                f"the {column} {text!r} may have a decimal mark or a thousands mark. "
                "Save it without the thousands mark, or with another number of decimals."
            )
        try:
            value = float(re.sub("[ \u00a0\u202f']", "", text).replace(",", "."))
        except ValueError:
            value = math.nan
        if not 0 <= value < math.inf:
            raise self.error(f"the {column} is {text!r}. Write a number of 0 or more.")
        return value


class Table:
    """`spellings` maps each column that the caller knows to the names that it may go by."""

    def __init__(
        self, path: Path, text: str, spellings: Mapping[str, Iterable[str]], needed: Iterable[str]
    ) -> None:
        self.path = path
        known = {plain_name(name): column for column, names in spellings.items() for name in names}
        lines = text.split("\n", _HEADER_WITHIN)
        for at, delimiter in itertools.product(range(len(lines[:_HEADER_WITHIN])), _DELIMITERS):
            cells = next(
                csv.reader([lines[at][:100_000]], delimiter=delimiter, skipinitialspace=True), []
            )
            names = [plain_name(cell) for cell in cells]
            self.columns = {known[name]: n for n, name in enumerate(names) if name in known}
            if set(needed) <= self.columns.keys():
                self.names = {column: names[n] for column, n in self.columns.items()}
                self.delimiter, self._width = delimiter, len(cells)
                self._body, self._above = "\n".join(lines[at + 1 :]), at + 1
                return
        raise InputError(f"{path}: no header row. Start with one that has {', '.join(needed)}.")

    def __iter__(self) -> Iterator[Row]:
        reader = csv.reader(
            io.StringIO(self._body), delimiter=self.delimiter, skipinitialspace=True
        )
        try:
            for cells in reader:
                row = Row(self, self._above + reader.line_num, cells)
                if "".join(cells[self._width :]).strip():
                    raise row.error(
                        "more cells than the header. Put quotes round any with a comma."
                    )
                if "".join(cells).strip() and not cells[0].startswith("#"):
                    yield row
        except csv.Error as error:
            line = self._above + reader.line_num
            raise InputError(f"{self.path}, line {line}: {error}. Check its quotes.") from None


def read_table(path: Path, spellings: Mapping[str, Iterable[str]], needed: Sequence[str]) -> Table:
    return Table(path, textfile.decode(textfile.read_bytes(path), path), spellings, needed)


def write_table(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        for row in rows:
            writer.writerow({name: _inert(value) for name, value in row.items()})


def _inert(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
