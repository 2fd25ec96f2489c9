"""Log records as rows of the database. A kind with no table of its own is kept whole."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from fingerpost_protocol import ir, records, table
from fingerpost_protocol.names import STATUS_NAMES

Row = dict[str, Any]  # by column


class Source(NamedTuple):
    """Where and when a record was made."""

    run: int | None
    record: int
    time: float | None
    board: int
    link: str | None


def rows_of(source: Source, record: bytes, link_ids: Sequence[str]) -> Iterator[tuple[str, Row]]:
    """Each row, after the name of its table."""
    row, kind = source._asdict(), records.read_head(record, 0)[0]
    if kind == records.UPLINK.number:
        row["beacon"] = row.pop("board")
        yield "uplinks", row | _uplink(record, link_ids)
    elif kind == records.COUNTS.number:
        period_ds, readings = records.read_counts(record, 0)
        row["period_s"] = period_ds / 10
        for channel, vehicles, per_mille in readings:
            reading = {"channel": channel, "vehicles": vehicles, "occupancy": per_mille / 1000}
            yield "counts", row | reading
    else:
        yield "records", row | {"kind": kind, "data": record}


def _uplink(record: bytes, link_ids: Sequence[str]) -> Row:
    logged = records.UPLINK.read(record)
    uplink, status = ir.read_uplink_fields(logged.sent, 0), logged.status
    timed = uplink.previous and uplink.elapsed_ds != ir.NOT_KNOWN
    return {
        "vehicle": uplink.vehicle,
        "vehicle_type": uplink.vehicle_type,
        "destination": link_ids[uplink.link - 1] if 0 < uplink.link <= len(link_ids) else None,
        "destination_number": uplink.link,
        "origin_beacon": uplink.origin or None,
        "previous_beacon": uplink.previous or None,
        "previous_region": uplink.previous_region if uplink.previous else None,
        "elapsed_s": uplink.elapsed_ds / 10 if timed else None,
        "answer": STATUS_NAMES[status] if status < len(STATUS_NAMES) else str(status),
        "tree": None if logged.tree == table.NO_TREE else logged.tree,
        "promised_s": None if logged.seconds == ir.NOT_KNOWN else logged.seconds,
        "table_age_s": None if logged.age_s == ir.NOT_KNOWN else logged.age_s,
    }
