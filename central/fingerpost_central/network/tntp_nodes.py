"""Where a TNTP network's nodes are, from a file beside it."""

import json
import math
import re
from pathlib import Path

import numpy as np

from fingerpost_central.files import textfile
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.frame import Frame, could_be_degrees
from fingerpost_central.network.model import Floats, Ints

_NAME = re.compile(r"(.*?)[_ .-]?(nodes?|coord\w*?)(.*)\.(tntp|txt|dat|csv|geojson)(\.gz|\.bz2)?")
_METRES_A_DEGREE = 20_000  # at the very least


def positions(path: Path, numbers: Ints) -> Floats:
    """In the node file's own units; NaN where it has none, or there is no such file."""
    known: dict[int, tuple[float, float]] = {}
    if file := _node_file(path):
        text = textfile.decode(textfile.read_bytes(file), file, lenient=True)
        known = _geojson(file, text) if text.lstrip().startswith("{") else _rows(file, text)
    return np.array([known.get(node, (math.nan, math.nan)) for node in numbers.tolist()])


def to_metres(xy: Floats, start: Ints, end: Ints, length_m: Floats) -> tuple[Floats, Frame | None]:
    """Coordinates come in degrees, feet or miles, unmarked: the links' lengths give the scale."""
    apart = np.hypot(*(xy[start] - xy[end]).T)
    usable = (apart > 0) & (length_m > 0)
    if not usable.any():
        return xy, None
    scale = float(np.median(length_m[usable] / apart[usable]))
    if scale > _METRES_A_DEGREE and could_be_degrees(xy):
        frame = Frame.around(xy)
        return frame.to_xy(xy), frame
    return xy * scale, None


def _node_file(path: Path) -> Path | None:
    """One that is named for the same place, and of several, the likest."""
    name = path.name.lower()
    place = re.sub(r"[_ .-]?(net(work)?(?![a-z])|\.).*", "", name)
    found = [
        (match[3] not in name, match[4] == "geojson", file)
        for file in path.parent.iterdir()
        if (match := _NAME.fullmatch(file.name.lower()))
        and match[1] == place
        and "conversion" not in match[3]
        and file != path
    ]
    return min(found)[2] if found else None


def _rows(file: Path, text: str) -> dict[int, tuple[float, float]]:
    known = {}
    for number, line in enumerate(text.split("\n"), 1):
        fields = line.replace(";", " ").split()
        fields = [f.replace(",", ".") for f in fields] if len(fields) > 2 else line.split(",")
        if fields[0].strip().isdecimal():
            try:
                known[int(fields[0])] = (float(fields[1]), float(fields[2].rstrip("; \t")))
            except (ValueError, IndexError):
                raise InputError(
                    f"{file}, line {number}: write a node as its number, x and y."
                ) from None
    return known


def _geojson(file: Path, text: str) -> dict[int, tuple[float, float]]:
    try:
        return {
            int(feature["properties"]["id"]): (float(x), float(y))
            for feature in json.loads(text)["features"]
            for x, y in [feature["geometry"]["coordinates"][:2]]
        }
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{file}: write each node as a Point with an id, or move it.") from None
