"""What tells rows apart (a link, a direction, a lane or a class), and rows that repeat."""

import re
from collections import defaultdict
from collections.abc import Callable
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from fingerpost_central.files.headings import names, plain_name
from fingerpost_central.files.tablefile import Row, Table, listed
from fingerpost_central.model.errors import InputError

_Ints = NDArray[np.int64]
_Floats = NDArray[np.float64]


def _with_ids(text: str) -> list[str]:
    ends = ("", "_id", "_code", "_no", "_number", "_num")
    return [name + end for name in names(text) for end in ends]


SPELLINGS = {
    "link": [
        *_with_ids("link sensor edge segment tmc station detector det vds site xd seg loop"),
        *_with_ids("count_point counter section location device report road_segment"),
        *[
            "id",
            "messstelle",
            "zählstelle",
            "street",
            "road",
            "street_name",
            "road_name",
            "link_name",
            "name",
        ],
    ],
    "direction": [
        "direction",
        "dir",
        "direction_of_travel",
        "travel_direction",
        "travel_dir",
        "bound",
        "heading",
        "richtung",
        "fahrtrichtung",
        "sens",
        "sentido",
        "方向",
    ],
    "lane": [*_with_ids("lane channel"), "spur", "fahrspur", "fahrstreifen", "voie", "車線"],
    "class": [
        "class",
        "vehicle_class",
        "veh_class",
        "vclass",
        "class_id",
        "class_name",
        "classification",
        "vehicle_type",
        "veh_type",
        "vtype",
        "type",
        "category",
        "mode",
        "agent_type",
        "user_class",
        "purpose",
        "fahrzeugart",
        "車種",
    ],
}

_WHOLE = re.compile(r"(grand)?totals?|all(vehicles|motorvehicles|classes|lanes)?|sum|gesamt|kfz")
_NOT_MOTOR = re.compile(
    r"ped(estrian)?s?|walk(ing)?|foot|(bi|pedal)?cycl(e|es|ing|ists?)|bikes?|transit|rail|pt"
    r"|(pedestrians|bicycles)on(road|crosswalk)"
)
_RARE = 0.02  # of keys; up to this, repeats are taken for corrections


def is_total(label: str) -> bool:
    """Whether a class or a lane is the sum of the others."""
    return bool(_WHOLE.fullmatch(plain_name(label)))


def is_motor(label: str) -> bool:
    return not _NOT_MOTOR.fullmatch(plain_name(label))


def settle_link(table: Table) -> None:
    """Takes the likeliest column that is not a row number. With one time, each link comes once."""
    if "link" in table.chosen:
        return
    table.take("link", None)
    when = [table.columns[c] for c in ("date", "time", "hour", "end") if c in table.columns]
    several = len({tuple(map(row.cell, when)) for row in table.sample}) > 1
    for at in table.candidates.get("link", []):
        if at in table.spare() and table.filled(at):
            if not (several and table.is_row_number(at)):
                table.take("link", at)
                return
            table.remarks.append(f"{table.header[at]!r} differs in every row, so it is no link")


def no_link(table: Table) -> InputError:
    why = "".join(f" {remark}." for remark in table.remarks if "no link" in remark)
    return table.error(
        f"no link column was recognised among {listed(table.header)}.{why} Call it link, station, "
        f"detector or site, or name it with {table.option('link')}."
    )


def counts_rows(table: Table, at: int) -> bool:
    """Whether a column goes 1, 2, 3 or 0, 1, 2."""
    cells = table.filled(at)
    counting = (list(map(str, range(first, first + len(cells)))) for first in (0, 1))
    return len(cells) > 3 and cells in counting


def link_names(table: Table) -> Callable[[Row], str]:
    """A row's link. Where one link has several directions, each is a link of its own."""
    ways: dict[str, set[str]] = defaultdict(set)
    for row in table if "direction" in table.columns else ():
        ways[row.key("link")].add(row.key("direction").casefold())
    if not any(len(found - {""}) > 1 for found in ways.values()):
        table.take("direction", None)
        return lambda row: row.key("link")
    table.remarks.append("each direction as a link of its own")
    return lambda row: f"{link} {row.key('direction')}".strip() if (link := row.key("link")) else ""


