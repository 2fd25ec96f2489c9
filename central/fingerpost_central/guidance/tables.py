"""Writing the parts of every beacon's table. `fingerpost_protocol.table` reads them."""

import struct
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fingerpost_central.guidance.parts import in_parts
from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.strategy import Advice, Choice
from fingerpost_central.guidance.trees import Seconds, Trees
from fingerpost_central.network.model import Ints, link_number
from fingerpost_protocol import table

_UNITS = np.array([table.time_units(code) for code in range(table.NO_TIME)], dtype=float)
# The nearest time byte for each number of half units, and after them the one for no route.
_CODES = np.append(
    np.searchsorted(_UNITS[1:] + _UNITS[:-1], np.arange(2 * _UNITS[-1] + 1), side="right"),
    table.NO_TIME,
).astype(np.uint8)
_UNITS_S = np.array([1, 2, 4, 8, 16])
_Stamp = tuple[int, int, int, int]  # slow part's id, made, lifetime, spin


def slow_parts(routes: Routes, stored: Sequence[Trees], choice: Choice) -> list[bytes]:
    coverage = routes.coverage
    numbers = coverage.targets[:, : coverage.links] + link_number(0)
    keys = np.concatenate([numbers, coverage.zone_firsts | table.ZONE_KEY], axis=1)
    columns = np.stack([(keys >> shift).astype(np.uint8) for shift in (0, 8, 16)], axis=1)
    parts = _parts(table.SLOW, routes, Advice(stored, [choice]), [(0, 0, 0, 1)] * len(keys))
    return [part + column.tobytes() for part, column in zip(parts, columns, strict=True)]


def fast_parts(
    routes: Routes, advice: Advice, slow_ids: Sequence[int], made: float, lifetime_s: int
) -> list[bytes]:
    """Of the beacons whose advice is revised.

    With one spin everywhere, a vehicle makes the same choice at every beacon.
    """
    ids = slow_ids if advice.revised is None else [slow_ids[at] for at in advice.revised.tolist()]
    stamps = [
        (slow_id, int(made), lifetime_s, 1 + slow_id % (table.DRAWS - 1) * advice.independent)
        for slow_id in ids
    ]
    return _parts(table.FAST, routes, advice, stamps)


def _parts(kind: int, routes: Routes, advice: Advice, stamps: Sequence[_Stamp]) -> list[bytes]:
    trees, choices, roots = advice.live, advice.choices, routes.coverage.roots
    beacons, entries = shape = routes.coverage.targets.shape
    due = np.arange(beacons) if advice.revised is None else advice.revised
    sizes = (table.FORMAT, kind, len(trees), len(choices), entries)  # the start of a `Header`
    trees_at, parts = 3 * len(choices) - 1, [b""] * len(due)
    whole = np.maximum(sum(choice.weight for choice in choices), 1e-12)
    bounds = [np.round(255 * w / whole) for w in accumulate(c.weight for c in choices[:-1])]
    manoeuvres = np.append(routes.network.turns.manoeuvre, [0, table.GAP, 0]).astype(np.uint8) << 5

    def write(some: slice) -> None:
        def rows(values: ArrayLike) -> NDArray[Any]:
            return np.broadcast_to(values, shape)[due[some]]

        seconds = np.stack([rows(choice.seconds) for choice in choices], axis=1, dtype=np.float32)
        columns = np.empty((len(seconds), trees_at + 2 * len(trees), entries), dtype=np.uint8)
        unit_s, columns[:, 1 : 2 * len(choices) : 2] = _time_bytes(seconds)
        for index, choice in enumerate(choices):
            columns[:, 2 * index] = rows(choice.tree)
        for index, bound in enumerate(bounds, 2 * len(choices)):
            columns[:, index] = rows(bound)
        for index, tree in enumerate(trees):
            parent = rows(tree.parent).astype(np.uint16) & table.NO_PARENT
            columns[:, trees_at + 2 * index] = parent  # its low byte
            columns[:, trees_at + 2 * index + 1] = parent >> 8 | manoeuvres.take(rows(tree.turn))
        headed = zip(roots[due[some]].tolist(), stamps[some], unit_s.tolist(), columns, strict=True)
        parts[some] = [
            struct.pack(table.HEADER, *sizes, root, *stamp, unit) + body.tobytes()
            for root, stamp, unit, body in headed
        ]

    in_parts(len(due), write)
    return parts


def _time_bytes(seconds: Seconds) -> tuple[Ints, NDArray[np.uint8]]:
    """Each beacon's unit, and its times in that. `seconds` is by beacon, choice and entry."""
    reachable = np.isfinite(seconds)
    longest_s = np.where(reachable, seconds, 0).max(axis=(1, 2))
    unit_s = _UNITS_S[np.searchsorted(_UNITS_S[:-1] * _UNITS[-1], longest_s)]
    halves = np.minimum(seconds * (2 / unit_s[:, None, None]).astype(np.float32), len(_CODES) - 2)
    return unit_s, _CODES.take(np.where(reachable, halves, -1).astype(np.intp))
