"""The network as arrays by node, link and turn. Metres and seconds throughout."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fingerpost_central.model.errors import InputError, suggestion
from fingerpost_central.network.frame import Frame

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

MAX_LINKS = 1_000_000
MAX_TURNS = 10_000_000
MAX_LANES = 60  # a turn has a bit for each
LANE_FLOW_VPH = 1800.0


@dataclass(frozen=True, eq=False)
class Nodes:
    ids: tuple[str, ...]
    xy: Floats  # east and north; NaN where the file gives no position
    zones: tuple[str, ...] = ()  # if known, the zone whose trips start and end at each, or ""


@dataclass(frozen=True, eq=False)
class Links:
    ids: tuple[str, ...]
    names: tuple[str, ...]
    start: Ints
    end: Ints
    length_m: Floats
    free_s: Floats  # infinite where a link cannot be driven
    lanes: Ints
    capacity_vph: Floats
    connector: Bools  # joins a zone to the roads, and is no road itself
    shape_at: Ints  # link i's points are shape_xy[shape_at[i] : shape_at[i + 1]]
    shape_xy: Floats

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Turns:
    """Sorted by source and then target, each pair once."""

    source: Ints
    target: Ints
    delay_s: Floats  # to cross the junction with nothing in the way
    manoeuvre: Ints  # as in fingerpost_protocol.ir
    lanes: Ints  # bit i: may be taken from lane i, counted from the kerb
    yields: Bools

    def __len__(self) -> int:
        return len(self.source)


@dataclass(frozen=True)
class Phase:
    duration_s: float
    state: str  # a letter for each head, as in SUMO: G or g is green, y yellow, r red
    min_s: float | None = None
    max_s: float | None = None


@dataclass(frozen=True)
class Movement:
    """The way through a junction that one head of a signal controls."""

    head: int
    direction: str  # straight, left, right, back; crossing if it is walked; unused
    length_m: float
    speed: float
    foes: tuple[int, ...]  # the heads whose ways cross it or merge with it
    lane: str = ""  # the name of the crossing, or of the lane if that is closed to cars
    transit: bool = False  # whether that lane is for buses or trams, and not for cycles too


@dataclass(frozen=True)
class Signal:
    id: str
    offset_s: float
    phases: tuple[Phase, ...]  # empty where only the signal's existence is known
    heads: tuple[tuple[int, int], ...]  # (turn, place in a phase's state)
    movements: tuple[Movement, ...] = ()  # empty where only the geometry tells
    # With several rings: every stage that they allow, each followed by its own clearance.
    ring_stages: tuple[Phase, ...] = ()


@dataclass(frozen=True, eq=False)
class Network:
    name: str
    nodes: Nodes
    links: Links
    turns: Turns
    signals: tuple[Signal, ...] = ()
    left_hand: bool = False
    notes: tuple[str, ...] = ()  # what the reader had to conclude for itself
    frame: Frame | None = None  # None where the place on the Earth is not known
    # Second entries for a stretch of road, kept for traffic that a longer restriction binds.
    copies: tuple[int, ...] = ()

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {link_id: index for index, link_id in enumerate(self.links.ids)}

    @cached_property
    def first_turn(self) -> Ints:
        """Link i's turns are first_turn[i] up to first_turn[i + 1]."""
        return np.searchsorted(self.turns.source, np.arange(len(self.links) + 1))

    @cached_property
    def _turn_keys(self) -> Ints:
        return self.turns.source * len(self.links) + self.turns.target

    def turn_between(self, source: Ints, target: Ints) -> Ints:
        """The turn from each source to its target, or -1."""
        keys = np.asarray(source, dtype=np.int64) * len(self.links) + target
        if not len(self.turns):
            return np.full(keys.shape, -1)
        found = np.minimum(np.searchsorted(self._turn_keys, keys), len(self.turns) - 1)
        return np.where(self._turn_keys[found] == keys, found, -1)

    def find_link(self, link_id: str) -> int:
        if link_id not in self.link_index:
            hint = suggestion(link_id, self.links.ids) or f" Ids look like {self.links.ids[0]!r}."
            raise InputError(f"{self.name}: no link {link_id!r} is open to cars.{hint}")
        return self.link_index[link_id]

    @cached_property
    def signal_of_turn(self) -> dict[int, str]:
        return {turn: signal.id for signal in self.signals for turn, _ in signal.heads}

    @cached_property
    def _by_node(self) -> tuple[Ints, Ints]:
        nodes = np.concatenate([self.links.end, self.links.start])
        order = np.argsort(nodes, kind="stable")
        return order % len(self.links), np.searchsorted(
            nodes[order], range(len(self.nodes.ids) + 1)
        )

    def links_at(self, node: int) -> list[int]:
        """Those that end there, and then those that start there."""
        links, first = self._by_node
        return list(links[first[node] : first[node + 1]].tolist())

    @cached_property
    def signal_nodes(self) -> dict[str, int]:
        """By a signal's id, the node of its first head."""
        ends = self.links.end[self.turns.source]
        return {s.id: int(ends[s.heads[0][0]]) for s in self.signals if s.heads}

    def with_copies(self, link: int) -> list[int]:
        """The links that are all the one road, so that closing it closes them all."""
        ids = self.links.ids
        road = ids[link].partition("~")[0] if link in self.copies else ids[link]
        same = [copy for copy in self.copies if ids[copy].partition("~")[0] == road]
        return list(dict.fromkeys([link, self.link_index.get(road, link), *same]))

    def shape(self, link: int) -> Floats:
        return self.links.shape_xy[self.links.shape_at[link] : self.links.shape_at[link + 1]]

    def label(self, link: int) -> str:
        name, link_id = self.links.names[link], self.links.ids[link]
        return f"{name} ({link_id})" if name else f"link {link_id}"


def link_number(link: int) -> int:
    """What a link is called on the wire, where 0 means none."""
    return link + 1


def straight_shapes(nodes: Nodes, start: Ints, end: Ints) -> tuple[Ints, Floats]:
    """`shape_at` and `shape_xy` for links that run straight from node to node."""
    points = np.stack([nodes.xy[start], nodes.xy[end]], axis=1).reshape(-1, 2)
    return np.arange(0, len(points) + 1, 2), points


def drawn_lengths(shape_at: Ints, shape_xy: Floats) -> Floats:
    """The length of each shape; NaN where a point is not known."""
    steps = np.append(np.hypot(*np.diff(shape_xy, axis=0).T), 0.0)
    steps[shape_at[1:] - 1] = 0  # from one shape to the next
    return np.add.reduceat(steps, shape_at[:-1])


def check_size(name: str, what: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(f"{name}: more than the limit of {limit:,} {what}. Cut the network down.")
