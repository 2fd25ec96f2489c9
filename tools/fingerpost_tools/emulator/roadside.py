"""A site's emulated beacons and lines, for a central in virtual time or one behind real ports."""

import random
from collections.abc import Mapping

from fingerpost_central.site.model import Site
from fingerpost_firmware.beacon import Beacon
from fingerpost_protocol.records import CHANNELS
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Faults, Wire
from fingerpost_tools.identity import identity_files

IR_BAUD = 115_200


class Roadside:
    """Each beacon has a detector in each of its link's first four lanes."""

    def __init__(
        self,
        scheduler: Scheduler,
        site: Site,
        keys: Mapping[int, bytes],
        rng: random.Random,
        *,
        line_faults: Faults | None = None,
        ir_faults: Faults | None = None,
        erase_s: float = 0.0,
    ) -> None:
        self.lines: list[Wire] = []
        self.boards: dict[int, EmulatedBoard] = {}
        self.zones: dict[int, Wire] = {}  # the air under each beacon
        for line in site.settings.lines:
            self.lines.append(wire := Wire(scheduler, line.baud, line_faults, rng))
            for beacon in line.beacons:
                files = identity_files(
                    keys[beacon.id],
                    id=beacon.id,
                    region=site.settings.region,
                    salt=rng.randbytes(16).hex(),
                )
                lanes = min(int(site.network.links.lanes[site.beacons[beacon.id]]), CHANNELS)
                board = EmulatedBoard(
                    scheduler, Beacon, files, rng, channels=lanes, erase_s=erase_s
                )
                self.boards[beacon.id] = board
                self.zones[beacon.id] = Wire(scheduler, IR_BAUD, ir_faults, rng)
                wire.attach(board.line.tap)
                self.zones[beacon.id].attach(board.ir.tap)
                board.power_on()
