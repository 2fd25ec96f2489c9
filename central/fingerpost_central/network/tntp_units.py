"""TNTP states no units, and its cities differ. This works them out and says what it concluded."""

import re
from pathlib import Path

import numpy as np

from fingerpost_central.errors import InputError
from fingerpost_central.network.model import Floats

_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
_SECONDS = {"min": 60.0, "s": 1.0, "h": 3600.0}
_SPELLINGS = {
    "m": "m|meters?|metres?",
    "km": "km|kilometers?|kilometres?",
    "ft": "ft|feet",
    "mi": "mi|miles?",
    "min": "mins?|minutes?",
    "s": "s|secs?|seconds?",
    "h": "h|hrs?|hours?",
}
_PLAUSIBLE_KMH = (8.0, 115.0)  # for the median link
_TOWN_KMH = 45.0
_LONGEST_IN_MILES = 25  # a median length above this is in metres


def link_units(
    path: Path, metadata: dict[str, str], header: str, length: Floats, time: Floats
) -> tuple[float, float, list[str]]:
    """Metres in a unit of length, seconds in a unit of time, and notes on any guess."""
    length_unit = _stated(path, metadata, "LENGTH UNIT", header, "length", _METRES)
    time_unit = _stated(path, metadata, "TIME UNIT", header, "time|fftt", _SECONDS)
    usable = (length > 0) & (time > 0) & np.isfinite(time)
    if (length_unit and time_unit) or not usable.any():
        return _METRES[length_unit or "mi"], _SECONDS[time_unit or "min"], []

    pace = float(np.median(length[usable] / time[usable]))
    in_metres = np.median(length[usable]) > _LONGEST_IN_MILES
    likely = [("mi", "min"), ("km", "min"), ("km", "s"), ("km", "h"), ("mi", "h"), ("mi", "s")]
    if in_metres or length_unit in ("m", "ft"):
        likely = [("m", "min"), ("m", "s"), ("m", "h")]
    candidates = [(length_unit or first, time_unit or second) for first, second in likely]
    cure = "To settle it, put <LENGTH UNIT> and <TIME UNIT> lines in the file."
    for first, second in candidates:
        kmh = 3.6 * pace * _METRES[first] / _SECONDS[second]
        if _PLAUSIBLE_KMH[0] <= kmh <= _PLAUSIBLE_KMH[1]:
            note = f"Lengths look like {first} and times like {second} ({kmh:.0f} km/h). {cure}"
            return _METRES[first], _SECONDS[second], [note]
    first, second = candidates[0]
    if time_unit or not in_metres:
        kmh = 3.6 * pace * _METRES[first] / _SECONDS[second]
        note = f"Read in {first} and {second}, which gives an unlikely {kmh:.3g} km/h. {cure}"
        return _METRES[first], _SECONDS[second], [note]
    seconds = float(f"{3.6 * pace * _METRES[first] / _TOWN_KMH:.1g}")
    note = f"Lengths look like {first}, and times like units of {seconds:g} s. {cure}"
    return _METRES[first], seconds, [note]


def _stated(
    path: Path,
    metadata: dict[str, str],
    tag: str,
    header: str,
    column: str,
    units: dict[str, float],
) -> str | None:
    in_header = re.search(rf"(?:{column})\s*[(\[]\s*(\w+)\s*[)\]]", header, re.IGNORECASE)
    word = metadata.get(tag, in_header[1] if in_header else "")
    for unit in units:
        if re.fullmatch(_SPELLINGS[unit], word, re.IGNORECASE):
            return unit
    if tag in metadata:
        raise InputError(f"{path}: <{tag}> is {word!r}. Write one of {', '.join(units)}.")
    return None
