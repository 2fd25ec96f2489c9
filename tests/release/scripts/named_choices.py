"""Print the names that the release checks by itself, and that its command tree does not show.

Only releases run this. They never change, so their private modules are safe to import.
"""

# Ruff would sort these by whether today's code still has them.
# isort: skip_file
import json

from fingerpost_central.forecast.prediction import METHODS
from fingerpost_tools.simulation.options import GUIDANCE, SIGNALS

try:
    from fingerpost_tools.benchmarks.papers.headlines import EXPERIMENTS
    from fingerpost_tools.devices.pins import NAMES
except ImportError:
    from fingerpost_tools.papers.headlines import EXPERIMENTS
    from fingerpost_tools.flash.pins import NAMES

names = {
    "guidance": GUIDANCE,
    "signals": SIGNALS,
    "methods": METHODS,
    "papers": EXPERIMENTS,
    "pins": NAMES,
}
print(json.dumps({kind: list(known) for kind, known in names.items()}))
