"""An emulated board that takes upgrades: its flash is a folder, and it starts as main.py does.

Its files are really replaced, but CPython runs this release's source whichever folder they name.
"""

import json
import random
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fingerpost_firmware.boot.trial import Trial
from fingerpost_firmware.runtime import loop
from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.config import CODE_FILE, Config
from fingerpost_firmware.runtime.flash import Flash
from fingerpost_firmware.runtime.role import Role
from fingerpost_tools.devices.bundle import Bundle
from fingerpost_tools.devices.catalogue import role_class
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.scheduler import Scheduler

_START_S = 1.5  # as a Pico takes


class UpgradableBoard(EmulatedBoard):
    def __init__(
        self,
        scheduler: Scheduler,
        bundle: Bundle,
        identity: dict[str, bytes],
        folder: Path,
        channels: int = 0,
    ) -> None:
        super().__init__(scheduler, self._make, identity, random.Random(), channels=channels)
        for name, data in bundle.files(identity).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        self.folder, self.kind = folder, bundle.kind
        self.flash = Flash((folder / loop.DATA_FOLDER).as_posix())  # type: ignore[assignment]
        self.on_trial: Callable[[], None] = lambda: None  # told of each start on trial
        self.guard: Trial | None = None
        self._bundle = bundle
        scheduler.every(1, lambda: self.guard.tick() if self.role and self.guard else None)

    def power_on(self) -> None:
        self.trial, self.guard, self.code = {}, None, self._bundle.folder
        if {"trial", "tried"}.intersection(self.flash.names()):
            self.guard = _Guard(self)
            self.guard.begin(watchdog=False)
        if CODE_FILE in self.flash.names():
            self.code = json.loads(self.flash.load(CODE_FILE))["folder"]
        super().power_on()
        if self.trial:
            self.on_trial()

    def reset(self) -> None:
        if self.role:
            self.power_off()
            self.scheduler.at(self.scheduler.now + _START_S, self.power_on)

    def _make(self, board: Board, config: Config) -> Role:
        """The role, with the part of the main loop that sees to an upgrade."""
        role: Any = role_class(self._bundle.role)(board, config)
        own_step = role.step

        def step() -> int:
            wait_ms: int = own_step()
            if self.trial or role.station.updater:
                wait_ms = min(wait_ms, loop.tend_upgrade(board, role), 1000)
            return wait_ms if self.role is role else 60_000

        role.step = step
        return role  # type: ignore[no-any-return]


class _Guard(Trial):
    def __init__(self, board: UpgradableBoard) -> None:
        super().__init__(board.flash.folder.rstrip("/"), board.trial)
        self._board = board

    def start_clock(self, watchdog: bool) -> None:
        pass

    def reset(self) -> None:
        self._board.reset()
