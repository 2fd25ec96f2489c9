"""Days of running with everything going wrong at random, checked against what the boards logged."""

import gc
import random
import sys
import tempfile
from pathlib import Path

import numpy as np

from fingerpost_central.forecast.history import DAY_S
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_firmware.beacon.role import Beacon
from fingerpost_firmware.runtime.log import FLUSH_AFTER_MS
from fingerpost_protocol import ir
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.emulator.wire import Faults
from fingerpost_tools.simulation.scenario import START

KEEP_DAYS = 2

_BEACONS = 6
_VEHICLE_EVERY_S = 5.0  # at one of them
_TROUBLE_EVERY_S = 1800.0
_LONGEST_S = 1200.0  # of a cut or a stop
_UNFLUSHED_S = FLUSH_AFTER_MS / 1000 + 2


class _Soak:
    def __init__(self, days: float, seed: int, database: Path) -> None:
        self.scheduler, self._rng = Scheduler(START), random.Random(seed)
        site = plan_site(make_town(3), _BEACONS).with_settings(keep_days=KEEP_DAYS, cycle_s=300)
        faults = Faults(bit_errors=1e-4, bursts=0.01, echo=True)
        self.system = System(
            self.scheduler, site, seed=seed, database=database, line_faults=faults, erase_s=0.1
        )
        most = int(days * DAY_S / _VEHICLE_EVERY_S) + 2
        self.stored, self.beacon = np.zeros((2, most), dtype=np.int32)  # by vehicle
        self.sent_at, self.excused = np.zeros(most), np.zeros(most, dtype=bool)
        self.sent = self._last_row = 0
        self.troubles = dict.fromkeys(("power_cuts", "line_cuts", "central_stops"), 0)
        self._end = START + days * DAY_S
        self.system.central.start()
        self.scheduler.every(_VEHICLE_EVERY_S, self._drive_by)
        self.scheduler.every(_TROUBLE_EVERY_S, self._make_trouble)

    def tally(self) -> None:
        """Count the rows that are new, before retention deletes them."""
        query = "SELECT rowid, vehicle FROM uplinks WHERE rowid > ? ORDER BY rowid"
        for row, vehicle in self.system.store.database.execute(query, (self._last_row,)):
            self.stored[vehicle] += 1
            self._last_row = row

    def _drive_by(self) -> None:
        number, now = self._rng.randint(1, _BEACONS), self.scheduler.now
        board = self.system.roadside.boards[number]
        if now < self._end and isinstance(board.role, Beacon) and now >= board.stalled_until:
            self.beacon[self.sent], self.sent_at[self.sent] = number, now
            board.ir.deliver(ir.Uplink(self.sent, self._rng.randint(1, 24)).encode(), now)
            self.sent += 1

    def _make_trouble(self) -> None:
        rng, at, system = self._rng, self.scheduler.at, self.system
        begin = self.scheduler.now + rng.uniform(0, _TROUBLE_EVERY_S - _LONGEST_S)
        if begin + _LONGEST_S > self._end:
            return
        for kind in rng.sample(list(self.troubles), rng.randint(1, 2)):
            self.troubles[kind] += 1
            start = begin + rng.uniform(0, 60)
            end = start + rng.uniform(0, _LONGEST_S - 60)
            if kind == "power_cuts":
                number = rng.randint(1, _BEACONS)
                at(start, self._cut_power, number, system.roadside.boards[number])
                at(end, system.roadside.boards[number].power_on)
            elif kind == "line_cuts":
                at(start, setattr, system.roadside.lines[0], "cut", True)
                at(end, setattr, system.roadside.lines[0], "cut", False)
            else:
                at(start, system.central.stop)
                at(end, system.central.start)

    def _cut_power(self, number: int, board: EmulatedBoard) -> None:
        """What it logged too lately to have flushed may be lost."""
        self.excused |= (self.beacon == number) & (self.sent_at > self.scheduler.now - _UNFLUSHED_S)
        board.power_off()


def measure_soak(days: int, seed: int, day_s: float = DAY_S) -> dict[str, object]:
    """Memory is CPython's count of live blocks, which leaves out what the allocator holds back."""
    blocks, database_mb = [], []
    with tempfile.TemporaryDirectory() as folder:
        soak = _Soak(days * day_s / DAY_S, seed, Path(folder, "soak.db"))
        database = soak.system.store.database
        database.execute("PRAGMA synchronous = OFF")  # the machine itself does not fail here
        for day in range(1, days + 1):
            soak.scheduler.run_until(START + day * day_s)
            soak.tally()
            gc.collect()
            blocks.append(sys.getallocatedblocks())
            pages, size = (
                database.execute(f"PRAGMA page_{n}").fetchone()[0] for n in ("count", "size")
            )
            database_mb.append(round(pages * size / 1e6, 2))
        soak.system.drain(3600)
        soak.tally()
        soak.system.store.close()
    stored, excused = soak.stored[: soak.sent], soak.excused[: soak.sent]
    return soak.troubles | {
        "uplinks_sent": soak.sent,
        "flushed_and_lost": int(((stored == 0) & ~excused).sum()),
        "unflushed_and_lost": int(((stored == 0) & excused).sum()),
        "doubled": int((stored > 1).sum()),
        "live_blocks_by_day": blocks,
        "database_mb_by_day": database_mb,
    }
