"""Count flash erases of a busy beacon with its line up, with it down, and in an IR flood."""

import json

from fingerpost_tools.benchmarks.on_board.disk import formatted
from fingerpost_tools.benchmarks.on_board.rig import Rig, given

_DAY_MS = 86_400_000
_POLL_MS = 20_000


def _erases(days: float, vehicle_every_ms: int, line_up: bool) -> dict[str, float]:
    """With the line up: a poll every 20 s, a routine update a minute, a new slow part a day."""
    disk = formatted()
    rig = Rig(disk.mount("/live"))
    rig.connect()
    disk.erases = [0] * len(disk.erases)
    cursors: dict[bytes, int] = {}
    for vehicle, now_ms in enumerate(range(0, int(days * _DAY_MS), vehicle_every_ms)):
        if now_ms % _DAY_MS == 0 and (line_up or not now_ms):
            rig.send(given("other" if now_ms // _DAY_MS % 2 else "slow"))
        if line_up and now_ms % (3 * _POLL_MS) == 0:
            rig.send(given("other-fast" if now_ms // _DAY_MS % 2 else "fast"))
        if line_up and now_ms % _POLL_MS == 0:
            rig.collect(cursors, [])
        rig.drive(vehicle, 1)
        rig.wait(vehicle_every_ms)
    return {"a_day": sum(disk.erases) / days, "worst_block_a_day": max(disk.erases) / days}


def main(days: float) -> None:
    figures = {
        "line_up": _erases(days, 5000, True),
        "line_down": _erases(days, 5000, False),
        "flood": _erases(min(days, 1), 200, False),
    }
    print(json.dumps(figures))
