"""Ticks wrapping, and uptime, record numbers and session counters passing 2**30."""

import json
import sys

from fingerpost_firmware.runtime.flash import Flash
from fingerpost_firmware.runtime.log import Log
from fingerpost_protocol import ir, messages, records
from fingerpost_tools.benchmarks.on_board.rig import EPOCH_S, Rig, given

_EDGE = 1 << 30


def main() -> None:
    flash = Flash("trial")
    rig = Rig(flash, _EDGE - 45_000)
    run = rig.connect()[messages.RUN].token
    rig.beacon.station.log = Log(flash, run, _EDGE - 50)
    rig.beacon.station.clock.now_ms = _EDGE - 70_000
    rig.central.counter = _EDGE - 5
    rig.ask({messages.CLOCK: EPOCH_S * 1000})
    rig.send(given("slow"))
    rig.send(given("fast"))
    rig.collect({}, [])

    sent = [0xFFFFFFFF - 7 * vehicle for vehicle in range(120)]
    ages = []
    for vehicle in sent:  # one a second, on the loop for 200 ms; the log goes to flash meanwhile
        rig.wait(800)
        ages.append(rig.drive(vehicle, 100).age_s)
        rig.detectors[0].edge(True, rig.ticks)
        rig.wait(200)
        rig.detectors[0].edge(False, rig.ticks)

    batch, counts = rig.ask({messages.WANT: 1})[messages.RECORDS], []
    cursors = {run: batch.first}
    segment = b"".join(
        [flash.load(name)[17:] for name in sorted(flash.names()) if name[:3] == "log"]
    )
    for at in range(0, len(segment), records.SIZE):
        if segment[at] == records.COUNTS.number:
            counts.append(records.read_counts(segment, at))
    stored: list[int] = []
    dropped = rig.collect(cursors, stored)
    rig.wait(3_600_000)
    figures = {
        "small_int_bits": 31 if sys.maxsize < 1 << 32 else 63,
        "each_stored_once": stored == sent and not dropped,
        "ages_count_up": ages == list(range(120)),
        "first_count": counts[0],
        "last_record": cursors[run],
        "last_counter": rig.central.counter,
        "uptime_ms": rig.ask({messages.CLOCK: 0})[messages.RUN].uptime_ms,
        "expired": rig.drive(1, 100).age_s == ir.NOT_KNOWN,
    }
    print(json.dumps(figures))
