"""Where a folder departs from the GMNS specification, in the tables that are not read too."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fingerpost_central.files.choices import NO_CHOICES, Choices
from fingerpost_central.files.header import Form
from fingerpost_central.files.tablefile import Row, Table, open_table
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.gmns.folder import Folder, key
from fingerpost_central.network.gmns.movements import CONTROLS


class _Rules(NamedTuple):
    required: str  # the first is the table's own id
    refers: str = ""  # column>table
    ranges: str = ""  # column:least:most


_TABLES = {
    "node": _Rules("node_id x_coord y_coord", "zone_id>zone parent_node_id>node"),
    "link": _Rules(
        "link_id from_node_id to_node_id directed",
        "from_node_id>node to_node_id>node geometry_id>geometry parent_link_id>link",
        "length:0:inf grade:-100:100 capacity:0:inf free_speed:0:200 lanes:0:inf",
    ),
    "geometry": _Rules("geometry_id"),
    "zone": _Rules("zone_id"),
    "lane": _Rules("lane_id link_id lane_num", "link_id>link", "lane_num:-10:10 width:0:inf"),
    "location": _Rules(
        "loc_id link_id ref_node_id lr", "link_id>link ref_node_id>node zone_id>zone"
    ),
    "segment": _Rules(
        "segment_id link_id ref_node_id start_lr end_lr",
        "link_id>link ref_node_id>node",
        "start_lr:0:inf end_lr:0:inf",
    ),
    "segment_lane": _Rules(
        "segment_lane_id segment_id lane_num", "segment_id>segment", "lane_num:-10:10"
    ),
    "movement": _Rules(
        "mvmt_id node_id ib_link_id ob_link_id type", "node_id>node ib_link_id>link ob_link_id>link"
    ),
    "signal_timing_plan": _Rules("timing_plan_id controller_id", "", "cycle_length:0:600"),
    "signal_timing_phase": _Rules(
        "timing_phase_id signal_phase_num ring barrier position",
        "timing_plan_id>signal_timing_plan",
        "min_green:0:inf max_green:0:inf clearance:0:120 ring:0:12 barrier:0:12",
    ),
    "signal_phase_mvmt": _Rules(
        "signal_phase_mvmt_id timing_phase_id",
        "timing_phase_id>signal_timing_phase mvmt_id>movement link_id>link",
    ),
    "signal_coordination": _Rules(
        "coordination_id timing_plan_id controller_id", "timing_plan_id>signal_timing_plan"
    ),
}
_BARRIERS = "none, regulatory, physical"
_WORDS = {
    "node": {"ctrl_type": "none, yield, stop, 4_stop, signal"},
    "link": {
        "bike_facility": "unseparated bike lane, buffered bike lane, separated bike lane, "
        "counter-flow bike lane, paved shoulder, shared lane, shared use path, "
        "off-road unpaved trail, other, none",
        "ped_facility": "unknown, none, shoulder, sidewalk, offstreet_path",
        "parking": "unknown, none, parallel, angle, other",
    },
    "lane": {"r_barrier": _BARRIERS, "l_barrier": _BARRIERS},
    "movement": {
        "type": "left, right, uturn, thru, merge, diverge",
        "ctrl_type": ", ".join(CONTROLS),
    },
    "signal_phase_mvmt": {"protection": "protected, permitted, rtor"},
}
_TIME_DAY = re.compile(r"[01]{8}_\d\d:?\d\d_\d\d:?\d\d")


def departures(path: Path, choices: Choices = NO_CHOICES) -> list[str]:
    """One line for each kind of mistake in each column, with the first row that has it."""
    folder, tables = Folder(path, choices), {}
    for name, rules in _TABLES.items():
        if file := folder.find(name):
            columns = re.findall(r"(?:^| )(\w+)", " ".join((*rules, *_WORDS.get(name, ()))))
            try:
                tables[name] = open_table(
                    file, Form(name, {c: [c] for c in (*columns, "time_day")}, ()), choices
                )
            except InputError as error:
                folder.notes.append(str(error))
    ids = {
        name: {key(row, _TABLES[name].required.split()[0]) for row in table}
        for name, table in tables.items()
    }
    for name, table in tables.items():
        for column in _TABLES[name].required.split():
            if column not in table.columns:
                folder.notes.append(f"{table.path}: the {column} column is missing.")
        found = defaultdict(list)
        for row, column, problem in _mistakes(name, table, ids):
            found[column, problem].append(row)
        for (column, problem), rows in found.items():
            value = f" {rows[0].text(column)!r}" if rows[0].text(column) else ""
            folder.note_rows(rows, f"{column}{value} {problem}.")
    return folder.notes


def _mistakes(name: str, table: Table, ids: dict[str, set[str]]) -> Iterator[tuple[Row, str, str]]:
    rules, seen = _TABLES[name], set()
    required = rules.required.split()
    refers = [pair.split(">") for pair in rules.refers.split()]
    ranges = [triple.split(":") for triple in rules.ranges.split()]
    for row in table:
        yield from (
            (row, c, "is blank") for c in required if c in table.columns and not key(row, c)
        )
        if (own := key(row, required[0])) and own in seen:
            yield row, required[0], "is used twice"
        seen.add(own)
        for column, other in refers:
            if other in ids and key(row, column) and key(row, column) not in ids[other]:
                yield row, column, f"is not in the {other} table"
        for column, least, most in ranges:
            if key(row, column) and not float(least) <= _number(row, column) <= float(most):
                limits = f"of {least} or more" if most == "inf" else f"from {least} to {most}"
                yield row, column, f"is not a number {limits}"
        for column, words in _WORDS.get(name, {}).items():
            if key(row, column) and key(row, column).lower() not in words.lower().split(", "):
                yield row, column, f"is not one of {words}"
        if key(row, "time_day") and not _TIME_DAY.fullmatch(row.text("time_day")):
            yield row, "time_day", "is not eight days and two times, as in 01111100_0600_0900"


def _number(row: Row, column: str) -> float:
    try:
        return row.number(column, least=-math.inf)
    except InputError:
        return math.nan
