"""How far a notice has got, by what the beacons themselves have said."""

from typing import NamedTuple

from fingerpost_central.control.snapshot import Snapshot
from fingerpost_central.guidance.closing import period_of
from fingerpost_central.model.notices import Notice


class Holding(NamedTuple):
    state: str  # "scheduled", "on its way" or "in force"
    beacons: int | None = None  # that have a closure's links in their tables
    held_by: int | None = None


def holding(snapshot: Snapshot, notice: Notice, now: float) -> Holding:
    """Of one occurrence. A closure is in force once every beacon that it concerns holds it."""
    begun = notice.start <= now
    if notice.kind != "closure":
        return Holding("in force" if begun else "scheduled")
    period = period_of(notice, now)
    if not snapshot.closing.get(period, set()).issuperset(notice.links):
        return Holding("on its way" if begun else "scheduled")
    beacons = held_by = 0
    for board, closures in snapshot.closures.items():
        if any(kept[:2] == period or not kept.links for kept in closures.periods):
            status = snapshot.statuses[board]
            # The first release's firmware has only its table to go by.
            by_table = status.closed is None and begun and status.up and status.table_current
            beacons, held_by = beacons + 1, held_by + (status.closed == closures.id or by_table)
    state = "in force" if held_by == beacons else "on its way"
    return Holding(state if begun else "scheduled", beacons, held_by)
