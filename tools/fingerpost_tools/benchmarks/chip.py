"""The beacon on an emulated RP2040: time to answer, heap, and the largest table."""

import contextlib
import random
import statistics
from collections.abc import Callable
from pathlib import Path

from fingerpost_central.field.line import Line
from fingerpost_central.field.remote import RemoteBoard
from fingerpost_central.field.updates import pack_update
from fingerpost_central.model.observations import Batch, BoardStatus
from fingerpost_central.model.orders import BeaconUpdate, Orders
from fingerpost_central.network.model import link_number
from fingerpost_central.network.town import make_town
from fingerpost_central.roles.beacon import BeaconDialogue
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_protocol import frames, ir, table
from fingerpost_tools.benchmarks.tables import Tables, town_for
from fingerpost_tools.devices.board_files import identity_files
from fingerpost_tools.devices.bundle import make_bundle
from fingerpost_tools.devices.sniff import describe_downlink
from fingerpost_tools.emulator.chip import Chip

ROUTE_LINKS = 50

_KEY = bytes(range(32))
_EPOCH = 1e9
_STEP_S = 0.002
_FAST_BAUD = 115_200  # where only memory is measured
_FREE_HEAP = 170_000
_SIZES = (table.MAX_ENTRIES, 6000, 4000, 3000, 2000, 1000)

# Runs the beacon as main.py does, but notes the heap whenever an update is at its fullest.
_HEAP_WATCH = """
import gc
from fingerpost_protocol import update
peak, unpack = 0, update.unpack
def watched(*arguments):
    global peak
    for _ in unpack(*arguments):
        gc.collect()
        peak = max(peak, gc.mem_alloc())
        yield
update.unpack = watched
"""


class _Bench(contextlib.ExitStack):
    def __init__(self, uf2: Path, baud: int, before_start: str = "") -> None:
        super().__init__()
        self.chip = chip = self.enter_context(Chip(uf2, baud))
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
        for report in self.line.take_reports():
            if isinstance(report, Batch):
                self.line.committed(report, self.now())

    def load(self, tables: Tables, meanwhile: Callable[[], object] | None = None) -> bool:
        update = BeaconUpdate(tables.slow, tables.fast(self.now()), self.now())
        self.line.follow(Orders(self.now(), updates={1: update}))
        end = self.now() + 120
        while not (self.status().table_current or self.status().refusal or self.now() > end):
            (meanwhile or self.run)()
        return self.status().table_current

    def exchange_ms(self, link: int) -> float:
        """From the uplink's first byte to the answer's last, after a random pause."""
        for _ in range(self._rng.randrange(2, 7)):
            self.run(self._rng.uniform(_STEP_S / 4, _STEP_S))
        uplink, began = ir.Uplink(self._rng.getrandbits(32), link_number(link)), self.chip.now()
        self.chip.ir.write(uplink.encode())
        while not (bodies := self._decoder.feed(self.chip.ir.read())):
            if self.chip.now() > began + 1:
                raise TimeoutError("the beacon did not answer")
            self.run()
        answer = ir.decode_downlink(bodies[0])
        if not answer.echoes(uplink.vehicle) or len(answer.links()) != ROUTE_LINKS:
            raise RuntimeError(f"not the route that was to be timed: {describe_downlink(answer)}")
        return (self.chip.ir.sent_until - began) * 1000


def measure_answers(uf2: Path, updates: int = 2) -> dict[str, float]:
    """A 50-link route from a table of 600 destinations and 8 trees."""
    network = make_town(27)
    tree = Router(network, TravelTimes.free_flow(network)).tree(0)
    route = tree.route(int(tree.seconds.argmax()))[:ROUTE_LINKS]
    tables = Tables(network, 0, route=route)
    busy: list[float] = []
    rewriting: list[float] = []
    with _Bench(uf2, 9600) as bench:
        bench.load(tables)
        idle = [bench.exchange_ms(route[-1]) for _ in range(20 * updates)]
        for _ in range(updates):
            bench.load(tables, lambda: busy.append(bench.exchange_ms(route[-1])))
        other = Tables(network, 0, seed=1, route=route)
        bench.load(other, lambda: rewriting.append(bench.exchange_ms(route[-1])))
    return {
        "answer_ms": round(statistics.median(idle), 1),
        "slowest_answer_ms": round(max(idle), 1),
        "slowest_during_update_ms": round(max(busy), 1),
        "slowest_during_new_slow_part_ms": round(max(rewriting), 1),
        "exchanges": len(idle) + len(busy) + len(rewriting),
    }


def measure_heap(uf2: Path) -> dict[str, float]:
    network = town_for(600)
    with _Bench(uf2, _FAST_BAUD, _HEAP_WATCH) as bench:
        for seed in (0, 0, 0, 1, 1):  # routine updates, then a new slow part beside the old
            if not bench.load(Tables(network, 0, seed=seed)):
                raise RuntimeError(f"the table did not load: {bench.status().refusal}")
        return {"peak_heap_kb": round(int(bench.chip.execute("print(peak)")) / 1024, 1)}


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
