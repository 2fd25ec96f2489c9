"""Many passes, with polls and updates between them, under a capped heap."""

import gc
import json

from fingerpost_firmware.runtime.flash import Flash
from fingerpost_protocol import ir, messages
from fingerpost_tools.benchmarks.on_board.rig import EPOCH_S, Rig, given


def main(passes: int) -> None:
    rig = Rig(Flash("trial"))
    rig.connect()
    rig.send(given("slow"))
    updates = given("fast"), given("next")
    cursors: dict[bytes, int] = {}
    routed, logged, heap = 0, 0, []
    for vehicle in range(passes):
        if vehicle % 60 == 0:
            rig.ask({messages.CLOCK: EPOCH_S * 1000})  # keeps the same two parts fresh
            rig.send(updates[vehicle // 60 % 2])
        routed += rig.drive(vehicle * 2654435761 & 0xFFFFFFFF, 1 + vehicle % 100).status == ir.ROUTE
        rig.wait(1000)
        if vehicle % 20 == 19:
            vehicles: list[int] = []
            rig.collect(cursors, vehicles)
            logged += len(vehicles)
        if vehicle + 1 in (passes // 10, passes):
            gc.collect()
            heap.append(gc.mem_alloc())
    print(json.dumps({"routed": routed, "logged": logged, "heap_growth_bytes": heap[1] - heap[0]}))
