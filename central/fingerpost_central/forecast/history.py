"""Speeds by link on a regular grid of local clock time.

Traffic keeps the clock's hours, so the grid does too: the hour that is skipped in spring is empty,
and the one that comes twice in autumn is averaged. A travel time is kept as its reciprocal, since
speeds are better behaved and a median of one is a median of the other.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fingerpost_central.network.model import Ints

Speeds = NDArray[np.floating[Any]]  # single precision, since a history can be large

DAY_S = 86_400
MAX_CELLS = 400_000_000


@dataclass(frozen=True, eq=False)
class History:
    links: tuple[str, ...]
    start: int  # seconds on the local clock since its 1970
    step_s: int  # divides a day
    speed: Speeds  # by step and link; NaN where not observed

    def __len__(self) -> int:
        return len(self.speed)

    def clock(self, step: int) -> int:
        return self.start + step * self.step_s

    def until(self, end: int, most: int | None = None) -> "History":
        """The steps before `end`, or the last `most` of them."""
        first = 0 if most is None else max(end - most, 0)
        return History(self.links, self.clock(first), self.step_s, self.speed[first:end])

    def by_day(self) -> tuple[Ints, Speeds]:
        """Day numbers, and speeds by day, time of day and link."""
        slots, before = DAY_S // self.step_s, self.start % DAY_S // self.step_s
        after = -(before + len(self)) % slots
        padded = np.pad(self.speed, ((before, after), (0, 0)), constant_values=np.nan)
        days = np.arange(len(padded) // slots) + self.start // DAY_S
        return days, padded.reshape(len(days), slots, len(self.links))


def on_grid(links: tuple[str, ...], clocks: Ints, rows: Speeds, step_s: int) -> History:
    """Rows in any order, each moved to its nearest step. Those that share a step are averaged."""
    start = int(clocks.min())
    steps = np.round((clocks - start) / step_s).astype(np.int64)
    speed = np.full((steps.max() + 1, len(links)), np.nan, dtype=np.float32)
    speed[steps] = rows
    order = np.argsort(steps, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(steps[order])) + 1):
        if len(group) > 1:
            with np.errstate(invalid="ignore"):
                speed[steps[group[0]]] = np.nansum(rows[group], 0) / np.isfinite(rows[group]).sum(0)
    return History(links, start, step_s, speed)


def local_clock(moment: datetime, zone: tzinfo | None = None) -> int:
    """A time with no zone is on the local clock already, and so is any if `zone` is not known."""
    local = moment.astimezone(zone) if moment.tzinfo and zone else moment
    return round(local.replace(tzinfo=UTC).timestamp())


def clock_text(clock: int) -> str:
    return f"{datetime.fromtimestamp(clock, UTC):%Y-%m-%d %H:%M:%S}"


def quantiles(values: Speeds, shares: tuple[float, ...]) -> Speeds:
    """Along the first axis, ignoring NaN, and many times faster than NumPy's own."""
    if not len(values):
        return np.full((len(shares), *values.shape[1:]), np.nan, dtype=np.float32)
    ordered, last = np.sort(values, axis=0), (np.isfinite(values).sum(axis=0) - 1).clip(0)
    result = []
    for share in shares:
        place = last * np.float32(share)
        low, high = (
            np.take_along_axis(ordered, rounded(place).astype(np.intp)[None], 0)[0]
            for rounded in (np.floor, np.ceil)
        )
        result.append(low + (high - low) * (place % 1))
    return np.array(result, dtype=np.float32)
