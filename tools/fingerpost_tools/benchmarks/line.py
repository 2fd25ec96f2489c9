"""The size of a routine update, and the time to refresh a full line."""

import random
import statistics
import zlib

from fingerpost_central.field.line import Line
from fingerpost_central.field.remote import RemoteBoard
from fingerpost_central.field.updates import pack_update
from fingerpost_central.model.orders import BeaconUpdate, Orders
from fingerpost_central.network.model import Network
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.roles.beacon import BeaconDialogue
from fingerpost_central.site.keys import new_keys
from fingerpost_central.site.model import BOARDS_A_LINE
from fingerpost_protocol import ir
from fingerpost_tools.benchmarks.tables import Tables
from fingerpost_tools.emulator.central import LineDriver
from fingerpost_tools.emulator.roadside import Roadside
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Faults

_CYCLES = 10
_CYCLE_S = 60.0
_UPLINK_EVERY_S = 10.0  # at each beacon: 1,200 vehicles an hour, 30% equipped


def measure_line(network: Network, spread: float) -> dict[str, float]:
    """32 beacons at 9600 bps, 600 destinations and 8 trees each, while their logs are collected."""
    site, scheduler, rng = plan_site(network, BOARDS_A_LINE), Scheduler(1e9), random.Random(0)
    keys = new_keys(site.beacons)
    roadside = Roadside(scheduler, site, keys, rng, line_faults=Faults(echo=True))
    line = Line("bench", 9600, [RemoteBoard(BeaconDialogue(b), key) for b, key in keys.items()])
    LineDriver(scheduler, line, roadside.lines[0])
    tables = {board: Tables(network, link, seed=board) for board, link in site.beacons.items()}

    def collect() -> None:
        line.committed(line.take_reports(), scheduler.now)

    def drive_by() -> None:
        for board in roadside.boards.values():
            board.ir.deliver(ir.Uplink(rng.getrandbits(32), 1).encode(), scheduler.now)

    scheduler.every(0.1, collect)
    scheduler.every(_UPLINK_EVERY_S, drive_by)
    held: dict[int, bytes] = {}
    seconds, sizes, undiffed = [], [], []
    for _ in range(_CYCLES + 1):
        start = scheduler.now
        for board, source in tables.items():
            fast = source.fast(start, spread)
            line.follow(Orders(start, updates={board: BeaconUpdate(source.slow, fast)}))
            if board in held:
                sizes.append(len(pack_update(fast, held[board])))
                undiffed.append(len(zlib.compress(fast, 9)))
            held[board] = fast
        scheduler.run_while(lambda: not all(s.table_current for s in line.statuses()), 3600, 0.1)
        seconds.append(scheduler.now - start)
        scheduler.run_until(start + _CYCLE_S)
    start = scheduler.now
    for board, fast in held.items():
        update = BeaconUpdate(tables[board].slow, fast, lag_s=1, made_s=int(start))
        line.follow(Orders(start, updates={board: update}))
    scheduler.run_while(lambda: not all(s.table_current for s in line.statuses()), 3600, 0.1)
    return {
        "update_bytes": round(statistics.fmean(sizes)),
        "largest_update_bytes": max(sizes),
        "deflated_without_delta_bytes": round(statistics.fmean(undiffed)),
        "refresh_seconds": round(statistics.fmean(seconds[1:]), 1),
        "slowest_refresh_seconds": round(max(seconds[1:]), 1),
        "renewal_seconds": round(scheduler.now - start, 1),
        "first_load_seconds": round(seconds[0], 1),
    }
