"""The beacon on an emulated RP2040: time to answer, heap, and the largest table."""

import contextlib
import math
import random
import statistics
from collections.abc import Callable
from pathlib import Path

from fingerpost_central.field.line import Line
from fingerpost_central.field.remote import RemoteBoard
from fingerpost_central.field.updates import pack_update
from fingerpost_central.model.observations import BoardStatus
from fingerpost_central.model.orders import BeaconUpdate, Orders
from fingerpost_central.model.upgrade import UpgradeOrder
from fingerpost_central.network.model import link_number
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.rollout import Rollout
from fingerpost_central.roles.beacon import BeaconDialogue
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_firmware import VERSION
from fingerpost_protocol import frames, ir, table
from fingerpost_tools.benchmarks.tables import Tables, town_for
from fingerpost_tools.benchmarks.upgrade import small_fix
from fingerpost_tools.devices.board_files import identity_files
from fingerpost_tools.devices.bundle import make_bundle
from fingerpost_tools.devices.sniff import describe_downlink
from fingerpost_tools.emulator.chip import Chip

ROUTE_LINKS = 50

_KEY = bytes(range(32))
_EPOCH = 1e9
_STEP_S = 0.002
_FAST_BAUD = 115_200  # where only memory is measured
_ERASE_S = 0.045  # as is typical of a Pico's flash
_LOST_S = 0.2  # after which an uplink is sent again, since an erase can lose one
_FREE_HEAP = 170_000
_SIZES = (table.MAX_ENTRIES, 6000, 4000, 3000, 2000, 1000)

# These run before main.py starts the beacon, and note the heap at each slice of some work.
_WATCH = """
import gc
peak = 0
def look():
    global peak
    gc.collect()
    peak = max(peak, gc.mem_alloc())
"""
_UPDATE_WATCH = f"""{_WATCH}
from fingerpost_protocol import update
unpack = update.unpack
update.unpack = lambda *arguments: (look() for _ in unpack(*arguments))
"""
_UPGRADE_WATCH = f"""{_WATCH}
from fingerpost_firmware.runtime import loop
tend = loop.tend_upgrade
loop.tend_upgrade = lambda *arguments: tend(*arguments) or look() or 0
"""


class _Bench(contextlib.ExitStack):
    def __init__(self, uf2: Path, baud: int, before_start: str = "", erase_s: float = 0) -> None:
        super().__init__()
        self.chip = chip = self.enter_context(Chip(uf2, baud, erase_s=erase_s))
        bundle = make_bundle("beacon", "pico")
        files = bundle.files(identity_files(_KEY, id=1, line_baud=baud))
        files["main.py"] = files["main.py"].replace(
            b"\nmain()", f"\nsys.path.insert(0, {bundle.folder!r}){before_start}\nmain()".encode()
        )
        chip.store(files)
        self.line = Line("bench", baud, [RemoteBoard(BeaconDialogue(1), _KEY)])
        self._decoder = frames.Decoder()
        self._rng = random.Random(0)

    def now(self) -> float:
        return _EPOCH + self.chip.now()

    def status(self) -> BoardStatus:
        return self.line.statuses()[0]

    def run(self, seconds: float = _STEP_S) -> None:
        self.chip.line.write(self.line.transmit(self.now()))
        self.chip.run(seconds)
        self.line.receive(self.chip.line.read(), self.now())
        self.line.committed(self.line.take_reports(), self.now())

    def load(self, tables: Tables, meanwhile: Callable[[], object] | None = None) -> bool:
        update = BeaconUpdate(tables.slow, tables.fast(self.now()))
        self.line.follow(Orders(self.now(), updates={1: update}))
        end = self.now() + 120
        while not (self.status().table_current or self.status().refusal or self.now() > end):
            (meanwhile or self.run)()
        return self.status().table_current

    def upgrade(self, meanwhile: Callable[[], object] | None = None) -> None:
        """Send a small fix, and return when the board is about to restart with it."""
        order = UpgradeOrder(1, VERSION, {"beacon pico": small_fix("beacon")}, {1: "beacon"}, 0, {})
        rollout = Rollout(order, [self.line], {}, self.now())
        while not rollout.couriers[1].restarting:
            if (progress := rollout.step(self.now())).finished:
                raise RuntimeError(f"the upgrade ended so: {progress.rows[1]}")
            (meanwhile or self.run)()

    def peak_kb(self) -> float:
        return round(int(self.chip.execute("print(peak)")) / 1024, 1)

    def exchange_ms(self, link: int) -> float:
        """From the uplink's first byte to the answer's last, after a random pause."""
        for _ in range(self._rng.randrange(2, 7)):
            self.run(self._rng.uniform(_STEP_S / 4, _STEP_S))
        uplink, began = ir.Uplink(self._rng.getrandbits(32), link_number(link)), self.chip.now()
        asked = -math.inf
        while not (bodies := self._decoder.feed(self.chip.ir.read())):
            if self.chip.now() > began + 1:
                raise TimeoutError("the beacon did not answer")
            if self.chip.now() > asked + _LOST_S:
                asked = self.chip.now()
                self.chip.ir.write(uplink.encode())
            self.run()
        answer = ir.decode_downlink(bodies[0])
        if not answer.echoes(uplink.vehicle) or len(answer.links()) != ROUTE_LINKS:
            raise RuntimeError(f"not the route that was to be timed: {describe_downlink(answer)}")
        return (self.chip.ir.sent_until - began) * 1000


