"""Mishaps at random to a real central, while a road is closed and vehicles keep coming."""

import contextlib
import random
import sqlite3
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from fingerpost_tools.benchmarks.real.rig import MIDDLE, Rig

_UNFLUSHED_S = 30.0
_PATIENCE_S = 120.0
_PAGE_BYTES = 4096


class _Soak:
    """Each mishap yields the kind of alarm that it must raise, if any, and then mends itself."""

    def __init__(self, rig: Rig, seed: int) -> None:
        self.tally: Counter[str] = Counter()
        self.excused: set[int] = set()
        self._rig, self._rng = rig, random.Random(seed)
        self._passed: dict[int, float] = {}

    def drive_until(self, condition: Callable[[], object], most_s: float = _PATIENCE_S) -> bool:
        end = time.monotonic() + most_s
        while time.monotonic() < end:
            route, _ = self._rig.drive()
            self._passed[self._rig.vehicles] = time.monotonic()
            self.tally.update(routes_over_the_closure=MIDDLE in route, given_no_route=not route)
            if condition():
                return True
            time.sleep(0.4)
        return False

    def suffer(self, name: str) -> None:
        rig = self._rig
        self.tally[name] += 1
        with contextlib.contextmanager(getattr(self, name))() as kind:
            self.drive_until(bool, self._rng.uniform(1, 14))
            if kind and not self.drive_until(lambda: kind in rig.alarms()):
                self.tally["alarms_missed"] += 1
        if not self.drive_until(lambda: rig.table_age_s() < 4 and "database" not in rig.alarms()):
            self.tally["recoveries_missed"] += 1

    def kills(self) -> Iterator[str]:
        self._rig.kill()
        yield ""
        self._rig.start()

    def power_cuts(self) -> Iterator[str]:
        with self._rig.lock:
            self._rig.roadside.boards[1].power_on()
        since = time.monotonic() - _UNFLUSHED_S
        self.excused.update(vehicle for vehicle, at in self._passed.items() if at > since)
        yield ""

    def clock_steps(self) -> Iterator[str]:
        self._rig.skew_clock(self._rng.choice([-3e8, -3600, 3600, 3e7]))
        yield "clock"
        self._rig.skew_clock(0)
        self.drive_until(lambda: abs(self._rig.ask("GET", "status")[1]["time"] - time.time()) < 2)

    def full_disks(self) -> Iterator[str]:
        """No file of the central's may grow, or be written at all."""
        import resource

        assert self._rig.process
        limit = (self._rig.process.pid, resource.RLIMIT_FSIZE)
        before = resource.prlimit(*limit, (0, resource.RLIM_INFINITY))
        yield "database"
        resource.prlimit(*limit, before)

    def locks(self) -> Iterator[str]:
        with contextlib.closing(sqlite3.connect(self._rig.files.database, 30)) as other:
            other.execute("BEGIN IMMEDIATE")
            yield "database"

    def zeroed_pages(self) -> Iterator[str]:
        """Any but those with the uplinks themselves, which nothing could bring back."""
        rig, names = self._rig, ("notices", "audit", "status", "uplinks_by_time", "link_times")
        rig.kill()
        with contextlib.closing(sqlite3.connect(rig.files.database)) as database:
            query = "SELECT rootpage FROM sqlite_master WHERE name = ?"
            (page,) = database.execute(query, (self._rng.choice(names),)).fetchone()
        with rig.files.database.open("r+b") as file:
            file.seek((page - 1) * _PAGE_BYTES)
            file.write(bytes(_PAGE_BYTES))
        rig.start()
        yield "damaged"
        for aside in rig.files.settings.parent.glob("*.damaged-*"):
            aside.unlink()

    def dead_connections(self) -> Iterator[str]:
        self._rig.relay.go_deaf()
        yield ""

    def slow_lines(self) -> Iterator[str]:
        self._rig.relay.round_trip_s = self._rng.uniform(0.6, 1.5)
        yield ""
        self.drive_until(lambda: self._rig.table_age_s() < 8)
        self._rig.relay.round_trip_s = 0


_MISHAPS = (
    "kills",
    "power_cuts",
    "clock_steps",
    "full_disks",
    "locks",
    "zeroed_pages",
    "dead_connections",
    "slow_lines",
)
_FAILURES = ("routes_over_the_closure", "given_no_route", "alarms_missed", "recoveries_missed")


def measure_mishaps(count: int, seed: int) -> dict[str, int]:
    """In real time, about 20 s each, and on Linux. Every kind comes before any comes again."""
    rng = random.Random(seed)
    names = [name for _ in range(count) for name in rng.sample(_MISHAPS, len(_MISHAPS))][:count]
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder), table_lifetime_s=10) as rig:
        soak = _Soak(rig, seed)
        rig.start()
        rig.close_road(366 * 86_400)  # past the longest step, which would rightly end it
        soak.drive_until(lambda: (route := rig.drive()[0]) and MIDDLE not in route)
        soak.tally.clear()
        for name in names:
            soak.suffer(name)
        sent = rig.vehicles
        soak.drive_until(lambda: rig.stored()[-1] >= sent)
        stored = Counter(rig.stored())
    lost = set(range(1, sent + 1)) - stored.keys()
    return {name: soak.tally[name] for name in (*_MISHAPS, *_FAILURES)} | {
        "uplinks_sent": sent,
        "flushed_and_lost": len(lost - soak.excused),
        "unflushed_and_lost": len(lost & soak.excused),
        "doubled": sum(times > 1 for times in stored.values()),
    }
