"""Writing the parts of a table. `fingerpost_protocol.table` reads them."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fingerpost_central.network.model import Floats, Ints, Network, link_number
from fingerpost_central.routing.trees import Tree
from fingerpost_protocol import table

Parents = NDArray[np.uint16]  # for each entry: its parent's entry, and the manoeuvre above bit 13

_UNITS = np.array([table.time_units(code) for code in range(table.NO_TIME)], dtype=float)
# The nearest time byte for each number of half units, and after them the one for no route.
_CODES = np.append(
    np.searchsorted(_UNITS[1:] + _UNITS[:-1], np.arange(2 * _UNITS[-1] + 1), side="right"),
    table.NO_TIME,
).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Coverage:
    """A beacon's entries: its links in order, then zone ranges, each aimed at a central link."""

    origin: int
    links: Ints
    zone_firsts: Ints
    zone_centres: Ints

    @cached_property
    def targets(self) -> Ints:
        return np.concatenate([self.links, self.zone_centres])

    @cached_property
    def root(self) -> int:
        return int(np.searchsorted(self.links, self.origin))

    def parents(self, network: Network, tree: Tree) -> Parents:
        """`tree` in terms of the entries. Where it leaves them, it is cut short with a gap."""
        if len(self.links) == len(tree.parent):  # every link is its own entry
            manoeuvre = network.manoeuvre_into(tree.parent)
            return np.where(tree.parent < 0, table.NO_PARENT, tree.parent | manoeuvre << 13).astype(
                np.uint16
            )
        entry_of = np.full(len(tree.parent), -1, dtype=np.int16)
        entry_of[self.links] = np.arange(len(self.links))
        above = tree.parent[self.links]
        turn = network.turn_between(above, self.links)
        manoeuvre = np.full(len(self.targets), table.GAP)
        entered = np.flatnonzero(turn >= 0)
        manoeuvre[entered] = network.turns.manoeuvre[turn[entered]]
        above = np.concatenate([above, self.zone_centres])
        outside = np.flatnonzero((above >= 0) & (entry_of[np.maximum(above, 0)] < 0))
        manoeuvre[outside] = table.GAP
        while len(outside):
            above[outside] = tree.parent[above[outside]]
            outside = outside[above[outside] >= 0]
            outside = outside[entry_of[above[outside]] < 0]
        entry = entry_of[np.maximum(above, 0)]
        return np.where(above < 0, table.NO_PARENT, entry | manoeuvre << 13).astype(np.uint16)


@dataclass(frozen=True, eq=False)
class Choice:
    """For each entry, a tree and its time, for a share of the vehicles."""

    tree: Ints | int
    seconds: Floats
    weight: Floats | float = 1.0


def slow_part(coverage: Coverage, trees: Sequence[Parents], choices: Sequence[Choice]) -> bytes:
    keys = np.concatenate([coverage.links + link_number(0), coverage.zone_firsts | table.ZONE_KEY])
    columns = keys.astype("<u4").view(np.uint8).reshape(-1, 4).T[:3]
    return _part(table.SLOW, coverage, trees, choices, (0, 0, 0, 1)) + columns.tobytes()


def fast_part(
    coverage: Coverage,
    trees: Sequence[Parents],
    choices: Sequence[Choice],
    *,
    slow_id: int,
    made: float,
    lifetime_s: int,
    spin: int = 1,
) -> bytes:
    """Its trees are numbered after the slow part's."""
    return _part(table.FAST, coverage, trees, choices, (slow_id, int(made), lifetime_s, spin))


def _part(
    kind: int,
    coverage: Coverage,
    trees: Sequence[Parents],
    choices: Sequence[Choice],
    stamp: tuple[int, int, int, int],
) -> bytes:
    entries = len(coverage.targets)
    seconds = np.array([choice.seconds for choice in choices])
    reachable = np.isfinite(seconds)
    longest_s = seconds.max(where=reachable, initial=1.0)
    unit_s = next((unit for unit in (1, 2, 4, 8) if longest_s <= unit * _UNITS[-1]), 16)
    halves = np.where(reachable, np.minimum(seconds * (2 / unit_s), len(_CODES) - 2), -1)
    codes = _CODES[halves.astype(np.intp)]

    columns = np.empty((3 * len(choices) - 1 + 2 * len(trees), entries), dtype=np.uint8)
    for index, choice in enumerate(choices):
        columns[2 * index], columns[2 * index + 1] = choice.tree, codes[index]
    trees_at = 3 * len(choices) - 1
    if len(choices) > 1:
        totals = np.cumsum([np.broadcast_to(c.weight, entries) for c in choices], axis=0)
        columns[2 * len(choices) : trees_at] = np.round(255 * totals[:-1] / totals[-1].clip(1e-12))
    for index, parents in enumerate(trees):
        columns[trees_at + 2 * index] = parents & 0xFF
        columns[trees_at + 2 * index + 1] = parents >> 8
    shape = (len(trees), len(choices), entries, coverage.root)
    return struct.pack(table.HEADER, table.FORMAT, kind, *shape, *stamp, unit_s) + columns.tobytes()
