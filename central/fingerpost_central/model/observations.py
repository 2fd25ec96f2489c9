"""What the lines bring in, as plain values. Times are Unix seconds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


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


@dataclass
class Observations:
    passages: list[Passage] = field(default_factory=list)
    counts: list[Count] = field(default_factory=list)
    dropped: list[int] = field(default_factory=list)  # boards that have lost records


class SignalStatus(NamedTuple):
    """As a signal board last replied. The last three count from its boot."""

    plan: int
    refused: int
    reason: int
    mode: int
    stage: int
    failed: Sequence[int]  # detectors
    priorities: int
    uptime_s: int
    green_s: Sequence[int]  # by group
    greens: Sequence[int]


@dataclass(frozen=True)
class BoardStatus:
    board: int
    up: bool
    heard: float | None
    logged_until: float  # everything that it logged before this is committed
    table_current: bool
    refusal: str
    timeouts: int
    health: Mapping[str, object]
    signal: SignalStatus | None = None
    table_made: float | None = None  # of the live routes that it is known to hold
