"""What the stored records say of one day."""

import math
import sqlite3
import warnings
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from fingerpost_central.network.model import Floats
from fingerpost_central.store.history import read_steps

HOUR_S, DAY_S = 3600, 86_400

_LIKE_DAYS = 4
_LEAST_PROMISE_S = 30
_MOST_TRIPS = 100_000


class Delay(NamedTuple):
    link: int
    clock: int  # the start of its worst hour
    seconds: float
    usual_s: float


def steps_of(database: sqlite3.Connection, midnight: int) -> list[int]:
    query = "SELECT clock FROM link_times WHERE clock >= ? AND clock < ? ORDER BY clock"
    return [clock for (clock,) in database.execute(query, (midnight, midnight + DAY_S))]


def delays(database: sqlite3.Connection, midnight: int, free_s: Floats) -> tuple[list[Delay], int]:
    """Each link's worst hour against the usual, the worst first; and how many days were usual.

    The usual is the median of that weekday in the last four weeks, or else of the last days that
    have records, or else free flow.
    """
    earlier = [midnight - days * DAY_S for days in range(1, 7 * _LIKE_DAYS + 1)]
    like = [day for day in earlier[6::7] if steps_of(database, day)]
    like = like or [day for day in earlier if steps_of(database, day)][:_LIKE_DAYS]
    worst = np.zeros((4, len(free_s)))  # the excess, and the rest of a `Delay`
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # links with no times
        for hour_s in range(0, DAY_S, HOUR_S):
            if (seconds := _hour(database, midnight + hour_s)) is not None:
                past = [s for day in like if (s := _hour(database, day + hour_s)) is not None]
                usual_s = np.fmax(np.nanmedian(past, axis=0), free_s) if past else free_s
                now = np.stack(
                    [seconds - usual_s, np.full(len(free_s), midnight + hour_s), seconds, usual_s]
                )
                worst = np.where(now[0] > worst[0], now, worst)
    order = [link for link in np.argsort(-worst[0]).tolist() if worst[0, link] >= 1]
    return [Delay(at, int(worst[1, at]), *worst[2:, at].round(1).tolist()) for at in order], len(
        like
    )


def volumes(
    database: sqlite3.Connection, start: float, end: float, beacons: Collection[int]
) -> tuple[list[int], dict[int, int]]:
    """Vehicles over the beacons' detectors: in each hour from `start`, and by beacon."""
    query = """SELECT CAST((time - period_s / 2 - :start) / 3600 AS INT), board, sum(vehicles)
        FROM counts WHERE time > :start AND time <= :end GROUP BY 1, 2"""
    by_hour, by_beacon = [0] * math.ceil((end - start) / HOUR_S), dict[int, int]()
    for hour, board, vehicles in database.execute(query, {"start": start, "end": end}):
        if board in beacons:
            by_hour[min(max(hour, 0), len(by_hour) - 1)] += vehicles
            by_beacon[board] = by_beacon.get(board, 0) + vehicles
    return by_hour, by_beacon


def guidance(database: sqlite3.Connection, start: float, end: float) -> dict[str, Any]:
    """A promise is checked between a trip's first and last beacon, since none sees it arrive."""
    during = "FROM uplinks WHERE time >= :start AND time < :end"
    period: dict[str, float] = {"start": start, "end": end}
    guided = "count(DISTINCT iif(promised_s IS NULL, NULL, vehicle))"
    query = f"SELECT count(*), count(DISTINCT vehicle), {guided} {during}"
    uplinks, trips, routed = database.execute(query, period).fetchone()
    period["every"] = 1 + routed // _MOST_TRIPS
    some = f"{during} AND promised_s NOT NULL AND vehicle % :every = 0"
    database.execute("BEGIN")  # so that both queries see the same trips
    first, last = (
        np.array(
            database.execute(
                f"SELECT {end_of}(time), promised_s {some} GROUP BY vehicle, destination_number"
                " ORDER BY vehicle, destination_number",
                period,
            ).fetchall()
        ).reshape(-1, 2)
        for end_of in ("min", "max")
    )
    database.rollback()
    took_s, promised_s = last[:, 0] - first[:, 0], first[:, 1] - last[:, 1]
    late_s = (took_s - promised_s)[checked := promised_s >= _LEAST_PROMISE_S]
    near = np.abs(late_s) <= np.maximum(0.2 * promised_s[checked], 30)
    promises = {
        "trips": len(late_s),
        "median_late_s": round(float(np.median(late_s))) if len(late_s) else None,
        "median_error_s": round(float(np.median(np.abs(late_s)))) if len(late_s) else None,
        "kept": round(float(near.mean()), 3) if len(late_s) else None,
    }
    return {"uplinks": uplinks, "trips": trips, "guided": routed, "promises": promises}


def _hour(database: sqlite3.Connection, clock: int) -> Floats | None:
    steps = [seconds for _, seconds in read_steps(database, clock, clock + HOUR_S)]
    return np.nanmean(steps, axis=0).astype(float) if steps else None
