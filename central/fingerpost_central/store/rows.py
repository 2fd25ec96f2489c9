"""Log records as rows of the database. A kind with no table of its own is kept whole."""

import math
import struct
from collections.abc import Sequence

from fingerpost_central.model.observations import Count, Observations, Passage, Record
from fingerpost_protocol import ir, records, table
from fingerpost_protocol.names import STATUS_NAMES

# Where and when a record was made: its run, its number, its time of day, its board and that's link.
Source = tuple[int, int, float | None, int, str | None]

COLUMNS = {
    "uplinks": """run, record, time, beacon, link, vehicle, vehicle_type, destination,
        destination_number, origin_beacon, previous_beacon, previous_region, elapsed_s,
        answer, tree, promised_s, table_age_s""",
    "counts": "run, record, time, board, link, channel, period_s, vehicles, occupancy",
    "records": "run, record, time, board, link, kind, data",
}
_NULL = math.nan  # SQLite stores it as NULL, and Python binds it ten times as fast as None
_unpack_uplink = struct.Struct(ir.UPLINK_FIELDS).unpack


class Rows:
    """The rows of one commit, by table, and what those that have a time of day tell."""

    def __init__(self, link_ids: Sequence[str], region: int) -> None:
        self.tables: dict[str, list[tuple[object, ...]]] = {name: [] for name in COLUMNS}
        self.observations = Observations()
        self._link_ids = link_ids
        self._region = region

    def add(self, source: Source, kind: int, record: bytes) -> None:
        if kind == records.UPLINK.number:
            self._add_uplink(source, record)
        elif kind == records.COUNTS.number:
            self._add_counts(source, record)
        else:
            _, _, time, board, _ = source
            self.tables["records"].append((*source, kind, record))
            if time is not None:
                self.observations.records.append(Record(time, board, kind, record))

    def _add_counts(self, source: Source, record: bytes) -> None:
        _, _, time, board, _ = source
        period_ds, readings = records.read_counts(record, 0)
        for channel, vehicles, per_mille in readings:
            reading = (channel, period_ds / 10, vehicles, per_mille / 1000)
            self.tables["counts"].append(source + reading)
            if time is not None:
                self.observations.counts.append(Count(time, board, *reading))

    def _add_uplink(self, source: Source, record: bytes) -> None:
        sent, status, tree, seconds, age_s = records.UPLINK.values(record)
        vehicle, kind, low, high, _, origin, previous, region, elapsed_ds = _unpack_uplink(sent)
        link, link_ids = low | high << 16, self._link_ids
        elapsed_s = elapsed_ds / 10 if previous and elapsed_ds != ir.NOT_KNOWN else None
        fields = (
            vehicle,
            kind,
            link_ids[link - 1] if 0 < link <= len(link_ids) else _NULL,
            link,
            origin or _NULL,
            previous or _NULL,
            region if previous else _NULL,
            _NULL if elapsed_s is None else elapsed_s,
            STATUS_NAMES[status] if status < len(STATUS_NAMES) else str(status),
            _NULL if tree == table.NO_TREE else tree,
            _NULL if seconds == ir.NOT_KNOWN else seconds,
            _NULL if age_s == ir.NOT_KNOWN else age_s,
        )
        self.tables["uplinks"].append(source + fields)
        if (time := source[2]) is not None:
            previous = previous if region == self._region else 0
            self.observations.passages.append(
                Passage(time, source[3], vehicle, previous, elapsed_s, link, origin)
            )
