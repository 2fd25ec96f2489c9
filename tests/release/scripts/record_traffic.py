"""Fill a site's database with the last few minutes' traffic, without waiting that long.

Only releases run this. They never change, so their private modules are safe to import.
"""

# Ruff would sort these by whether today's code still has them.
# isort: skip_file
import contextlib
import sys
import time
from pathlib import Path

from fingerpost_central.site.files import SiteFiles
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand.generator import Generator
from fingerpost_tools.simulation.drivers import Fleet
from fingerpost_tools.simulation.queue.traffic import QueueTraffic

files = SiteFiles.at(Path(sys.argv[1]))
site, scheduler = files.load(), Scheduler(time.time() - 540)
system = System(scheduler, site, database=files.database)
with contextlib.closing(system.store):
    system.commission()
    traffic = QueueTraffic(site.network, scheduler, system, Fleet(1, 0), RouteChoice(site.network))
    traffic.add(Generator(site.network, 0).trips(0, 300, 0.5))
    scheduler.run_until(traffic.start + 420)
    system.drain()
