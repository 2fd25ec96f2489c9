"""Link times every five minutes, by the local clock. A step is one row, with all links packed."""

import sqlite3
import zlib
from collections.abc import Iterable

import numpy as np

from fingerpost_central.network.model import Floats


def add_steps(database: sqlite3.Connection, steps: Iterable[tuple[int, Floats]]) -> None:
    """Where a new step has NaN, what was stored stays."""
    with database:
        for clock, seconds in steps:
            for _, stored in read_steps(database, clock, clock + 1):
                seconds = np.where(np.isnan(seconds), stored, seconds)
            packed = zlib.compress(seconds.astype("<f4").tobytes(), 1)
            database.execute("INSERT OR REPLACE INTO link_times VALUES (?, ?)", (clock, packed))


def read_steps(database: sqlite3.Connection, start: int, end: int) -> list[tuple[int, Floats]]:
    query = "SELECT clock, seconds FROM link_times WHERE clock >= ? AND clock < ? ORDER BY clock"
    return [
        (clock, np.frombuffer(zlib.decompress(packed), "<f4"))
        for clock, packed in database.execute(query, (start, end))
    ]


def sampled_steps(database: sqlite3.Connection, most_s: int, count: int) -> list[Floats]:
    """Up to `count` steps, spread evenly over the last `most_s` of the history."""
    query = "SELECT clock FROM link_times WHERE clock >= (SELECT max(clock) FROM link_times) - ?"
    clocks = [clock for (clock,) in database.execute(query + " ORDER BY clock", (most_s,))]
    places = np.linspace(0, len(clocks) - 1, min(count, len(clocks))).astype(int)
    return [read_steps(database, clocks[at], clocks[at] + 1)[0][1] for at in places]


def latest_steps(database: sqlite3.Connection, most_s: int) -> list[tuple[int, Floats]]:
    (last,) = database.execute("SELECT ifnull(max(clock), 0) FROM link_times").fetchone()
    return read_steps(database, last - most_s, last + 1)
