"""The time that an upgrade takes on one line at 9600 bps, in virtual time."""

import random
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from fingerpost_central.field.line import Line
from fingerpost_central.model.upgrade import State, UpgradeOrder, UpgradeProgress
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.operations.rollout import Rollout
from fingerpost_central.site.keys import FLEET, new_keys, successor
from fingerpost_central.site.model import BOARDS_A_LINE, Site
from fingerpost_central.store.database import Store
from fingerpost_firmware.beacon.role import Beacon
from fingerpost_protocol import ir
from fingerpost_tools.devices.bundle import altered, make_bundle
from fingerpost_tools.devices.identities import in_site
from fingerpost_tools.devices.release import make_order
from fingerpost_tools.emulator.central import EmulatedCentral
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.upgradable import UpgradableBoard
from fingerpost_tools.emulator.wire import Faults, Wire

_UPLINK_EVERY_S = 10.0  # at each beacon


def small_fix(role: str, board: str = "pico") -> dict[str, bytes]:
    """A line more in the role, and a new version."""
    bundle = make_bundle(role, board)
    fixed = altered(bundle, f"fingerpost_firmware.{role}.role", "_MENDED = True")
    numbered = altered(bundle, "fingerpost_firmware", "VERSION += '+1'")
    return fixed | {name: data for name, data in numbered.items() if data != bundle.code[name]}


def whole_bundle(role: str, board: str = "pico") -> dict[str, bytes]:
    """MicroPython reads no further than a module's end, so a byte after it changes nothing else."""
    return {name: data + b"\0" for name, data in make_bundle(role, board).code.items()}


class UpgradeSite:
    """A site whose boards take upgrades, with the real controller on its lines."""

    def __init__(
        self, site: Site, folder: Path, faults: Faults | None = None, **settings: object
    ) -> None:
        self.site, self.scheduler, rng = site, Scheduler(1e9), random.Random(0)
        self.keys = new_keys([FLEET, *site.boards, *map(successor, site.boards)])
        self.boards: dict[int, UpgradableBoard] = {}
        self.wires = [Wire(self.scheduler, x.baud, faults, rng) for x in site.settings.lines]
        for wire, line in zip(self.wires, site.settings.lines, strict=True):
            for entry in line.entries:
                identity = in_site(site, entry.id, self.keys)
                self.boards[entry.id] = board = UpgradableBoard(
                    self.scheduler,
                    make_bundle(entry.role, "pico"),
                    identity.files(identity.settings | settings),
                    folder / str(entry.id),
                    identity.channels,
                )
                wire.attach(board.line.tap)
                board.power_on()
        self.store = Store.for_site(site, None)
        self.central = EmulatedCentral(self.scheduler, site, self.keys, self.store, self.wires, rng)
        self.central.start()
        self.progress: UpgradeProgress | None = None
        self._rollout: Rollout | None = None

    @property
    def lines(self) -> list[Line]:
        return self.central.controller.field.lines if self.central.controller else []

    def order(self, code: Callable[[str], Mapping[str, bytes]] = small_fix) -> UpgradeOrder:
        bundles = {
            f"{role} pico": code(role) for role in {e.role for e in self.site.entries.values()}
        }
        return make_order(self.site, self.site.boards, bundles)

    def begin(self, order: UpgradeOrder) -> None:
        rows = self.progress.rows if self.progress and self.progress.order == order.id else None
        for line in self.lines if order.new_key else ():
            line.offer_keys({board: self.keys[successor(board)] for board in self.boards})
        self._rollout = Rollout(order, self.lines, self.keys, self.scheduler.now, rows)

    def run(
        self, until: Callable[[UpgradeProgress], object] = lambda _: False, stop: bool = False
    ) -> UpgradeProgress:
        """Until that holds, or the upgrade has finished."""
        assert self._rollout
        while True:
            self.progress = progress = self._rollout.step(self.scheduler.now, stop=stop)
            if progress.finished or until(progress):
                return progress
            self.scheduler.run_until(self.scheduler.now + 0.5)


def measure_upgrade() -> dict[str, float]:
    """From the order to the last board's keeping it, while tables and logs go on."""
    figures: dict[str, float] = {}
    for name, code in (("small_fix", small_fix), ("whole_bundle", whole_bundle)):
        for count in (1, BOARDS_A_LINE):
            with tempfile.TemporaryDirectory() as folder:
                found = _time(UpgradeSite(plan_site(make_town(), count), Path(folder)), code)
            figures |= {f"{name}_{count}_{what}": value for what, value in found.items()}
    return figures


def _time(rig: UpgradeSite, code: Callable[[str], Mapping[str, bytes]]) -> dict[str, float]:
    scheduler, rng = rig.scheduler, random.Random(0)
    live: list[bool] = []
    ends: list[float] = []  # as foretold

    def drive_by() -> None:
        for board in rig.boards.values():
            role = board.role
            age_s = role.tables.age_s(role.station.clock.now_ms) if isinstance(role, Beacon) else -1
            live.append(0 <= age_s < ir.NOT_KNOWN)
            trip = (rng.randint(1, len(rig.boards)), 1, rng.randrange(3000))  # changes the tables
            uplink = ir.Uplink(rng.getrandbits(32), 1, 0, 0, 1, *trip)
            board.ir.deliver(uplink.encode(), scheduler.now)

    scheduler.every(_UPLINK_EVERY_S, drive_by)
    scheduler.run_until(began := scheduler.now + 300)
    live.clear()
    rig.begin(rig.order(code))
    done = rig.run(lambda progress: ends.append(progress.time + progress.left_s))
    if {row.state for row in done.rows.values()} != {State.UPGRADED}:
        raise RuntimeError(done.words())
    return {
        "bytes": max(row.size for row in done.rows.values()),
        "seconds": round(done.time - began),
        "foretold_seconds": round(ends[len(ends) // 4] - began),
        "live_percent": round(100 * sum(live) / len(live), 1),
    }