def _long_route(seed: int = 0) -> tuple[Tables, int]:
    """A table of 600 destinations and 8 trees, and the link that is 50 away in it."""
    network = make_town(27)
    tree = Router(network, TravelTimes.free_flow(network)).tree(0)
    route = tree.route(int(tree.seconds.argmax()))[:ROUTE_LINKS]
    return Tables(network, 0, seed=seed, route=route), route[-1]


def measure_answers(uf2: Path, updates: int = 2) -> dict[str, float]:
    tables, link = _long_route()
    busy: list[float] = []
    rewriting: list[float] = []
    with _Bench(uf2, 9600) as bench:
        bench.load(tables)
        idle = [bench.exchange_ms(link) for _ in range(20 * updates)]
        for _ in range(updates):
            bench.load(tables, lambda: busy.append(bench.exchange_ms(link)))
        other, _ = _long_route(seed=1)
        bench.load(other, lambda: rewriting.append(bench.exchange_ms(link)))
    return {
        "answer_ms": round(statistics.median(idle), 1),
        "slowest_answer_ms": round(max(idle), 1),
        "slowest_during_update_ms": round(max(busy), 1),
        "slowest_during_new_slow_part_ms": round(max(rewriting), 1),
        "exchanges": len(idle) + len(busy) + len(rewriting),
    }


def measure_heap(uf2: Path) -> dict[str, float]:
    network = town_for(600)
    with _Bench(uf2, _FAST_BAUD, _UPDATE_WATCH) as bench:
        for seed in (0, 0, 0, 1, 1):  # routine updates, then a new slow part beside the old
            if not bench.load(Tables(network, 0, seed=seed)):
                raise RuntimeError(f"the table did not load: {bench.status().refusal}")
        return {"peak_heap_kb": bench.peak_kb()}


def measure_upgrade(uf2: Path) -> dict[str, float]:
    """A small fix, beside a table of 600 destinations and 8 trees."""
    tables, link = _long_route()
    with _Bench(uf2, _FAST_BAUD, _UPGRADE_WATCH) as bench:
        for _ in range(3):
            bench.load(tables)
        bench.upgrade()
        figures = {"upgrade_heap_kb": bench.peak_kb()}
    times: list[float] = []
    with _Bench(uf2, 9600, erase_s=_ERASE_S) as bench:
        bench.load(tables)
        began = bench.now()
        bench.upgrade(lambda: times.append(bench.exchange_ms(link)))
        figures["upgrade_seconds_to_restart"] = round(bench.now() - began, 1)
    return figures | {
        "answer_during_upgrade_ms": round(statistics.median(times), 1),
        "slowest_during_upgrade_ms": round(max(times), 1),
        "over_60_ms_during_upgrade_percent": round(
            100 * statistics.fmean(t > 60 for t in times), 1
        ),
    }


def largest_table(uf2: Path, trees: int) -> int:
    """The most destinations, of a few round numbers, that load and then take two updates."""
    for size in _SIZES:
        tables = Tables(town_for(size), 0, size, trees)
        if len(tables.slow) + len(pack_update(tables.slow)) > _FREE_HEAP:
            continue  # hopeless, and minutes to find out
        with _Bench(uf2, _FAST_BAUD) as bench:
            if all(bench.load(tables) for _ in range(3)):
                return size
    return 0
