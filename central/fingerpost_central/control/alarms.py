"""What needs a person's attention, each with its cause and its cure."""

from collections.abc import Iterator
from functools import cache

from fingerpost_central.control.snapshot import Snapshot
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.observations import BoardStatus
from fingerpost_protocol import plans
from fingerpost_protocol.priority import fingerprint

KINDS = (
    "database",
    "overloaded",
    "silent",
    "refused",
    "stale",
    "flashing",
    "outdated",
    "detector",
    "fault",
    "dropped",
    "clock",
    "damaged",
    "forecast",
    "strategy",
    "loop",
    "console",
    "port",
    "waiting",
    "twin",
    "mismatch",
    "flood",
    "upgrade",
    "webhook",
    "site",
)

_GRACE_S = 600.0  # for the first tables to load
_OVERLOADED = 0.95
_STALLED_S = 60.0  # beyond a cycle
_TWIN_FOR_S = 1500  # longer than between two roll calls
_FLOOD = 20  # uplinks not logged, between two health checks
_DROPPED_FOR_S = 86_400


def is_stalled(snapshot: Snapshot, now: float) -> bool:
    return now - snapshot.estimated > snapshot.site.settings.cycle_s + _STALLED_S


def alarms(snapshot: Snapshot, now: float) -> list[Alarm]:
    statuses, site = snapshot.statuses, snapshot.site
    found = [*snapshot.troubles, *_of_central(snapshot, now)]
    unplugged = {alarm.subject for alarm in found if alarm.kind == "port"}
    waiting = {alarm.board for alarm in found if alarm.kind == "waiting"}
    for line in site.settings.lines:
        if f"line {line.name}" in unplugged:
            continue
        silent = [b for b in line.boards if not statuses[b].up and statuses[b].timeouts > 2]
        silent = [board for board in silent if board not in waiting]
        if len(silent) == len(line.boards) > 1:
            cure = f"Check {line.port or 'its port'}, the adapter, the cable and the baud rate."
            found.append(Alarm("silent", f"line {line.name}", "No board on it answers.", cure))
            continue
        for board in line.boards:
            if board in silent:
                cure = (
                    "Check its power and wiring, and that no other board has its id. "
                    "Flash it again if its key or its line's baud rate has changed."
                )
                found.append(
                    Alarm("silent", site.describe(board), "It does not answer.", cure, board)
                )
            elif statuses[board].up:
                status = statuses[board]
                for kind, cause, cure in (
                    *_of_board(snapshot, status, now),
                    *_as_flashed(snapshot, status),
                ):
                    found.append(Alarm(kind, site.describe(board), cause, cure, board))
    for (board, channel), fault in snapshot.traffic.detector_faults.items():
        cause, cure = f"Detector {channel} is {fault}.", "Check its loop and its wiring."
        found.append(Alarm("detector", site.describe(board), cause, cure, board))
    return found


def _of_central(snapshot: Snapshot, now: float) -> Iterator[Alarm]:
    if is_stalled(snapshot, now):
        cause = "It has not finished a cycle on time, so routes and plans are not renewed."
        yield Alarm("loop", "the control loop", cause, "See its log, and restart the central.")
    if snapshot.store_error:
        yield Alarm(
            "database",
            "the database",
            f"It cannot be written: {snapshot.store_error}. Boards keep their records meanwhile.",
            "Free some space, check the disk, or close the program that has it locked.",
        )
    for line in snapshot.lines:
        for board in (board for board, seen in line.twins.items() if now - seen < _TWIN_FOR_S):
            cause = "Two boards answer with its id, so one of them misses tables and closures."
            cure = "Find the second, and flash it as a board of its own."
            yield Alarm("twin", snapshot.site.describe(board), cause, cure, board)
        if line.load > _OVERLOADED:
            yield Alarm(
                "overloaded",
                f"line {line.name}",
                "It has been busy nearly all the time, so tables and records are late.",
                "Raise its baud rate or cycle_s, lower destinations, or move boards to another.",
            )


def _of_board(
    snapshot: Snapshot, status: BoardStatus, now: float
) -> Iterator[tuple[str, str, str]]:
    settings, signal = snapshot.site.settings, status.signal
    if status.refusal:
        cure = (
            "Flash it again from this site." if signal else "Lower destinations, or flash it again."
        )
        yield "refused", f"It refused its {'plan' if signal else 'table'}: {status.refusal}.", cure
    elif status.board in snapshot.site.beacons:
        due = max(status.table_made or 0, snapshot.started + _GRACE_S - settings.table_lifetime_s)
        if now - due > settings.table_lifetime_s:
            yield (
                "stale",
                "Its live routes have expired.",
                "Look for noise or overload on its line.",
            )
    if signal and signal.mode == plans.FLASHING:
        yield (
            "flashing",
            "It has found a fault, and flashes.",
            "Check the lamp outputs, then reset it.",
        )
    if isinstance(unlogged := status.health.get("unlogged_lately"), int) and unlogged >= _FLOOD:
        cause = "It has lately heard more uplinks than it may log."
        yield "flood", cause, "Look for a faulty or hostile IR sender near it."
    for channel in signal.failed if signal else ():
        cause = (
            f"Detector {channel} is stuck, chattering or silent, so its lane is served on recall."
        )
        yield "detector", cause, "Check its loop and its wiring."
    if status.health.get("faults"):
        cause = f"Its firmware met an error: {status.health['last_fault']}."
        yield "fault", cause, "Reset it. If that comes back, flash it again or replace it."
    if now - snapshot.dropped_at.get(status.board, -_DROPPED_FOR_S) < _DROPPED_FOR_S:
        cause = "It lost records in the last day, when its log filled or its power failed."
        yield "dropped", cause, "Keep its line up and its supply steady."


def _as_flashed(snapshot: Snapshot, status: BoardStatus) -> Iterator[tuple[str, str, str]]:
    """Each difference between the board and what the site now says of it."""
    site, health = snapshot.site, status.health
    role, region, found = site.entries[status.board].role, site.settings.region, []
    if health.get("role") not in (None, role):
        found.append(("mismatch", f"It was flashed as a {health['role']!s:.20}."))
    if health.get("region") not in (None, region):
        cause = f"It was flashed with region {health['region']!s:.3}, and the site has {region}."
        found.append(("mismatch", f"{cause} Its links are timed all the same."))
    if isinstance(flashed := health.get("priority"), int):
        if flashed & 0xFFFF != _revoked_print(site.settings.revoked):
            found.append(("mismatch", "It was flashed with another `revoked` than the site's."))
        if snapshot.fleet not in (None, flashed >> 16):
            found.append(("mismatch", "It was flashed with another fleet key than the site's."))
    if status.signal and (cause := _outdated(snapshot, status)):
        found.append(("outdated", cause))
    if status.closed is None and health and status.board in snapshot.closures:
        cause = "Its firmware cannot keep to a closure while it is cut off from the central."
        found.append(("outdated", cause))
    for kind, cause in found:
        yield kind, cause, f"Flash it again: `fingerpost flash SITE --{role} {status.board}`."


@cache
def _revoked_print(revoked: tuple[int, ...]) -> int:
    return fingerprint(b"", revoked)


def _outdated(snapshot: Snapshot, status: BoardStatus) -> str:
    layout = snapshot.layouts.get(status.board)
    if not status.ends:
        return "Its firmware is the first release's, whose intergreens can be too short to be safe."
    if layout and status.ends.rules != layout.rules_id:
        return "Its stages or intergreens are not the ones that this site now gives its junction."
    return ""
