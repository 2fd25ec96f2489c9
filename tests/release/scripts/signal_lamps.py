"""Run a signal board of whichever code is on the path, and print what its lamps show.

The arguments are a network and a signal. Traffic is on two lanes only, so that stages are skipped.
"""

import json
import random
import sys

from fingerpost_central.network.reading import read_network
from fingerpost_central.signals.layout import Layout
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.scheduler import Scheduler

try:
    from fingerpost_tools.identity import identity_files

    from fingerpost_firmware.signal import Signal
except ImportError:
    from fingerpost_firmware.signal.role import Signal
    from fingerpost_tools.devices.board_files import identity_files

network = read_network(sys.argv[1])
layout = Layout(network, next(signal for signal in network.signals if signal.id == sys.argv[2]))
rules, scheduler, shown = layout.junction, Scheduler(0), []
steps = [[stage, rules.stage_min_s[stage], 30] for stage in range(len(rules.stages))]
values = layout.values | {"plan": [0, 0, 0, 0, steps]}
files = identity_files(bytes(32), None, values, id=1)
board = EmulatedBoard(scheduler, Signal, files, random.Random(0), channels=2 * len(rules.lanes))
board.on_lamps = lambda lamps: shown.append((scheduler.now, layout.state(*lamps[1:])))
board.power_on()
for second in range(0, 900, 9):
    scheduler.run_until(second)
    for lane in (0, len(layout.lanes) // 4):
        board.sense(lane, second % 2 == 0)
    board.run()
print(json.dumps({"shown": shown, "values": layout.values}))
