"""Units of length, time and speed, as files spell them."""

import re
from collections.abc import Iterable

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
SECONDS = {"min": 60.0, "s": 1.0, "h": 3600.0}
METRES_A_SECOND = {"km/h": 1 / 3.6, "mph": 0.44704, "m/s": 1.0}

_SPELLINGS = {
    "m": "m|meters?|metres?",
    "km": "kms?|kilometers?|kilometres?",
    "ft": "ft|feet|foot",
    "mi": "mi|miles?",
    "min": "mins?|minutes?",
    "s": "s|secs?|seconds?",
    "h": "h|hrs?|hours?",
    "km/h": "km ?/ ?hr?|km?p?h|kilomet(er|re)s?( per |/)hour",
    "mph": "mph|mi/hr?|miles?( per |/)hour",
    "m/s": "m/s|mps|met(er|re)s?( per |/)second",
}


def unit_named(word: str, units: Iterable[str]) -> str | None:
    return next((u for u in units if re.fullmatch(_SPELLINGS[u], word, re.IGNORECASE)), None)
