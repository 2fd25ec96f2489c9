"""What the lines bring in, as plain values. Times are Unix seconds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from fingerpost_protocol import plans


class Contact(NamedTuple):
    """A board told its run and uptime, from which its records get their time of day."""

    board: int
    run: bytes
    started: float


class Batch(NamedTuple):
    """Consecutive log records, not yet committed."""

    board: int
    run: bytes
    first: int
    data: bytes


class EventBatch(NamedTuple):
    """Consecutive events of a signal's, as they were at `uptime_ds`."""

    board: int
    run: bytes
    first: int
    uptime_ds: int
    data: bytes


Report = Contact | Batch | EventBatch


class Passage(NamedTuple):
    """A vehicle passed `beacon`, `elapsed_s` after `previous` (0 and None at its first)."""

    time: float
    beacon: int
    vehicle: int
    previous: int
    elapsed_s: float | None
    destination: int
    origin: int


class Count(NamedTuple):
    """One detector over the period that ended at `time`."""

    time: float
    board: int
    channel: int
    period_s: float
    vehicles: int
    occupancy: float


class Record(NamedTuple):
    """A log record of any other kind, whole. Its `records.Kind`, if that is known, reads `data`."""

    time: float
    board: int
    kind: int
    data: bytes


@dataclass
class Observations:
    passages: list[Passage] = field(default_factory=list)
    counts: list[Count] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)
    dropped: list[int] = field(default_factory=list)  # boards that have lost records


class BoardStatus(NamedTuple):
    board: int
    up: bool
    heard: float | None
    logged_until: float  # everything that it logged before this is committed
    timeouts: int
    health: Mapping[str, object]
    # The rest is from its role.
    table_current: bool = False  # it has the latest table, plan or panel
    refusal: str = ""
    table_made: float | None = None  # of the live routes that it is known to hold
    signal: plans.Status | None = None
    greens: plans.Greens | None = None
    ends: plans.Ends | None = None
    closed: int | None = None  # the id of the closures that it holds, if it can hold any
