"""A GMNS set's coordinate system and units: what its config says, checked against its geometry."""

import math
from collections.abc import Iterable

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.frame import Frame, could_be_degrees
from fingerpost_central.network.gmns.folder import Folder, key
from fingerpost_central.network.model import Floats
from fingerpost_central.network.units import METRES, METRES_A_SECOND, unit_named

_FITS = (0.7, 1.2)  # a link as drawn over its length: drawings cut corners
_PLAUSIBLE_M = (3.0, 30_000.0)  # for the median link
_LONGEST_IN_DEGREES = 0.3


class Config:
    def __init__(self, folder: Folder) -> None:
        self._notes = folder.notes
        self._row = next(folder.rows("config"), None)

    def get(self, column: str) -> str:
        return key(self._row, column) if self._row else ""

    def degrees(self, points: Floats, drawn: Floats) -> Floats | None:
        """The points as longitude and latitude, if that can be told. `drawn` are links' lengths."""
        if not np.isfinite(points).any():
            return None
        if crs := self.get("crs"):
            try:
                lonlat = Frame(f"EPSG:{crs}" if crs.isdigit() else crs).to_lonlat(points)
                placed = could_be_degrees(lonlat) and (np.isnan(lonlat) == np.isnan(points)).all()
                projected = not np.allclose(lonlat, points, atol=0.1, equal_nan=True)
                if placed and not (projected and could_be_degrees(points) and _degree_sized(drawn)):
                    return lonlat
                self._notes.append(f"The coordinates do not fit the config's crs, {crs}.")
            except InputError as error:
                self._notes.append(f"config.csv: {error}")
        for order, words in ((1, "longitude and latitude"), (-1, "latitude and longitude")):
            if could_be_degrees(points[:, ::order]) and _degree_sized(drawn):
                self._notes.append(f"x and y look like {words}. If not, give a crs in config.csv.")
                return points[:, ::order]
        return None

    def length_unit(self, length: Floats, drawn: Floats, *, in_metres: bool) -> str:
        """`in_metres` is whether `drawn` is known to be."""
        stated = self._unit("long_length", METRES)
        usable = (length > 0) & (drawn > 0)
        ratio = float(np.median(drawn[usable] / length[usable])) if usable.any() else math.nan
        if not (length > 0).any():
            return stated or "m"
        if in_metres and usable.any():
            fitting = [u for u in METRES if _FITS[0] <= ratio / METRES[u] <= _FITS[1]]
            nearest = min(METRES, key=lambda unit: abs(math.log(ratio / METRES[unit])))
            unit = fitting[0] if fitting else stated or nearest
            why = f"the median link is drawn {ratio / METRES[unit]:.2f} times as long as that"
            doubt = not fitting
        else:
            median = float(np.median(length[length > 0]))
            unit, doubt = self._by_size(stated, median, ratio), False
            why = f"the median link is then {median * METRES[unit]:,.0f} m"
        if doubt or unit != stated:
            said = f"config.csv says {self.get('long_length')}" if stated else "no unit is given"
            self._notes.append(f"Lengths are read in {unit} ({said}): {why}.")
        return unit

    def speed_unit(self, length_unit: str) -> str:
        if stated := self._unit("speed", METRES_A_SECOND):
            return stated
        unit = "mph" if length_unit in ("mi", "ft") else "km/h"
        self._notes.append(f"Speeds are read in {unit}. To change that, set speed in config.csv.")
        return unit

    def _by_size(self, stated: str | None, median: float, ratio: float) -> str:
        """With coordinates in an unknown unit, which is most likely metres or feet."""
        imperial = self._unit("speed", METRES_A_SECOND) == "mph"
        usual = ["mi", "ft", "km", "m"] if imperial else ["km", "m", "mi", "ft"]
        fitting = [
            unit
            for per_unit in ("m", "ft")[:: -1 if imperial else 1]
            for unit in usual
            if _FITS[0] <= ratio * METRES[per_unit] / METRES[unit] <= _FITS[1]
        ]
        for unit in (stated, self._unit("short_length", METRES), *fitting, *usual):
            if unit and _PLAUSIBLE_M[0] <= median * METRES[unit] <= _PLAUSIBLE_M[1]:
                return unit
        return stated or "m"

    def _unit(self, column: str, units: Iterable[str]) -> str | None:
        word = self.get(column)
        unit = unit_named(word, units)
        if self._row and word and not unit:
            raise self._row.error(f"{column} is {word!r}. Write one of {', '.join(units)}.")
        return unit


def _degree_sized(drawn: Floats) -> bool:
    return bool((drawn > 0).any() and np.median(drawn[drawn > 0]) < _LONGEST_IN_DEGREES)
