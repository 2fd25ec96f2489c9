"""Log records as rows of the database. A kind with no table of its own is kept whole."""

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
        _, _, time, board, _ = source
        sent, status, tree, seconds, age_s = records.UPLINK.values(record)
        uplink = ir.read_uplink_fields(sent, 0)
        link, previous, link_ids = uplink.link, uplink.previous, self._link_ids
        timed = previous and uplink.elapsed_ds != ir.NOT_KNOWN
        elapsed_s = uplink.elapsed_ds / 10 if timed else None
        fields = (
            uplink.vehicle,
            uplink.vehicle_type,
            link_ids[link - 1] if 0 < link <= len(link_ids) else None,
            link,
            uplink.origin or None,
            previous or None,
            uplink.previous_region if previous else None,
            elapsed_s,
            STATUS_NAMES[status] if status < len(STATUS_NAMES) else str(status),
            None if tree == table.NO_TREE else tree,
            None if seconds == ir.NOT_KNOWN else seconds,
            None if age_s == ir.NOT_KNOWN else age_s,
        )
        self.tables["uplinks"].append(source + fields)
        if time is not None:
            previous = previous if uplink.previous_region == self._region else 0
            self.observations.passages.append(
                Passage(time, board, uplink.vehicle, previous, elapsed_s, link, uplink.origin)
            )
