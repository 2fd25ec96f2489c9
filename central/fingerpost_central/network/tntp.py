"""TNTP, the format of the Transportation Networks collection. A link's id is its row number."""

import itertools
import math
import re
from pathlib import Path

import numpy as np

from fingerpost_central.files import textfile
from fingerpost_central.model.errors import InputError
from fingerpost_central.network import model
from fingerpost_central.network.driving_side import keeps_left
from fingerpost_central.network.tntp_nodes import positions, to_metres
from fingerpost_central.network.tntp_units import link_units
from fingerpost_central.network.turns import all_turns

_METADATA = re.compile(r"<([^>]+)>(.*)")
_ROW = re.compile(r"^[ \t]*\d", re.MULTILINE)
_COLUMNS = ("tail node", "head node", "capacity", "length", "free-flow time")
_MAX_LANES = 6


def read_tntp(path: Path, data: bytes, left_hand: bool | None = None) -> model.Network:
    metadata, header, rows = _parse(path, textfile.decode(data, path, lenient=True))
    numbers, ends = np.unique(rows[:, :2].astype(np.int64), return_inverse=True)
    start, end = ends.reshape(-1, 2).T
    through = numbers >= _integer_tag(path, metadata, "FIRST THRU NODE", 0)
    metres, seconds, notes = link_units(path, metadata, header, rows[:, 3], rows[:, 4])
    length_m = rows[:, 3] * metres
    if (undefined := (length_m == 0) & np.isinf(rows[:, 4])).any():
        rows[undefined, 4] = 0
        notes.append(f"{undefined.sum()} links of no length have an infinite time, taken as 0.")
    xy, frame = to_metres(positions(path, numbers), start, end, length_m)
    if left_hand is None:
        left_hand = bool(frame and keeps_left(*frame.to_lonlat(np.zeros(2))))
    nodes = model.Nodes(tuple(map(str, numbers.tolist())), xy)
    shape_at, shape_xy = model.straight_shapes(nodes, start, end)
    links = model.Links(
        ids=tuple(map(str, range(1, len(rows) + 1))),
        names=("",) * len(rows),
        start=start,
        end=end,
        length_m=length_m,
        free_s=rows[:, 4] * seconds,
        lanes=np.clip(np.round(rows[:, 2] / model.LANE_FLOW_VPH), 1, _MAX_LANES).astype(np.int64),
        capacity_vph=rows[:, 2],
        connector=~(through[start] & through[end]),
        shape_at=shape_at,
        shape_xy=shape_xy,
    )
    if closed := int(np.isinf(links.free_s).sum()):
        notes.append(f"{closed} links have an infinite time, and no route uses them.")
    turns = all_turns(str(path), links, through, left_hand=left_hand)
    # A link's capacity already allows for the junction at its end.
    turns.yields[:], turns.lanes[:] = False, (1 << links.lanes[turns.source]) - 1
    return model.Network(path.name, nodes, links, turns, (), left_hand, tuple(notes), frame)


def _fields(line: str) -> list[str]:
    return line.replace(";", " ").split()


def _parse(path: Path, text: str) -> tuple[dict[str, str], str, model.Floats]:
    metadata: dict[str, str] = {}
    header = ""
    if text.count("\n") >= model.MAX_LINKS:
        count = sum(1 for _ in itertools.islice(_ROW.finditer(text), model.MAX_LINKS + 1))
        model.check_size(str(path), "links", count, model.MAX_LINKS)
    rows: list[list[float]] = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if tag := line.startswith("<") and _METADATA.match(line):
            metadata[" ".join(tag[1].upper().split())] = tag[2].strip()
        elif not (fields := _fields(line)) or line[0] in "~#":
            header += "" if rows else line
        elif not rows and not fields[0][0].isdigit():
            header += line
        else:
            rows.append(_row(path, number, fields))
    if not rows:
        raise InputError(f"{path}: no link rows. Name the network file, as in Town_net.tntp.")
    stated = _integer_tag(path, metadata, "NUMBER OF LINKS", len(rows))
    if stated > len(rows):
        raise InputError(
            f"{path}: <NUMBER OF LINKS> says {stated} but there are {len(rows)} rows. "
            "Get the whole file, or correct the number."
        )
    return metadata, metadata.get("ORIGINAL HEADER", "") + header, np.array(rows)


def _row(path: Path, number: int, fields: list[str]) -> list[float]:
    if len(fields) < len(_COLUMNS):
        raise InputError(
            f"{path}, line {number}: {len(fields)} columns. A link needs {', '.join(_COLUMNS)}."
        )
    row = []
    for column, field in enumerate(fields[: len(_COLUMNS)]):
        try:
            value = float(field)
        except ValueError:
            value = math.nan
        if column < 2:
            fits = 0 <= value < 2**53 and value.is_integer()
        else:
            fits = value >= 0 and (column != 3 or value < math.inf)
        if not fits:
            raise InputError(
                f"{path}, line {number}: the {_COLUMNS[column]} is {field!r}. Write a "
                f"{'whole number' if column < 2 else 'number of 0 or more, with a decimal point'}."
            )
        row.append(value)
    return row


def _integer_tag(path: Path, metadata: dict[str, str], tag: str, default: int) -> int:
    try:
        return int(metadata.get(tag, str(default)).rstrip("; \t"))
    except ValueError:
        raise InputError(f"{path}: <{tag}> is {metadata[tag]!r}. Write a whole number.") from None
