"""Link times every five minutes, by the local clock. A step is one row, with all links packed."""

import contextlib
import math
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
    steps = []
    for clock, packed in database.execute(query, (start, end)):
        with contextlib.suppress(zlib.error, TypeError):  # damage that SQLite cannot see
            steps.append((clock, np.frombuffer(zlib.decompress(packed), "<f4")))
    return steps


def sampled_steps(
    database: sqlite3.Connection, most_s: int, count: int, until: float = math.inf
) -> list[Floats]:
    """Up to `count` steps, spread evenly over the last `most_s` of the history."""
    last = _last_clock(database, until)
    query = "SELECT clock FROM link_times WHERE clock BETWEEN ? AND ? ORDER BY clock"
    clocks = [clock for (clock,) in database.execute(query, (last - most_s, last))]
    places = np.linspace(0, len(clocks) - 1, min(count, len(clocks))).astype(int)
    return [s for at in places for _, s in read_steps(database, clocks[at], clocks[at] + 1)]


def latest_steps(
    database: sqlite3.Connection, most_s: int, until: float = math.inf
) -> list[tuple[int, Floats]]:
    last = _last_clock(database, until)
    return read_steps(database, last - most_s, last + 1)


def _last_clock(database: sqlite3.Connection, until: float) -> int:
    """Steps after `until` were stored while the clock was wrong."""
    query = "SELECT ifnull(max(clock), 0) FROM link_times WHERE clock <= ?"
    return int(database.execute(query, (until,)).fetchone()[0])
