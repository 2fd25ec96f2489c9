"""Writing the parts of every beacon's table. `fingerpost_protocol.table` reads them."""

import struct
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from fingerpost_central.guidance.routes import Routes, Seconds, Trees
from fingerpost_central.guidance.strategy import Advice, Choice
from fingerpost_central.network.model import Ints, link_number
from fingerpost_protocol import table

_UNITS = np.array([table.time_units(code) for code in range(table.NO_TIME)], dtype=float)
# The nearest time byte for each number of half units, and after them the one for no route.
_CODES = np.append(
    np.searchsorted(_UNITS[1:] + _UNITS[:-1], np.arange(2 * _UNITS[-1] + 1), side="right"),
    table.NO_TIME,
).astype(np.uint8)
_UNITS_S = np.array([1, 2, 4, 8, 16])
_AT_ONCE = 64  # beacons, so that their times stay in the processor's cache
_Stamp = tuple[int, int, int, int]  # slow part's id, made, lifetime, spin


def slow_parts(routes: Routes, stored: Sequence[Trees], choice: Choice) -> list[bytes]:
    coverage = routes.coverage
    numbers = coverage.targets[:, : coverage.links] + link_number(0)
    keys = np.concatenate([numbers, coverage.zone_firsts | table.ZONE_KEY], axis=1)
    columns = np.stack([keys, keys >> 8, keys >> 16], axis=1).astype(np.uint8)
    parts = _parts(table.SLOW, routes, Advice(stored, [choice]), [(0, 0, 0, 1)] * len(keys))
    return [part + column.tobytes() for part, column in zip(parts, columns, strict=True)]


def fast_parts(
    routes: Routes, advice: Advice, slow_ids: Sequence[int], made: float, lifetime_s: int
) -> list[bytes]:
    """With one spin everywhere, a vehicle makes the same choice at every beacon."""
    stamps = [
        (slow_id, int(made), lifetime_s, 1 + slow_id % (table.DRAWS - 1) * advice.independent)
        for slow_id in slow_ids
    ]
    return _parts(table.FAST, routes, advice, stamps)


def _parts(kind: int, routes: Routes, advice: Advice, stamps: Iterable[_Stamp]) -> list[bytes]:
    trees, choices = advice.live, advice.choices
    beacons, entries = shape = routes.coverage.targets.shape
    trees_at = 3 * len(choices) - 1
    columns = np.empty((beacons, trees_at + 2 * len(trees), entries), dtype=np.uint8)
    unit_s = np.empty(beacons, dtype=np.int64)
    for first in range(0, beacons, _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        seconds = np.stack([choice.seconds[some] for choice in choices], axis=1, dtype=np.float32)
        unit_s[some], columns[some, 1 : 2 * len(choices) : 2] = _time_bytes(seconds)
    total: np.ndarray | float = 0.0
    whole = np.maximum(sum(choice.weight for choice in choices), 1e-12)
    for index, choice in enumerate(choices):
        columns[:, 2 * index] = choice.tree
        if index < len(choices) - 1:
            total = total + choice.weight
            columns[:, 2 * len(choices) + index] = np.round(255 * total / whole)
    manoeuvres = np.append(routes.network.turns.manoeuvre, [0, table.GAP, 0]).astype(np.uint8) << 5
    for index, tree in enumerate(trees):
        parent = np.broadcast_to(tree.parent.astype(np.uint16) & table.NO_PARENT, shape)
        columns[:, trees_at + 2 * index] = parent  # its low byte
        columns[:, trees_at + 2 * index + 1] = parent >> 8 | manoeuvres.take(tree.turn)
    sizes = (table.FORMAT, kind, len(trees), len(choices), entries)  # the start of a `Header`
    rows = zip(routes.coverage.roots.tolist(), stamps, unit_s.tolist(), columns, strict=True)
    return [
        struct.pack(table.HEADER, *sizes, root, *stamp, unit) + body.tobytes()
        for root, stamp, unit, body in rows
    ]


def _time_bytes(seconds: Seconds) -> tuple[Ints, NDArray[np.uint8]]:
    """Each beacon's unit, and its times in that. `seconds` is by beacon, choice and entry."""
    reachable = np.isfinite(seconds)
    longest_s = np.where(reachable, seconds, 0).max(axis=(1, 2))
    unit_s = _UNITS_S[np.searchsorted(_UNITS_S[:-1] * _UNITS[-1], longest_s)]
    halves = np.minimum(seconds * (2 / unit_s[:, None, None]).astype(np.float32), len(_CODES) - 2)
    return unit_s, _CODES.take(np.where(reachable, halves, -1).astype(np.intp))