def may_come_twice(moment: datetime) -> bool:
    """Whether clocks go back at such a time: in the small hours of an autumn Sunday."""
    return moment.weekday() == 6 and moment.hour < 4 and moment.month in (4, 10, 11)


def without_repeats(
    table: Table, keys: _Ints, values: _Floats, rows: _Ints, twice: NDArray[np.bool_], *, adds: bool
) -> tuple[_Ints, _Floats]:
    """For each key, which entry is its last, and its one value.

    `rows` number each entry's row as the table yields them, `twice` marks those in an hour that may
    come twice, and `adds` is whether the values are counts, which an unknown column may divide.
    """
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sizes = np.diff(starts, append=len(keys))
    last, ordered = order[starts + sizes - 1], values[order]
    if not (extra := len(keys) - len(starts)):
        return last, values[last]
    sums = np.add.reduceat(ordered, starts)
    if asked := table.choices.repeats:
        table.remarks.append(f"the {asked} of rows that repeat ({extra:,})")
        return last, {"sum": sums, "mean": sums / sizes, "last": values[last]}[asked]
    differ = np.maximum.reduceat(ordered, starts) > np.minimum.reduceat(ordered, starts)
    autumn = twice[last] & (sizes == 2)
    doubtful = np.flatnonzero((sizes > 1) & ~autumn & (differ | adds))
    if len(doubtful):
        doubtful = doubtful[np.argsort(~differ[doubtful], kind="stable")]
        pairs = np.stack([order[starts[doubtful[:100]]], last[doubtful[:100]]], axis=1)
        found = _rows(table, rows[pairs])
        apart = telling_apart(table, found)
        many = differ[doubtful].sum() > _RARE * len(starts) or 2 * len(doubtful) > len(starts)
        if many or (apart and adds):
            raise repeated(table, *found[0], apart, "sum" if adds else "mean")
    if (autumn & differ).any():
        table.remarks.append("the mean of the hour that comes twice in autumn")
    table.dropped["that a later row corrects"] += int((sizes - 1)[differ & ~autumn].sum())
    table.dropped["that repeat another"] += int((sizes - 1)[~differ].sum())
    return last, np.where(autumn, sums / sizes, values[last])


def telling_apart(table: Table, pairs: list[tuple[Row, Row]]) -> list[str]:
    """The headings of the unused columns that differ within most of these pairs."""
    differing = [
        at
        for at in table.spare()
        if 2 * sum(a.cell(at) != b.cell(at) for a, b in pairs) > len(pairs)
    ]
    kept = [at for at in differing if table.header[at] and not _is_serial(table, at)]
    kept.sort(key=lambda at: len(set(table.filled(at))))
    return [table.header[at] for at in kept]


def _is_serial(table: Table, at: int) -> bool:
    """A column of numbers or codes that never come again, which therefore divides nothing."""
    return all(re.search(r"\d", cell) for cell in table.filled(at)) and table.is_row_number(at)


def repeated(table: Table, first: Row, second: Row, apart: list[str], usual: str) -> InputError:
    key = "pair and period" if "origin" in table.columns else "time and place"
    cures = [f"--repeats {usual} to {'add' if usual == 'sum' else 'average'} them"]
    if apart:
        value = second.cell(table.header.index(apart[0]))
        cures.append(f'--where "{apart[0]}={value}" to keep one kind')
        if "origin" not in table.columns:
            both = "+".join(filter(None, (table.heading("link"), apart[0])))
            cures.append(f"{table.option('link', both)} to keep them apart")
    else:
        cures.append("--repeats last to keep the last")
    differ = f", and differs in {listed(apart)}" if apart else ", and no column tells them apart"
    return second.error(
        f"it repeats the {key} of line {first.line}{differ}. Add {', or '.join(cures)}."
    )


def _rows(table: Table, pairs: _Ints) -> list[tuple[Row, Row]]:
    wanted = set(pairs.ravel().tolist())
    numbered = zip(range(max(wanted) + 1), table, strict=False)
    found = {at: row for at, row in numbered if at in wanted}
    return [(found[a], found[b]) for a, b in pairs.tolist()]
