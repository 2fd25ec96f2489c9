"""Link counts and turning counts from a table or from SUMO's data files, placed on a network."""

import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from fingerpost_central.files import keys, row_times, textfile, xmlfile
from fingerpost_central.files.choices import NO_CHOICES, Choices
from fingerpost_central.files.header import Form
from fingerpost_central.files.headings import names, plain_name
from fingerpost_central.files.row_times import RowTimes
from fingerpost_central.files.tablefile import Row, Table, is_gap, listed, open_table
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.sumo_time import seconds
from fingerpost_tools.studies.calibration import turning_sheet
from fingerpost_tools.studies.calibration.locating import Locator, NotOnNetworkError, Place, Said
from fingerpost_tools.studies.survey import count_table

CLASSES = {
    "van": r"lgvs?|vans?|lightgoods.*|delivery",
    "truck": r"(all)?h[gd]?vs?|heav(y|ies).*|.*trucks?|lorr(y|ies)|ogv[12]?|q?lkw|trailers?",
    "bus": r"bus(es)?(andcoaches)?|coach(es)?|psv",
    "motorcycle": r"motor(cycle|bike)s?|mcl?|twowheeled.*|krad",
    "car": r".*",
}
_FORM = Form(
    "counts",
    count_table.SPELLINGS
    | {
        "junction": names("junction junction_id intersection intersection_id intid int_id node")
        + names("node_id intersection_name junction_name knoten"),
        "from": names("from from_link from_edge from_node from_node_id from_street from_st")
        + names("from_road from_arm from_leg ib_link_id a_node"),
        "to": names("to to_link to_edge to_node to_node_id to_street to_st to_road to_arm")
        + names("to_leg ob_link_id b_node"),
        "approach": names("approach leg arm from_direction"),
        "movement": names("movement turn turning_movement manoeuvre maneuver mvmt"),
        "latitude": names("latitude lat y_coord y"),
        "longitude": names("longitude lon lng long x_coord x"),
    },
    ["link", "vehicles"],
    count_table.MEASURED,
    [
        lambda line: "vehicles" in line.columns and len(line.columns) > 2,
        lambda line: len(count_table.movement_columns(line.cells)) > 2,
        row_times.has_time,
        lambda line: "vehicles" in line.columns and len(line.columns) > 1,
        row_times.is_above_times,
        row_times.lists_times,
    ],
    turning_sheet.with_one_header,
)
_SAYING = ("link", "junction", "from", "to", "approach", "direction", "movement")
_PLACING = ("link", "junction", "from", "latitude")


class Count(NamedTuple):
    place: Place
    day: date | None
    start_s: float  # from that day's midnight
    period_s: float
    by_class: dict[str, float]  # by one of CLASSES; under "" if they were not told apart


class Reading(NamedTuple):
    """How the user wants counts read."""

    day_first: bool | None = None
    period_s: float | None = None  # where a file does not tell
    skip_unknown: bool = False
    choices: Choices = NO_CHOICES


class _Entry(NamedTuple):
    said: Said
    where: str  # in the file
    day: date | None
    start_s: float
    period_s: float
    by_class: dict[str, float]


def read_counts(path: Path, locator: Locator, reading: Reading) -> tuple[list[Count], list[str]]:
    """The counts, and notes on how they were understood."""
    opening = textfile.read_opening(path)
    if not textfile.is_archive(opening) and xmlfile.root_name(path, opening):
        entries, account, simulated = _sumo_data(path, reading.choices.encoding)
        reading = reading._replace(skip_unknown=reading.skip_unknown or simulated)
    else:
        entries, account = _table(open_table(path, _FORM, reading.choices), locator, reading)
    counts, notes = _placed(entries, locator, reading)
    if not counts:
        raise InputError(f"{path}: no count is on this network. {' '.join([account, *notes])}")
    return counts, [account, *notes]


def _placed(
    entries: Iterable[_Entry], locator: Locator, reading: Reading
) -> tuple[list[Count], list[str]]:
    counts: list[Count] = []
    places: dict[Said, Place | None] = {}
    missed: dict[str, float] = {}
    for said, where, day, start_s, period_s, by_class in entries:
        if said not in places:
            try:
                places[said] = locator.find(said)
            except InputError as error:
                if not (reading.skip_unknown or isinstance(error, NotOnNetworkError)):
                    raise InputError(
                        f'{where}: {error} Or say where it is, with --place "{said.site}=PLACE", '
                        "or leave out such places with --skip-unknown."
                    ) from None
                places[said] = None
        if place := places[said]:
            counts.append(Count(place, day, start_s, period_s, by_class))
        elif vehicles := sum(by_class.values()):
            missed[said.label] = missed.get(said.label, 0) + vehicles
    notes = [
        f"Counts were taken {how}: {listed(sorted(at))}." for how, at in locator.remarks.items()
    ]
    locator.remarks.clear()
    if missed:
        notes.append(
            f"{len(missed):,} of the counted roads and turns are not on the network, and their "
            f"{sum(missed.values()):,.0f} vehicles are left out: "
            f"{listed(sorted(missed, key=missed.__getitem__, reverse=True))}."
        )
    return counts, notes


