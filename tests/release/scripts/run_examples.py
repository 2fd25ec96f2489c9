"""Run examples as they are written, but give their simulations only a few trips.

The town's own demand would take half a minute, and would show nothing more about the interface.
"""

import runpy
import sys
from functools import partial
from pathlib import Path

import fingerpost

demand = Path("few-trips.csv")
demand.write_text("from_link,to_link,trips,end\nA2-B2,C2-D2,20,30\n")
fingerpost.simulate = partial(fingerpost.simulate, demand=demand, drain_s=90)
for example in sys.argv[1:]:
    runpy.run_path(example, run_name="__main__")
