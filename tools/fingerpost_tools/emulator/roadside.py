"""A site's emulated boards and lines, for a central in virtual time or one behind real ports."""

import random
from collections.abc import Callable, Mapping
from typing import Any

from fingerpost_central.signals.planner import layouts_of
from fingerpost_central.site.keys import FLEET
from fingerpost_central.site.model import Site
from fingerpost_firmware.beacon.role import Beacon
from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.config import Config
from fingerpost_firmware.runtime.role import Role
from fingerpost_firmware.sign.role import Sign
from fingerpost_firmware.signal.role import Signal
from fingerpost_protocol.records import CHANNELS
from fingerpost_protocol.session import KEY_BYTES
from fingerpost_tools.devices.board_files import identity_files
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.display import Display
from fingerpost_tools.emulator.junction import EmulatedJunction
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Faults, Wire

IR_BAUD = 115_200


class Roadside:
    """A beacon has a detector in each of its link's first four lanes, and a signal has all."""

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
        self.zones: dict[int, Wire] = {}  # the air under each beacon and signal
        self.junctions: dict[str, EmulatedJunction] = {}
        self.displays: dict[int, Display] = {}
        self.fleet_key = keys.get(FLEET) or rng.randbytes(KEY_BYTES)
        layouts = layouts_of(site)

        def fit(
            board: int, role: Callable[[Board, Config], Role], channels: int, **more: Any
        ) -> None:
            region, salt = site.settings.region, rng.randbytes(16).hex()
            files = identity_files(keys[board], id=board, region=region, salt=salt, **more)
            self.boards[board] = made = EmulatedBoard(
                scheduler, role, files, rng, channels=channels, erase_s=erase_s
            )
            self.zones[board] = Wire(scheduler, IR_BAUD, ir_faults, rng)
            self.zones[board].attach(made.ir.tap)
            self.lines[-1].attach(made.line.tap)

        for line in site.settings.lines:
            self.lines.append(Wire(scheduler, line.baud, line_faults, rng))
            for beacon in line.beacons:
                lanes = int(site.network.links.lanes[site.beacons[beacon.id]])
                fit(beacon.id, Beacon, min(lanes, CHANNELS))
            for entry in line.signals:
                layout, fleet = layouts[entry.id], {"fleet": self.fleet_key.hex()}
                channels = 2 * len(layout.junction.lanes)
                junction = layout.provision(site.settings.revoked)
                fit(entry.id, Signal, channels, junction=junction, more_keys=fleet)
                board, zone = self.boards[entry.id], self.zones[entry.id]
                self.junctions[entry.signal] = EmulatedJunction(layout, board, zone)
            for sign in line.signs:
                fit(sign.id, Sign, 0)
                self.displays[sign.id] = Display(self.zones[sign.id])
        for board in self.boards.values():
            board.power_on()
