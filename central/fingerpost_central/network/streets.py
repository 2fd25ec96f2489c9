"""The network in people's words: streets, the stretches between their junctions, and names."""

import re
from collections.abc import Collection, Iterable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Bools, Ints, Network
from fingerpost_central.network.places import Places

_MOST_NAMES = 3
_OTHER_CARRIAGEWAY_M = 40.0


def is_from_osm(network: Network) -> bool:
    """By its links' ids, as our reader and netconvert make them from OpenStreetMap's."""
    ids = network.links.ids[:200]
    like = sum(bool(re.match(r"-?\d{5,}(#\d|--?\d{5,}|$)", link)) for link in ids)
    return bool(network.frame) and 2 * like > len(ids)


def two_way(network: Network) -> Bools:
    """For each link, whether another runs back between the same nodes."""
    links, size = network.links, len(network.nodes.ids)
    return np.isin(links.end * size + links.start, links.start * size + links.end)


def with_other_direction(network: Network, chosen: Collection[int]) -> list[int]:
    links, size, own = network.links, len(network.nodes.ids), np.array(list(chosen))
    back = np.flatnonzero(
        np.isin(links.end * size + links.start, links.start[own] * size + links.end[own])
    )
    names = {links.names[link] for link in chosen}
    return list(dict.fromkeys([*chosen, *(int(b) for b in back if links.names[b] in names)]))


def junction_name(network: Network, nodes: Collection[int]) -> str:
    """The streets that meet there, or "" if they have no names."""
    return " & ".join(_streets_at(network, nodes)[:2])


def stretch_name(network: Network, chosen: Collection[int]) -> str:
    """As in "Station Road, from Mill Lane to High Street"."""
    links = network.links
    names = list(dict.fromkeys(links.names[at] or f"link {links.ids[at]}" for at in chosen))
    if len(names) > 1 or not chosen:
        more = len(names) - _MOST_NAMES
        return ", ".join(names[:_MOST_NAMES]) + f" and {more} more" * (more > 0)
    pairs = dict.fromkeys((int(links.start[at]), int(links.end[at])) for at in chosen)
    neighbours: dict[int, set[int]] = {}
    for a, b in pairs:
        neighbours.setdefault(a, set()).add(b)
        neighbours.setdefault(b, set()).add(a)
    ends = [node for node, others in neighbours.items() if len(others) == 1]
    across = [next((s for s in _streets_at(network, [n]) if s != names[0]), "") for n in ends[:3]]
    if len(across) != 2 or not any(across):
        return names[0]
    if across[0] == across[1] or any((b, a) in pairs for a, b in pairs):
        if all(across) and across[0] != across[1]:
            return f"{names[0]}, between {across[0]} and {across[1]}"
        return f"{names[0]}, at {max(across)}"
    first, last = across if any(a == ends[0] for a, _ in pairs) else across[::-1]
    return f"{names[0]},{first and f' from {first}'}{last and f' to {last}'}"


def stretch(network: Network, street: list[int], first: Ints, last: Ints) -> list[int]:
    """The shortest way along `street` from any node of `first` to any of `last`, or nothing."""
    links, size = network.links, len(network.nodes.ids)
    longest_first = sorted(street, key=lambda link: -links.length_m[link])
    between = {(int(links.start[at]), int(links.end[at])): at for at in longest_first}
    ends = np.array(list(between), dtype=np.int32).T
    graph = csr_array((links.length_m[list(between.values())] + 1e-3, ends), shape=(size, size))
    metres, before, _ = dijkstra(graph, indices=first, return_predecessors=True, min_only=True)
    node, way = int(last[metres[last].argmin()]), []
    while before[node] >= 0:
        way.append(between[int(before[node]), node])
        node = int(before[node])
    return way[::-1]


def street_between(
    network: Network, places: Places, name: str | None, ends: Iterable[str], *, both: bool
) -> list[int]:
    """Each end is a cross street or a junction's id. Without `name`, any roads may join them."""
    street = places.street(name) if name else np.flatnonzero(~network.links.connector).tolist()
    on_street = np.union1d(network.links.start[street], network.links.end[street])
    first, last = (_nodes(network, places, end, on_street, name) for end in ends)
    way = stretch(network, street, first, last)
    if both:
        xy = network.nodes.xy[on_street]
        back = stretch(network, street, last, first) if name else []
        if name and not back:  # a divided road's other side may start at nodes of its own
            near = [
                on_street[np.hypot(*(xy - network.nodes.xy[n[0]]).T) < _OTHER_CARRIAGEWAY_M]
                for n in (last, first)
            ]
            back = stretch(network, street, *near) if all(map(len, near)) else []
        way = way + back and with_other_direction(network, way + back)
    if not way:
        raise InputError(
            f"There is no way along {name or 'the roads'} between those two junctions. "
            "Choose two that it joins, in the order that they are driven."
        )
    return way


def _nodes(network: Network, places: Places, end: str, among: Ints, name: str | None) -> Ints:
    if end in network.nodes.ids:
        nodes = np.array([network.nodes.ids.index(end)])
    elif name:
        across = places.street(end)
        nodes = np.union1d(network.links.start[across], network.links.end[across])
    else:
        nodes = network.links.end[places.candidates(end)[:1]]
    if not len(nodes := np.intersect1d(nodes, among)):
        raise InputError(f"{end!r} does not meet {name!r}. Name a street that crosses it.")
    return nodes


def _streets_at(network: Network, nodes: Collection[int]) -> list[str]:
    names = (network.links.names[link] for node in nodes for link in network.links_at(node))
    return list(filter(None, dict.fromkeys(names)))
