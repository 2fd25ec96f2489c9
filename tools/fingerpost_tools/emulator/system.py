"""A whole site in virtual time: beacons, lines, the central, and what vehicles meet of them."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from fingerpost_central.guidance.coverage import Destinations
from fingerpost_central.model.observations import BoardStatus
from fingerpost_central.site.model import Site
from fingerpost_central.store.database import Store
from fingerpost_firmware.beacon.role import Beacon
from fingerpost_firmware.runtime.role import Role
from fingerpost_firmware.signal.role import Signal
from fingerpost_protocol import plans, priority
from fingerpost_protocol.session import KEY_BYTES
from fingerpost_tools.devices.board_files import enrolment, identity_files
from fingerpost_tools.emulator.attached import Attached
from fingerpost_tools.emulator.central import EmulatedCentral
from fingerpost_tools.emulator.roadside import Roadside
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.unit import Unit
from fingerpost_tools.emulator.wire import Faults

ZONE_M = 3.5
LAST_POLLS_S = 90.0  # in which every board that answers is polled, and its records are stored

_LONGEST_DWELL_S, _SIGNAL_DWELL_S = 1.0, 0.25
_FASTEST_MPS = 40.0  # some networks have links of next to no time
_Waiting = tuple[Unit, float, Callable[[Unit], None]]


class System:
    def __init__(
        self,
        scheduler: Scheduler,
        site: Site,
        *,
        seed: int | None = 0,
        database: Path | None = None,
        line_faults: Faults | None = None,
        ir_faults: Faults | None = None,
        erase_s: float = 0.0,
        detector_error: float = 0.0,
    ) -> None:
        """A detector misses `detector_error` of the vehicles, and makes up as many."""
        self._detector_error = detector_error
        self.scheduler = scheduler
        self.site = site
        self.beacon_on = {link: board for board, link in site.beacons.items()}
        self.uplinks_sent = 0  # passes, as counted by the vehicles' firmware
        self._rng = rng = random.Random(seed)
        self.attached: list[Attached] = []
        self.keys = {board: rng.randbytes(KEY_BYTES) for board in site.boards}
        self.store = Store.for_site(site, database)
        self.roadside = Roadside(
            scheduler,
            site,
            self.keys,
            rng,
            line_faults=line_faults,
            ir_faults=ir_faults,
            erase_s=erase_s,
        )
        for junction in self.roadside.junctions.values():
            junction.make_errors(detector_error, seed)
        self.central = EmulatedCentral(
            scheduler, site, self.keys, self.store, self.roadside.lines, rng, database
        )
        self._destinations = Destinations(site.network, site.settings.destinations)
        self._waiting: dict[int, list[_Waiting]] = defaultdict(list)
        self._board_of = {entry.signal: board for board, entry in site.signals.items()}
        self._enrolled = 0
        self._busy: set[Unit] = set()

    def attach(self, real: Attached) -> None:
        """Put a real board in the place of the emulated one, before the central starts."""
        self.attached.append(real)
        self.keys[real.id] = real.key
        self.roadside.boards[real.id].replace_role(real.stand_in)

    def beacons(self) -> list[Beacon]:
        """The firmware of each beacon that has power."""
        return [b.role for b in self.roadside.boards.values() if isinstance(b.role, Beacon)]

    def commission(self, most_s: float = 900.0) -> bool:
        """Start the central, and run until every beacon has live data and every signal a plan."""

        def ready(role: Role | None) -> bool:
            if isinstance(role, Beacon):
                return bool(role.tables.table and role.tables.table.fast)
            if isinstance(role, Attached):
                return any(status.table_current for status in self._statuses_of([role]))
            return not isinstance(role, Signal) or role.mode() == plans.CENTRAL

        self.central.start()
        boards = self.roadside.boards.values()
        return self.scheduler.run_while(lambda: not all(ready(b.role) for b in boards), most_s)

    def drain(self, most_s: float = 900.0) -> bool:
        """Run until the central has every record logged so far."""
        self.scheduler.run_while(lambda: self._busy, most_s)
        now, boards = self.scheduler.now, self.roadside.boards.items()
        logs = {at: b.role.station.log for at, b in boards if isinstance(b.role, Beacon)}
        ends = {board: log.end() for board, log in logs.items()}

        def waiting() -> bool:
            """A board hears that its records are stored only at its next poll."""
            controller = self.central.controller
            statuses = controller.statuses() if controller else []
            stored = {status.board for status in statuses if status.logged_until > now}
            unheard = (b for b, log in logs.items() if log.backlog() > log.end() - ends[b])
            return not stored.issuperset(unheard)

        self.scheduler.run_while(
            lambda: any(s.up and s.logged_until < now for s in self._statuses_of(self.attached)),
            most_s,
        )
        return self.scheduler.run_while(waiting, most_s)

    def _statuses_of(self, real: Iterable[Attached]) -> list[BoardStatus]:
        """Only the central can tell how a real board is."""
        ids, controller = {board.id for board in real}, self.central.controller
        return [s for s in controller.statuses() if s.board in ids] if ids and controller else []

    def equip(self, destination: int) -> Unit:
        return Unit(self.scheduler, self._destinations.code(destination), self._rng)

    def enrol(self, heads: Iterable[tuple[str, int]], rank: int = priority.BUS) -> Unit:
        """A unit for a vehicle whose line passes these heads of these signals."""
        self._enrolled += 1
        junctions = self.roadside.junctions
        layouts = {self._board_of[name]: junctions[name].layout for name in junctions}
        needed = [(self._board_of[name], head) for name, head in heads if name in junctions]
        keys = enrolment(self.roadside.fleet_key, self._enrolled % 0xFFFF, rank, layouts, needed)
        return Unit(self.scheduler, (1, 0), self._rng, identity_files(more_keys=keys))

    def pass_signal(self, unit: Unit, signal: str) -> None:
        """Drive `unit` under one of a signal's IR heads."""
        if signal in self._board_of:
            self._join(self._board_of[signal], (unit, _SIGNAL_DWELL_S, lambda _: None))

    def pass_beacon(
        self, unit: Unit, link: int, speed: float, on_answer: Callable[[Unit], None]
    ) -> None:
        """Drive `unit` under the beacon of `link`, if it has one. Vehicles go under in turn."""
        if (board := self.beacon_on.get(link)) is not None:
            dwell_s = min(ZONE_M / min(max(speed, 0.1), _FASTEST_MPS), _LONGEST_DWELL_S)
            self._join(board, (unit, dwell_s, on_answer))

    def sense(self, link: int, lane: int, present: bool, after_s: float = 0.0) -> None:
        """An edge at the detector in `lane` of `link`, if it has a beacon."""
        if (board_id := self.beacon_on.get(link)) is not None:
            board = self.roadside.boards[board_id]
            channel = lane % len(board.detectors)
            if present and self._detector_error:
                if self._rng.random() < self._detector_error:
                    board.sense(channel, True, after_s - 0.2)
                    board.sense(channel, False, after_s - 0.1)
                if self._rng.random() < self._detector_error:
                    return
            board.sense(channel, present, after_s)

    def _join(self, board: int, entry: _Waiting) -> None:
        if entry[0] not in self._busy:
            self._busy.add(entry[0])
            self._waiting[board].append(entry)
            if len(self._waiting[board]) == 1:
                self._admit(board)

    def _admit(self, board: int) -> None:
        unit, dwell_s, _ = self._waiting[board][0]
        on_leave = partial(self._left, board, unit.trip.passes)
        unit.enter(self.roadside.zones[board], dwell_s, on_leave)

    def _left(self, board: int, passes: int, answered: bool) -> None:
        waiting = self._waiting[board]
        unit, _, on_answer = waiting.pop(0)
        self._busy.remove(unit)
        self.uplinks_sent += unit.trip.passes - passes
        if waiting:
            self._admit(board)
        if answered:
            on_answer(unit)
