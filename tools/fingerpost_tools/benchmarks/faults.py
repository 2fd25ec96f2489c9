"""Uplinks through a bad line, with both ends restarting, checked against what the vehicles sent."""

import random
from collections import Counter, deque
from pathlib import Path

from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_firmware.beacon.role import Beacon
from fingerpost_protocol import ir
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.emulator.wire import Faults

_BEACONS = 4
_VEHICLE_EVERY_S = 15.0  # at each beacon; the worst line carries little more
_RESET_EVERY_S = 600.0
_UNFLUSHED_S = 30.0
_ERASE_S = 0.1


def measure_faults(
    uplinks: int, bit_errors: float, seed: int = 0, database: Path | None = None
) -> dict[str, float]:
    """A power cut comes at any moment. By the log's promise it may lose only the last 30 s."""
    scheduler, rng = Scheduler(1e9), random.Random(seed)
    site = plan_site(make_town(), _BEACONS)
    faults = Faults(bit_errors=bit_errors, bursts=0.02, echo=True)
    system = System(
        scheduler, site, seed=seed, database=database, line_faults=faults, erase_s=_ERASE_S
    )
    boards = list(system.roadside.boards.values())
    passed: dict[EmulatedBoard, deque[tuple[float, int]]] = {b: deque(maxlen=8) for b in boards}
    excused: set[int] = set()
    sent: list[int] = []
    events: Counter[str] = Counter()

    def drive_by() -> None:
        for board in boards:
            if len(sent) < uplinks and scheduler.now >= board.stalled_until:
                sent.append(len(sent) + 1)
                passed[board].append((scheduler.now, sent[-1]))
                trip = (rng.randint(1, _BEACONS), 1, rng.randrange(3000))  # keeps tables changing
                board.ir.deliver(ir.Uplink(sent[-1], 1, 0, 0, 1, *trip).encode(), scheduler.now)

    def strike(board: EmulatedBoard, whom: str, tries: int = 600) -> None:
        """Reset one end, in the middle of a transfer if one comes within two minutes."""
        receiving = isinstance(board.role, Beacon) and board.role.tables.receiving()
        if tries and not receiving:
            scheduler.at(scheduler.now + 0.2, strike, board, whom, tries - 1)
            return
        events.update([f"{whom}_resets", *["resets_in_mid_transfer"] * receiving])
        if whom == "central":
            system.central.start()
        else:
            board.power_on()
            excused.update(v for at, v in passed[board] if scheduler.now - at < _UNFLUSHED_S)

    def mischief() -> None:
        if len(sent) < uplinks:
            board = rng.choice(boards)
            scheduler.at(scheduler.now + rng.uniform(0, 60), strike, board, "board")
            scheduler.at(scheduler.now + rng.uniform(0, _RESET_EVERY_S), strike, board, "central")

    system.central.start()
    scheduler.every(_VEHICLE_EVERY_S, drive_by)
    scheduler.every(_RESET_EVERY_S, mischief)
    scheduler.run_while(lambda: len(sent) < uplinks, 1e9, 60)
    scheduler.run_until(scheduler.now + _RESET_EVERY_S)
    converged = system.drain(36_000) and scheduler.run_while(
        lambda: any(
            b.tables.age_s(b.station.clock.now_ms) == ir.NOT_KNOWN for b in system.beacons()
        ),
        3600,
    )
    stored = Counter(v for (v,) in system.store.database.execute("SELECT vehicle FROM uplinks"))
    system.store.close()
    return {
        "uplinks_sent": len(sent),
        "stored_once": sum(stored[vehicle] == 1 for vehicle in sent),
        "lost": sum(stored[vehicle] == 0 for vehicle in sent if vehicle not in excused),
        "unflushed_and_lost": sum(stored[vehicle] == 0 for vehicle in excused),
        "doubled": sum(times > 1 for times in stored.values()),
        "converged": converged,
        "simulated_hours": round((scheduler.now - 1e9) / 3600, 1),
        **events,
    }
