"""Origin-destination matrices in the modellers' own formats: TNTP, VISUM, and SUMO's XML."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fingerpost_central.files import dates, textfile, xmlfile
from fingerpost_central.files.tablefile import listed
from fingerpost_central.files.xmlfile import Element
from fingerpost_central.model.errors import InputError

HOUR_S = 3600.0

TNTP = re.compile(r"^[ \t]*origin[ \t]+(\d+)[ \t]*$", re.IGNORECASE | re.MULTILINE)
VISUM = re.compile(r"(?:\s*\*.*\n)*\s*\$([OV])([A-Z]*)")
XML = re.compile(r"<(tazRelation|odPair)\b")


class Cell(NamedTuple):
    origin: str
    destination: str
    trips: float
    start_s: float
    end_s: float
    line: int


class Matrix(NamedTuple):
    cells: list[Cell]
    places: str  # what the file says that they are: link, zone, node, or "" if it does not say
    on_clock: bool  # whether its times are of the day, and not from the scenario's start
    account: str  # how it was understood


def _number(path: Path, line: int, text: str, what: str = "trips") -> float:
    try:
        value = float(text.replace(",", ".") if re.fullmatch(r"\d+,\d\d?", text) else text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{path}, line {line}: {text!r} {what}. Write a number.")
    return value


def read_tntp(path: Path, text: str) -> Matrix:
    cells, origin = [], ""
    for number, line in enumerate(text.split("\n"), 1):
        if header := TNTP.match(line):
            origin = header[1]
        elif origin and not line.lstrip().startswith("~"):
            for destination, count in re.findall(r"([^\s;:]+)\s*:\s*([^\s;]*)", line):
                trips = _number(path, number, count)
                cells.append(Cell(origin, destination, trips, 0, HOUR_S, number))
    total, account = sum(cell.trips for cell in cells), f"{path}: TNTP trips, taken as one hour's"
    stated = re.search(r"(?i)<TOTAL OD FLOW>\s*(\d+\.?\d*(e[-+]?\d+)?)", text)
    if stated and not math.isclose(total, float(stated[1]), rel_tol=0.001, abs_tol=1):
        differs = f"<TOTAL OD FLOW> says {stated[1]}, but its trips add up to {total:,.0f}"
        zones = re.search(r"(?i)<NUMBER OF ZONES>\s*(\d+)", text)
        if total < float(stated[1]) and zones and int(origin) < int(zones[1]):
            raise textfile.cut_short(path, f"{differs}, and stop at origin {origin} of {zones[1]}")
        account += f"; {differs}"
    return Matrix(cells, "node", False, account)


def read_visum(path: Path, text: str) -> Matrix:
    """The O format has a line for each pair. The V format lists the zones, and then the matrix."""
    kind = VISUM.match(text)
    assert kind
    lines = _visum_lines(text)
    try:
        for _ in range(1 + ("M" in kind[2])):  # the first line, and the kind of vehicle
            next(lines)
        (line, period), (factor_line, factor_text) = next(lines), next(lines)
        start_s, end_s = (_visum_time(path, line, word) for word in period)
    except (StopIteration, ValueError):
        raise InputError(
            f"{path}: VISUM's format needs a line with two times, as in 7.00 8.00, and then one "
            "with a factor. Add them, or export it again if it is cut short."
        ) from None
    factor = _number(path, factor_line, " ".join(factor_text), "as the factor")
    end_s += 86_400 * (end_s < start_s)
    timed = "" if end_s > start_s else "; it has no period, so it is taken as one hour's"
    period_s = start_s, end_s if end_s > start_s else start_s + HOUR_S
    cells = [
        Cell(origin, destination, factor * _number(path, line, count), *period_s, line)
        for line, origin, destination, count in (_o if kind[1] == "O" else _v)(path, lines)
    ]
    return Matrix(
        cells, "zone", True, f"{path}: VISUM's {kind[1]} format, with a factor of {factor:g}{timed}"
    )


_Lines = Iterator[tuple[int, list[str]]]


def _visum_lines(text: str) -> _Lines:
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip().upper().startswith("$NAMES"):
            return
        if line.strip() and not line.lstrip().startswith("*"):
            yield number, line.split()


def _visum_time(path: Path, line: int, text: str) -> float:
    """7.30 is half past seven."""
    if not (clock := re.fullmatch(r"(\d+)(?:[.:,](\d\d?))?", text)) or int(clock[2] or 0) > 59:
        raise InputError(f"{path}, line {line}: {text!r} is no time. Write hours.minutes: 7.30.")
    if len(clock[2] or "00") == 1 and clock[2] != "0":
        raise InputError(
            f"{path}, line {line}: {text!r} may be hours or hours.minutes. Write it as in 7.30."
        )
    return 3600.0 * int(clock[1]) + 60 * int(clock[2] or 0)


def _o(path: Path, lines: _Lines) -> Iterator[tuple[int, str, str, str]]:
    for line, fields in lines:
        if len(fields) != 3:
            raise InputError(
                f"{path}, line {line}: it needs an origin, a destination and trips. "
                "Correct it, or export the file again if it is cut short."
            )
        yield line, fields[0], fields[1], fields[2]


def _v(path: Path, lines: _Lines) -> Iterator[tuple[int, str, str, str]]:
    fields = [(line, field) for line, own in lines for field in own] or [(1, "")]
    size = int(_number(path, *fields[0], "zones"))
    zones, values = [name for _, name in fields[1 : size + 1]], fields[size + 1 :]
    if len(values) != size * size:
        sign = f"{size:,} zones need {size * size:,} values, and it has {len(values):,}"
        short = len(values) < size * size
        raise textfile.cut_short(path, sign) if short else InputError(f"{path}: {sign}. Check it.")
    for at, (line, count) in enumerate(values):
        yield line, zones[at // size], zones[at % size], count


def read_xml(path: Path, data: bytes, encoding: str | None) -> Matrix:
    """SUMO's `tazRelation`, or Amitran's `odPair`."""
    cells, others, period = [], set[str](), (0.0, HOUR_S)

    def take(element: Element) -> None:
        nonlocal period
        if element.tag == "interval":
            period = _seconds(element, "begin"), _seconds(element, "end")
        elif element.tag == "timeSlice":
            start_s = element.number("startTime") / 1000
            period = start_s, start_s + element.number("duration") / 1000
        elif element.tag in ("tazRelation", "odPair"):
            taz = element.tag == "tazRelation"
            names = ("from", "to", "count") if taz else ("origin", "destination", "amount")
            ends = element.text(names[0]), element.text(names[1])
            cells.append(Cell(*ends, element.number(names[2]), *period, element.line))
        elif element.tag in ("vehicle", "trip", "flow", "edgeRelation", "edge"):
            others.add(element.tag)
        if period[1] < period[0]:
            raise element.error("ends before it begins. Correct it.")

    xmlfile.parse(path, data, encoding, take)
    ignored = f"; ignored {listed(sorted(others))}" if others else ""
    return Matrix(cells, "zone", True, f"{path}: SUMO's relations between zones{ignored}")


def _seconds(element: Element, name: str) -> float:
    span = dates.clock_span(element.get(name))
    return span[0] if span else element.number(name)
