"""TNTP states no units, and its cities differ. This works them out and says what it concluded."""

import re
from pathlib import Path

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Floats
from fingerpost_central.network.units import METRES, SECONDS, unit_named

_PLAUSIBLE_KMH = (8.0, 115.0)  # for the median link
_FASTEST_SHORT_KMH, _SHORT_M = 80.0, 200  # where the median link is that short
_TOWN_KMH = 45.0
_LONGEST_IN_MILES = 25  # a median length above this is in metres


def link_units(
    path: Path, metadata: dict[str, str], header: str, length: Floats, time: Floats
) -> tuple[float, float, list[str]]:
    """Metres in a unit of length, seconds in a unit of time, and notes on any guess."""
    length_unit = _stated_unit(path, metadata, "LENGTH UNIT", header, "length", METRES)
    time_unit = _stated_unit(path, metadata, "TIME UNIT", header, "time|fftt", SECONDS)
    usable = (length > 0) & (time > 0) & np.isfinite(time)
    if (length_unit and time_unit) or not usable.any():
        return METRES[length_unit or "mi"], SECONDS[time_unit or "min"], []

    pace = float(np.median(length[usable] / time[usable]))
    in_metres = np.median(length[usable]) > _LONGEST_IN_MILES
    likely = [("mi", "min"), ("km", "min"), ("km", "s"), ("km", "h"), ("mi", "h"), ("mi", "s")]
    if in_metres or length_unit in ("m", "ft"):
        likely = [("m", "min"), ("m", "s"), ("m", "h")]
    candidates = [(length_unit or first, time_unit or second) for first, second in likely]
    cure = "To settle it, put <LENGTH UNIT> and <TIME UNIT> lines in the file."
    for first, second in candidates:
        kmh = 3.6 * pace * METRES[first] / SECONDS[second]
        short = np.median(length[usable]) * METRES[first] < _SHORT_M
        if _PLAUSIBLE_KMH[0] <= kmh <= (_FASTEST_SHORT_KMH if short else _PLAUSIBLE_KMH[1]):
            note = f"Lengths look like {first} and times like {second} ({kmh:.0f} km/h). {cure}"
            return METRES[first], SECONDS[second], [note]
    first, second = candidates[0]
    if time_unit or not in_metres:
        kmh = 3.6 * pace * METRES[first] / SECONDS[second]
        note = f"Read in {first} and {second}, which gives an unlikely {kmh:.3g} km/h. {cure}"
        return METRES[first], SECONDS[second], [note]
    seconds = float(f"{3.6 * pace * METRES[first] / _TOWN_KMH:.1g}")
    note = f"Lengths look like {first}, and times like units of {seconds:g} s. {cure}"
    return METRES[first], seconds, [note]


def _stated_unit(
    path: Path,
    metadata: dict[str, str],
    tag: str,
    header: str,
    column: str,
    units: dict[str, float],
) -> str | None:
    in_header = re.search(rf"(?:{column})\s*[(\[]\s*(\w+)\s*[)\]]", header, re.IGNORECASE)
    word = metadata.get(tag, in_header[1] if in_header else "")
    if unit := unit_named(word, units):
        return unit
    if tag in metadata:
        raise InputError(f"{path}: <{tag}> is {word!r}. Write one of {', '.join(units)}.")
    return None
