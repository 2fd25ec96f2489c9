"""Which links, lanes and movements a car may use."""

import re

from fingerpost_central.files.tablefile import Row
from fingerpost_central.network.gmns.folder import Folder, number, text

_CARS = ("all", "auto", "autos", "car", "cars", "sov", "drive", "motor_vehicle", "passenger", "c")
_NOT_ROADS = re.compile(
    r"walk|foot|pedestrian|bike|bicycle|cycle|\bpath|trail|steps|stairs|rail|tram|busway|transit"
)


class Uses:
    def __init__(self, folder: Folder) -> None:
        groups = {
            row.text("use_group").lower(): _uses_in(row.text("uses"))
            for row in folder.rows("use_group")
        }
        self._cars = set(_CARS)
        while more := {name for name, uses in groups.items() if uses & self._cars} - self._cars:
            self._cars |= more

    def open_to_cars(self, row: Row) -> bool:
        """Where no uses are listed, a link's kind and its lanes tell."""
        if uses := _uses_in(text(row, "allowed_uses")):
            return bool(uses & self._cars)
        kind = text(row, "facility_type").lower()
        return not _NOT_ROADS.search(kind) and (number(row, "lanes", 1) > 0 or "connector" in kind)


def _uses_in(cell: str) -> set[str]:
    return set(re.findall(r"[\w+]+", cell.lower()))