def _table(table: Table, locator: Locator, reading: Reading) -> tuple[list[_Entry], str]:
    if not table.sample:
        raise table.error("it has a header and no counts. Check the file.")
    times = RowTimes(table, reading.day_first, "vehicles", undated=True)
    keys.settle_link(table)
    if not ("link" in table.chosen or "latitude" in table.columns):
        _prefer_known(table, locator)
    placed = any(column in table.columns for column in _PLACING)
    turning = "movement" in table.columns or bool(count_table.movement_columns(table.header))
    count_table.prefer_parts(table)
    count_table.settle_vehicles(table, placed=placed or turning)
    junction = ""
    if not (placed or "link" in table.columns):
        if not turning:
            raise keys.no_link(table)
        junction = turning_sheet.junction_in(table.title) or table.path.stem
        table.remarks.append(f"the junction as {junction!r}")

    def said(row: Row) -> Said | None:
        own = Said(*map(row.key, _SAYING))._replace(point=_point(table, row))
        own = own._replace(junction=own.junction or junction)
        return own if own.site else None

    whole: dict[tuple[Said, datetime], _Entry] = {}
    lanes: dict[Said, set[str]] = {}
    seen: dict[tuple[Said, datetime], int] = {}
    kinds: dict[str, str] = {}
    for count in count_table.read_counts(table, times, said, reading.period_s):
        start, key = count.start.replace(tzinfo=None), (count.place, count.start)
        day = start.date() if times.dated else None
        zero = datetime.combine(day, datetime.min.time()) if day else row_times.UNDATED
        when = (day, (start - zero).total_seconds(), count.period_s)
        entry = whole.setdefault(key, _Entry(count.place, count.row.place, *when, {}))
        lanes.setdefault(count.place, set()).add(count.lane)
        seen[key] = seen.get(key, 0) + 1
        for label, vehicles in count.by_class.items():
            kind = kinds.get(label) or kinds.setdefault(label, _class_of(label))
            entry.by_class[kind] = entry.by_class.get(kind, 0) + vehicles
    entries = [entry for key, entry in whole.items() if seen[key] == len(lanes[entry.said])]
    table.dropped["for which another lane has a gap"] += len(whole) - len(entries)
    table.remarks += [
        f"{label!r} as {kind}"
        for label, kind in list(kinds.items())[:14]
        if kind not in ("", label)
    ]
    return entries, table.account()


def _prefer_known(table: Table, locator: Locator) -> None:
    """A survey's own site number may stand beside a street's name."""

    def known(at: int) -> bool:
        try:
            return bool(locator.find(Said(table.filled(at)[0])))
        except (InputError, IndexError):
            return False

    taken = [table.columns["link"]] if "link" in table.columns else []
    others = [at for at in table.candidates.get("link", []) if at in table.spare()]
    others = [at for at in others if not keys.counts_rows(table, at)]
    if others and (found := next(filter(known, taken + others), None)) is not None:
        table.take("link", found)
    locator.remarks.clear()


def _point(table: Table, row: Row) -> str:
    parts = [row.text(column).replace(",", ".") for column in ("latitude", "longitude")]
    in_metres = plain_name(table.heading("latitude")).startswith("y")
    return "" if any(map(is_gap, parts)) else ",".join(parts[::-1] if in_metres else parts)


def _class_of(label: str) -> str:
    name = re.sub("(count|volume)$", "", plain_name(label))
    if not label or keys.is_total(label):
        return ""
    return next(kind for kind, pattern in CLASSES.items() if re.fullmatch(pattern, name))


def _sumo_data(path: Path, encoding: str | None) -> tuple[list[_Entry], str, bool]:
    """Edge data and turn counts, as routeSampler takes them. Also whether a simulation wrote it."""
    root = xmlfile.read_tree(path, textfile.read_bytes(path), encoding)
    found = list(_counted(root))
    if not found:
        raise InputError(
            f"{path}: no <edge> or <edgeRelation> in an <interval> has 'entered' or 'count'. "
            "Name SUMO edge data, or a table."
        )
    # In SUMO's own output, a vehicle that sets out on an edge has not entered it.
    simulated = any(element.number("left", 0.0) for _, element in found)
    entries = []
    for interval, element in found:
        begin_s, end_s = seconds(interval, "begin", 0.0), seconds(interval, "end", 0.0)
        if end_s <= begin_s:
            raise interval.error("does not end after it begins. Correct it.")
        vehicles = element.number("entered" if element.get("entered") else "count")
        vehicles += element.number("departed", 0.0) * simulated
        turn = element.tag == "edgeRelation"
        said = (
            Said(origin=element.text("from"), to=element.text("to"))
            if turn
            else Said(element.text("id"))
        )
        where = f"{path}, line {element.line}"
        entries.append(_Entry(said, where, None, begin_s, end_s - begin_s, {"": vehicles}))
    taken = "entered and departed" if simulated else "entered or count"
    return entries, f"{path}: {len(entries):,} counts in SUMO's format; took {taken}.", simulated


def _counted(root: xmlfile.Element) -> Iterator[tuple[xmlfile.Element, xmlfile.Element]]:
    for interval in root.children:
        for element in interval.children:
            counted = element.get("entered") or element.get("count")
            if element.tag in ("edge", "edgeRelation") and counted and element.get("id")[:1] != ":":
                yield interval, element
