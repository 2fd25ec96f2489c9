"""A site's emulated boards and lines, for a central in virtual time or one behind real ports."""

import random
from collections.abc import Mapping
from typing import Any

from fingerpost_central.signals.planner import layouts_of
from fingerpost_central.site.keys import FLEET
from fingerpost_central.site.model import Site
from fingerpost_protocol.records import CHANNELS
from fingerpost_protocol.session import KEY_BYTES
from fingerpost_tools.devices.board_files import identity_files
from fingerpost_tools.devices.catalogue import role_class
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
        self.fleet_key = keys.get(FLEET) or rng.randbytes(KEY_BYTES)
        layouts = layouts_of(site)

        for line in site.settings.lines:
            self.lines.append(Wire(scheduler, line.baud, line_faults, rng))
            for entry in line.entries:
                board, channels, more = entry.id, 0, dict[str, Any]()
                if board in site.beacons:
                    channels = min(int(site.network.links.lanes[site.beacons[board]]), CHANNELS)
                elif layout := layouts.get(board):
                    channels = 2 * len(layout.junction.lanes)
                    more["junction"] = layout.provision(site.settings.revoked)
                    more["more_keys"] = {"fleet": self.fleet_key.hex()}
                region, salt = site.settings.region, rng.randbytes(16).hex()
                files = identity_files(keys[board], id=board, region=region, salt=salt, **more)
                self.boards[board] = made = EmulatedBoard(
                    scheduler,
                    role_class(entry.role),
                    files,
                    rng,
                    channels=channels,
                    erase_s=erase_s,
                )
                self.zones[board] = Wire(scheduler, IR_BAUD, ir_faults, rng)
                self.zones[board].attach(made.ir.tap)
                self.lines[-1].attach(made.line.tap)
        self.junctions = {
            layout.signal.id: EmulatedJunction(layout, self.boards[board], self.zones[board])
            for board, layout in layouts.items()
        }
        self.displays = {board: Display(self.zones[board]) for board in site.signs}
        for made in self.boards.values():
            made.power_on()
