"""Print the names that the release checks by itself, and that its command tree does not show.

Only the release runs this. It never changes, so its private modules are safe to import.
"""

# Ruff would sort these by whether today's code still has them.
# isort: skip_file
import json

from fingerpost_central.forecast.prediction import METHODS
from fingerpost_tools.papers.headlines import EXPERIMENTS
from fingerpost_tools.flash.pins import NAMES
from fingerpost_tools.simulation.options import GUIDANCE, SIGNALS

names = {
    "guidance": GUIDANCE,
    "signals": SIGNALS,
    "methods": METHODS,
    "papers": EXPERIMENTS,
    "pins": NAMES,
}
print(json.dumps({kind: list(known) for kind, known in names.items()}))
