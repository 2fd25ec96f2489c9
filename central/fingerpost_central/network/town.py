"""The built-in example: a grid of side streets, with signals where the arterials are crossed."""

import numpy as np

from fingerpost_central.network import model
from fingerpost_central.network.turns import all_turns

_STREETS = ("Ash", "Birch", "Cedar", "Damson", "Elm", "Fir", "Gorse", "Hazel", "Ivy", "Juniper")
_AVENUES = ("Abbey", "Bridge", "Castle", "Dock", "East", "Ferry", "Gate", "Hill", "Inn", "Jetty")
_BLOCK_M = 220.0
_JITTER_M = 25.0
_ARTERIAL_MPS, _SIDE_MPS = 50 / 3.6, 30 / 3.6
_GREENS_S = {(True, True): (26, 26), (True, False): (34, 18), (False, True): (18, 34)}


def make_town(size: int = 7, seed: int = 0) -> model.Network:
    """`size` by `size` junctions. Every third road is an arterial with two lanes each way."""
    rng = np.random.default_rng(seed)
    row, column = np.divmod(np.arange(size * size), size)
    xy = np.stack([column, row], axis=1) * _BLOCK_M + rng.uniform(-1, 1, (size**2, 2)) * _JITTER_M
    node_ids = tuple(f"{_letters(c)}{r + 1}" for r, c in zip(row, column, strict=True))
    nodes = model.Nodes(node_ids, xy)

    east, north = np.flatnonzero(column < size - 1), np.flatnonzero(row < size - 1)
    start = np.concatenate([east, east + 1, north, north + size])
    end = np.concatenate([east + 1, east, north + size, north])
    across = row[start] == row[end]
    road = np.where(across, row[start], column[start])
    arterial = _is_arterial(road)
    length_m = np.hypot(*(xy[start] - xy[end]).T)
    shape_at, shape_xy = model.straight_shapes(nodes, start, end)
    links = model.Links(
        ids=tuple(f"{node_ids[a]}-{node_ids[b]}" for a, b in zip(start, end, strict=True)),
        names=tuple(map(_road_name, road.tolist(), across.tolist(), arterial.tolist())),
        start=start,
        end=end,
        length_m=length_m,
        free_s=length_m / np.where(arterial, _ARTERIAL_MPS, _SIDE_MPS),
        lanes=1 + arterial.astype(np.int64),
        capacity_vph=(1 + arterial) * model.LANE_FLOW_VPH,
        connector=np.zeros(len(start), dtype=bool),
        shape_at=shape_at,
        shape_xy=shape_xy,
    )
    turns = all_turns("town", links, np.ones(size * size, dtype=bool))
    inner = (np.minimum(row, column) > 0) & (np.maximum(row, column) < size - 1)
    signals = []
    order = np.argsort(end[turns.source], kind="stable")
    first = np.searchsorted(end[turns.source][order], np.arange(size * size + 1))
    for node in np.flatnonzero(inner & (_is_arterial(row) | _is_arterial(column))):
        greens = _GREENS_S[bool(_is_arterial(row[node])), bool(_is_arterial(column[node]))]
        here = order[first[node] : first[node + 1]]
        signals.append(_signal(node_ids[node], here, across[turns.source[here]], turns, greens))
    return model.Network("town", nodes, links, turns, tuple(signals))


def _is_arterial(road: model.Ints) -> model.Bools:
    return np.asarray(road % 3 == 1)


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _road_name(road: int, across: bool, arterial: bool) -> str:
    names = _STREETS if across else _AVENUES
    return f"{names[road % len(names)]} {'Road' if arterial else 'Street' if across else 'Lane'}"


def _signal(
    name: str, here: model.Ints, across: model.Bools, turns: model.Turns, greens: tuple[int, int]
) -> model.Signal:
    phases = []
    for moving, green_s in zip((across, ~across), greens, strict=True):
        green = np.where(moving, np.where(turns.yields[here], "g", "G"), "r")
        phases += [
            model.Phase(green_s, "".join(green), 7, 50),
            model.Phase(3, "".join(np.where(moving, "y", "r"))),
            model.Phase(1, "r" * len(here)),
        ]
    heads = tuple((turn, head) for head, turn in enumerate(here.tolist()))
    return model.Signal(name, 0.0, tuple(phases), heads)
