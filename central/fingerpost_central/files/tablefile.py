"""Reading users' tables as spreadsheets save them."""

import csv
import itertools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

from fingerpost_central.files import textfile
from fingerpost_central.files.choices import NO_CHOICES, Choices
from fingerpost_central.files.header import Form, Header, as_written, find_header, missing_columns
from fingerpost_central.files.headings import SHAPEFILE_NAME, Unit, plain_name, split_unit, unit_of
from fingerpost_central.files.workbook import read_sheets
from fingerpost_central.model.errors import InputError, suggestion

TOTALS = frozenset(("total", "totals", "grand total", "sum", "summe", "gesamt", "合計"))

_GAPS = frozenset(("", "na", "n/a", "n.a.", "nan", "null", "none", "nil", "missing", "no data"))
_GAPS |= {"#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "<na>", "nat", "\\n"}
_GAPS |= {"-", "--", "---", "\u2013", "\u2014", "?", ".", "..", "*"}
_BOTH_MARKS = re.compile(r"[-+]?\d{1,3}(?:([.,])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SAMPLE_CELLS = 20_000
_LISTED = 8
# What a portal writes after the last row when its export fails or reaches a limit.
_SERVER_REMARK = re.compile(
    r"""(?im)^(\{\s*"(error|message|code)"[^}]*|<(!doctype|html).*|[#"\s]*(error\b|warning\b|"""
    r"""(results?|output|export|data) (was |were |is )?(truncated|limited|exceeded))[^,;\t\n]*$)"""
)


def is_gap(cell: str) -> bool:
    """Whether the cell is blank, or a word for nothing."""
    return cell.strip().casefold() in _GAPS


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+]?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?\s*%?", cell))


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(repr(name[:40]) for name in names[:_LISTED]) + more


class Row:
    __slots__ = ("_table", "cells", "line")

    def __init__(self, table: "Table", line: int, cells: list[str]) -> None:
        self._table = table
        self.line = line
        self.cells = cells

    @property
    def place(self) -> str:
        return f"{self._table.name}, line {self.line}"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    def cell(self, at: int) -> str:
        return as_written(self.cells[at]) if at < len(self.cells) else ""

    def text(self, column: str) -> str:
        """The cell, or "" if the table or this row lacks it."""
        if parts := self._table.joined.get(column):
            return " ".join(dict.fromkeys(filter(None, map(self.cell, parts))))
        return self.cell(self._table.columns.get(column, len(self.cells)))

    def key(self, column: str) -> str:
        """An id, or "" if it is missing. A data frame writes 12 as 12.0 in a column with gaps."""
        cell = self.text(column)
        if cell != "NA" and is_gap(cell):  # which may well be the link from N to A
            return ""
        return cell[:-2] if cell.endswith(".0") and cell[:-2].isdigit() else cell

    def number(self, column: str, default: float | None = None, least: float = 0.0) -> float:
        text = self.text(column)
        return self.parse_number(text, column, least) if text or default is None else default

    def measure(self, column: str) -> float:
        """NaN for a gap: a blank, a word for nothing, or a code such as -1."""
        text = self.text(column).removesuffix("%")
        value = math.nan if is_gap(text) else self.parse_number(text, column, -math.inf)
        return value if value >= 0 else math.nan

    def parse_number(self, text: str, what: str, least: float = 0.0) -> float:
        text = unicodedata.normalize("NFKC", text)  # full-width digits, and special spaces
        digits = text.replace(" ", "").replace("'", "").replace("\u2019", "").replace("\u2212", "-")
        if _GROUPED.fullmatch(digits):
            if self._table.may_group(mark := digits[-4]):
                other = "," if mark == "." else "."
                if what not in self._table.whole and self._table.may_group(other, proven=True):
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


class Table:
    """Rows, what each column is taken for, and an account of what was left out."""

    def __init__(
        self, path: Path, sheet: str, header: Header, form: Form, choices: Choices
    ) -> None:
        self.path, self.form, self.choices = path, form, choices
        self.name = f"{path}, sheet {sheet!r}" if sheet else str(path)
        self.header, self.delimiter = list(header.cells), header.delimiter
        self.candidates = form.known.candidates(self.header)
        self.columns = {column: places[0] for column, places in self.candidates.items()}
        self.joined: dict[str, list[int]] = {}  # columns that are made of several
        self.chosen: set[str] = set()  # by the user
        self.whole: set[str] = set()  # columns of whole numbers, where 1,080 is over a thousand
        self.title = header.title
        self.dropped: Counter[str] = Counter()  # rows, by the reason
        self.remarks: list[str] = []
        self._written, self._body, self._above = header.cells, header.body, header.line
        self._units: dict[int, Unit] = {}
        self._decimal: dict[str, bool] = {}
        self._stacked: list[int] = []
        self._passed: Counter[str] = Counter()
        self._rows = 0
        self._where: dict[int, set[str]] = {}
        self._check_end()
        self._apply_choices()

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.name}: {problem}")

    def heading(self, column: str) -> str:
        return self.header[self.columns[column]] if column in self.columns else ""

    def unit_at(self, at: int) -> Unit | None:
        return self._units.get(at) or split_unit(self.header[at])[1]

    def unit(self, column: str, *kinds: str) -> Unit | None:
        """The column's own unit, which must be of one of these kinds."""
        unit = self.unit_at(self.columns[column]) if column in self.columns else None
        if unit and unit.kind not in kinds:
            raise self.error(
                f"{self.heading(column)!r} is in {unit.name}, which does not fit the {column}. "
                f"Correct the heading, or name another column with {self.option(column)}."
            )
        return unit

    def option(self, column: str, heading: str = "HEADING") -> str:
        """What the user would type to have `heading` taken for `column`."""
        text = f"{self.form.prefix}{column}={heading}"
        return f"--column {text}" if re.fullmatch(r"[\w.=+]+", text) else f'--column "{text}"'

    def take(self, column: str, at: int | None) -> None:
        """Settles where a column is, or with None that there is none."""
        for other in [name for name, place in self.columns.items() if place == at] + [column]:
            self.columns.pop(other, None)
        if at is not None:
            self.columns[column] = at

    def spare(self) -> list[int]:
        """The columns that nothing is taken from."""
        used = {*self.columns.values(), *self._stacked, *itertools.chain(*self.joined.values())}
        return [at for at in range(len(self.header)) if at not in used and at not in self._where]

    def stack(self, places: Sequence[int], label: str, value: str) -> None:
        """Reads each cell of these columns as a row: its heading is `label`, and it is `value`."""
        self.remarks.append(
            f"a column for each {label}: {listed([self.header[p] for p in places])}"
        )
        for column in [name for name, at in self.columns.items() if at in places]:
            del self.columns[column]
        self._stacked, width = list(places), len(self.header)
        self.columns |= {label: width, value: width + 1}
        self.candidates[label] = [width]
        self.joined.pop(value, None)
        if len(units := {self.unit_at(at) for at in places}) == 1 and (unit := units.pop()):
            self._units[width + 1] = unit
        self.header += [label, value]
        self.__dict__.pop("sample", None)

    @cached_property
    def sample(self) -> list[Row]:
        return list(itertools.islice(self, max(_SAMPLE_CELLS // len(self.header), 100)))

    def filled(self, at: int) -> list[str]:
        """A column's first cells, without the gaps."""
        return [cell for row in self.sample if not is_gap(cell := row.cell(at))]

    def is_row_number(self, at: int) -> bool:
        """Whether no two rows have the same there."""
        seen: set[str] = set()
        for row in self._unstacked():
            if (cell := row.cell(at)) in seen:
                return False
            seen.add(cell)
        return len(seen) > 2

    def check_twins(self, either: Iterable[str] = ()) -> None:
        """Refuses two columns of one name that differ. Those in `either` are read together."""
        names = list(map(plain_name, self._written))
        for column, at in self.columns.items():
            if column in self.chosen or at >= len(names) or not names[at]:
                continue
            twins = [place for place, name in enumerate(names) if name == names[at]]
            if len(twins) == 1 or len(self.header[at]) == SHAPEFILE_NAME:
                continue
            if column in either:
                self.joined[column] = twins
                self.remarks.append(f"the {len(twins)} columns called {self.header[at]!r} as one")
            elif any(len({row.cell(place) for place in twins}) > 1 for row in self):
                raise InputError(
                    f"{self.name}, line {self._above}: two columns are called {self.header[at]!r}, "
                    f"and they differ. Keep one, or choose by its place: "
                    f"{self.option(column, f'#{twins[-1] + 1}')}."
                )

    def account(self) -> str:
        """One line on how the table was understood. Call it when its rows have been read."""
        taken = []
        for column, at in sorted(self.columns.items(), key=lambda item: item[1]):
            if at < len(self._written):
                names = [self.header[p] or f"#{p + 1}" for p in self.joined.get(column, [at])]
                source = f" from {' + '.join(map(repr, names))}"
                taken.append(column + source * (names != [column]))
        ignored = [self.header[at] for at in self.spare() if self.header[at]]
        dropped = [f"{n:,} {why}" for why, n in (self._passed + self.dropped).items()]
        parts = [
            f"{self._rows:,} row{'s' * (self._rows != 1)}",
            f"took {', '.join(taken)}" * bool(taken),
            *dict.fromkeys(self.remarks),
            f"ignored {listed(ignored)}" * bool(ignored),
            f"dropped {', '.join(dropped) or 'none'}",
        ]
        return f"{self.name}: {'; '.join(filter(None, parts))}."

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

    def __iter__(self) -> Iterator[Row]:
        if not self._stacked:
            return self._unstacked()
        padding = [""] * len(self._written)
        return (
            Row(self, row.line, [*whole, self.header[at], whole[at]])
            for row in self._unstacked()
            for whole in [(row.cells + padding)[: len(padding)]]
            for at in self._stacked
        )

    def _unstacked(self) -> Iterator[Row]:
        passed: Counter[str] = Counter()
        total, count, first = None, 0, self._written[0]
        for count, row in enumerate(self._records(), 1):  # noqa: B007
            if total:  # it was not the last row, so it is data
                yield total
            total, opening = None, row.cells[0].strip()
            if opening == first and list(map(as_written, row.cells)) == self._written:
                passed["that repeat the header"] += 1
            elif opening.rstrip(" :").casefold() in TOTALS and not self._where:
                total = row
            elif not self._where or self._is_wanted(row):
                yield row
            else:
                passed["by --where"] += 1
        self._rows, self._passed = count, passed + Counter({"of totals": bool(total)})

    def _is_wanted(self, row: Row) -> bool:
        return all(row.cell(at).casefold() in values for at, values in self._where.items())

    def _records(self) -> Iterator[Row]:
        reader = csv.reader(_lines(self._body), delimiter=self.delimiter, skipinitialspace=True)
        width = len(self._written)
        try:
            for cells in reader:
                row = Row(self, self._above + reader.line_num, cells)
                if "".join(cells[width:]).strip():
                    raise row.error(
                        "more cells than the header. Put quotes round any with a comma."
                    )
                comment = (
                    cells and cells[0].startswith(("#", "```")) and not "".join(cells[1:]).strip()
                )
                if "".join(cells).strip() and not comment:
                    yield row
        except csv.Error as error:
            line = self._above + reader.line_num
            raise InputError(f"{self.name}, line {line}: {error}. Check its quotes.") from None

    def _check_end(self) -> None:
        """A download that stops leaves part of a row, or the server's word on it."""
        tail = self._body[-2000:].partition("\n")[2]
        if remark := _SERVER_REMARK.search("\n".join(tail.rstrip().split("\n")[-8:])):
            said = " ".join(remark[0].split())[:150]
            raise textfile.cut_short(self.name, f"it ends with the server's remark {said!r}")
        if not (last := self._body[self._body.rfind("\n") + 1 :]).strip() or last[0] == "#":
            return
        place = f"{self.name}, line {self._above + self._body.count(chr(10)) + 1}"
        if last.count('"') % 2 and self._body.count('"') % 2:
            raise textfile.cut_short(place, "it stops inside quotes")
        earlier = [len(row.cells) for row in itertools.islice(self._records(), 200)][:-1]
        cells = next(csv.reader([last], delimiter=self.delimiter, skipinitialspace=True))
        whole = last.count('"') % 2 or cells[0].strip(" :").casefold() in TOTALS
        if earlier and len(cells) < min(earlier) and not whole:
            raise textfile.cut_short(
                place, f"its last row stops after {len(cells)} of {min(earlier)} cells"
            )

    def _apply_choices(self) -> None:
        for text in self.choices.columns:
            column, _, heading = (part.strip() for part in text.partition("="))
            if column not in self.form.spellings:
                raise self.error(
                    f"--column {text}: choose from {', '.join(self.form.spellings)}."
                    f"{suggestion(column, self.form.spellings)}{self.form.for_one(text)}"
                )
            self.chosen.add(column)
            places = self._places(heading, f"--column {text}") if heading else []
            for at in places or [None]:  # type: ignore[list-item]
                self.take(column, at)
            self.candidates = {
                name: [at for at in found if at not in places]
                for name, found in self.candidates.items()
            } | {column: places}
            if len(places) > 1:
                self.joined[column] = places
        for text in self.choices.where:
            heading, _, value = (part.strip() for part in text.partition("="))
            at = self._places(heading, f"--where {text}")[0]
            self._where.setdefault(at, set()).add(value.casefold())
        if self._where and not any(True for _ in self):
            found = [row.cell(at) for row in itertools.islice(self._records(), 5000)]
            raise self.error(
                f"no row fits --where. {self.header[at]!r} has {listed(sorted(set(found)))}."
            )

    def _places(self, heading: str, option: str) -> list[int]:
        """A heading, `#3`, several with `+` between, or one with a unit in brackets after it."""
        for same in (str.strip, plain_name):
            if same(heading) in (names := list(map(same, self.header))):
                return [names.index(same(heading))]
        if re.fullmatch(r"#[1-9]\d*", heading) and int(heading[1:]) <= len(self.header):
            return [int(heading[1:]) - 1]
        if (said := re.fullmatch(r"(.+?) *\((.+)\)", heading)) and (unit := unit_of(said[2])):
            places = self._places(said[1], option)
            self._units |= dict.fromkeys(places, unit)
            return places
        if "+" in heading:
            return [at for part in heading.split("+") for at in self._places(part.strip(), option)]
        raise self.error(
            f"{option}: no column is called {heading!r}. It has {listed(self.header)}."
            f"{suggestion(heading, self.header)}{self.form.for_one(option.partition(' ')[2])}"
        )


def open_table(path: Path, form: Form, choices: Choices = NO_CHOICES) -> Table:
    """From a CSV file, or the one sheet that has such a table."""
    data, choices = textfile.read_bytes(path), choices.for_table(form.name)
    if not textfile.is_archive(data):
        text = textfile.decode(data, path, choices.encoding)
        textfile.refuse_web_page(path, text)
        sheets = {"": text}
    else:
        sheets = _wanted(path, read_sheets(path, data, choices.encoding), choices)
    sheets = {name: form.prepare(text) for name, text in sheets.items()}
    found = {
        name: header
        for name, text in sheets.items()
        if (header := find_header(text, form, choices))
    }
    if not any(map(str.strip, sheets.values())):
        raise InputError(f"{path}: the file is empty. Download or save it again.")
    if not found:
        raise InputError(f"{path}: {missing_columns(list(sheets.values()), form, choices)}")
    best = min(header.doubt for header in found.values())
    if len(fitting := [name for name in found if found[name].doubt == best]) > 1:
        raise InputError(
            f"{path}: the sheets {listed(fitting)} could each be the {form.name}. "
            f'Choose one, as in --sheet "{form.prefix}{fitting[0]}".'
        )
    return Table(path, fitting[0], found[fitting[0]], form, choices)


def _wanted(path: Path, sheets: dict[str, str], choices: Choices) -> dict[str, str]:
    for wanted in choices.sheets[-1:]:
        if found := {n: text for n, text in sheets.items() if n.casefold() == wanted.casefold()}:
            return found
        raise InputError(f"{path}: --sheet {wanted}: choose from {listed(list(sheets))}.")
    return sheets


def read_table(
    path: Path,
    spellings: Mapping[str, Iterable[str]],
    needed: Sequence[str],
    name: str = "",
    choices: Choices = NO_CHOICES,
) -> Table:
    """A table that has a row for each thing, and a heading for each of the `needed` columns."""
    table = open_table(path, Form(name, spellings, needed), choices)
    table.check_twins()
    return table


def _lines(text: str) -> Iterator[str]:
    """One at a time: a StringIO would copy the text, at four bytes a letter."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end
