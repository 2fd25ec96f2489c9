"""Small networks to work on paper, and SciPy's routes to check against."""

import dataclasses

import numpy as np
from scipy.sparse import lil_array
from scipy.sparse.csgraph import dijkstra

from fingerpost_central.network import model
from fingerpost_central.network.turns import derive_turns


def roads(places, links, *, speed=10.0, lanes=1, signals=()):
    """`places` maps a letter to (x, y); link "ab" runs from a to b. No U-turns or turn delays."""
    names = list(places)
    nodes = model.Nodes(tuple(names), np.array(list(places.values()), dtype=float))
    start, end = (np.array([names.index(link[side]) for link in links]) for side in (0, 1))
    length_m = np.hypot(*(nodes.xy[start] - nodes.xy[end]).T)
    count = np.broadcast_to(lanes, len(links)).copy()
    table = model.Links(
        tuple(links),
        ("",) * len(links),
        start,
        end,
        length_m,
        length_m / speed,
        count,
        count * 1800.0,
        np.zeros(len(links), dtype=bool),
        *model.straight_shapes(nodes, start, end),
    )
    source, target = np.nonzero((end[:, None] == start) & (start[:, None] != end))
    turns = derive_turns(table, source, target)
    turns.delay_s[:] = 0
    return model.Network("paper", nodes, table, turns, tuple(signals))


def scipy_route(network, origin, destination, link_s=None, turn_s=None):
    """Links and seconds, both end links included, from a graph built here one turn at a time."""
    link_s = network.links.free_s if link_s is None else link_s
    graph = lil_array((len(link_s), len(link_s)))
    turns = network.turns
    turn_s = turns.delay_s if turn_s is None else turn_s
    for source, target, delay_s in zip(turns.source, turns.target, turn_s, strict=True):
        graph[source, target] = link_s[source] + delay_s + 1e-9
    seconds, parent = dijkstra(graph, indices=origin, return_predecessors=True)
    if np.isinf(seconds[destination]):
        return [], np.inf
    links = [destination]
    while links[0] != origin:
        links.insert(0, int(parent[links[0]]))
    return links, seconds[destination] + link_s[destination]


def renamed(network, ids):
    links = dataclasses.replace(network.links, ids=tuple(ids.get(n, n) for n in network.links.ids))
    return dataclasses.replace(network, links=links)
