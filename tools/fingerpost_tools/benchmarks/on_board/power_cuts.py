"""Cut the power before, and in the middle of, every erase and program that a busy beacon makes."""

import json

from fingerpost_firmware.runtime import log
from fingerpost_protocol import ir, messages
from fingerpost_tools.benchmarks.on_board.disk import Disk, formatted, torn
from fingerpost_tools.benchmarks.on_board.rig import Rig, given


class Trial:
    def __init__(self) -> None:
        self.disk = formatted()
        self.rig = Rig(self.disk.mount("/live"))
        self.tables = [0]  # the ids that the board may wake up with
        self.flushed: set[int] = set()
        self.cursors: dict[bytes, int] = {}
        self.stored: list[int] = []
        self.driven = 0
        self.figures = {"cuts": 0, "bad_tables": 0, "lost": 0, "doubled": 0, "faults": 0}

    def run(self) -> None:
        self.disk.before_change = self.cut
        self.rig.connect()
        self.update("slow")
        for vehicles in (5, 20, 90, 60, 3):  # new files, appends, and a file that fills up
            self.traffic(vehicles)
        self.rig.collect(self.cursors, self.stored, 4)
        self.update("other")
        self.rig = Rig(self.rig.flash)
        self.rig.connect()
        self.traffic(10)
        self.rig.collect(self.cursors, self.stored)

    def update(self, name: str) -> None:
        update = given(name)
        self.tables.append(int.from_bytes(update[5:9], "little"))
        self.tables = [self.rig.send(update)[messages.TABLES].slow]

    def traffic(self, vehicles: int) -> None:
        for _ in range(vehicles):
            self.driven += 1
            self.rig.drive(self.driven, 1)
            self.rig.wait(260)
        self.rig.wait(log.FLUSH_AFTER_MS)
        self.flushed = set(range(1, self.driven + 1))

    def cut(self, block: int, contents: bytes) -> None:
        old = self.disk.blocks[block]
        for left in (old, torn(old, contents)):
            blocks = list(self.disk.blocks)
            blocks[block] = left
            self.wake(Rig(Disk(blocks).mount("/cut")))

    def wake(self, rig: Rig) -> None:
        reply, figures = rig.connect(), self.figures
        table_id = reply[messages.TABLES].slow
        stored = list(self.stored)
        rig.collect(dict(self.cursors), stored)
        answers = rig.drive(0, 100).status == (ir.ROUTE if table_id else ir.NO_TABLE)
        figures["cuts"] += 1
        figures["bad_tables"] += table_id not in self.tables or not answers
        figures["lost"] += len(self.flushed - set(stored))
        figures["doubled"] += len(stored) - len(set(stored))
        figures["faults"] += reply[messages.HEALTH][messages.HEALTH_FIELDS.index("faults")]


def main() -> None:
    trial = Trial()
    trial.run()
    trial.figures["uplinks"] = len(trial.stored)
    print(json.dumps(trial.figures))
