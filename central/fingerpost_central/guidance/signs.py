"""What route display boards say: the time to each of their destinations by two ways."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from fingerpost_central.model.notices import Notice
from fingerpost_central.network.model import Network
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_central.site.model import Site
from fingerpost_protocol import panel

_SHUNNED = 4.0  # the times of the first way, when looking for a second
_MOST_SHARED = 0.7


def panels(
    site: Site, times: TravelTimes, notices: Sequence[Notice]
) -> Iterator[tuple[int, list[str]]]:
    """Each sign's id and lines. It also tells of a closure or incident on any of its ways."""
    network = site.network
    if not site.signs:
        return
    router, free = Router(network, times), Router(network, TravelTimes.free_flow(network))
    for board, sign in site.signs.items():
        origin, lines, used = network.link_index[sign.link], [], set()
        tree, usual = router.tree(origin), free.tree(origin)
        for destination in map(network.link_index.__getitem__, sign.destinations):
            lines.append(panel.TO + road_name(network, destination))
            ways = _ways(network, times, tree.route(destination))
            used |= set(usual.route(destination)).union(*ways)
            for way, other in zip(ways, ways[::-1], strict=True):
                minutes = int(np.ceil(times.along(network, way, network.links.free_s[origin]) / 60))
                lines.append(panel.way_line(_via(network, way, other), minutes))
            lines += [] if ways else ["No way through"]
        for notice in notices:
            if notice.kind in ("closure", "incident") and (on := used.intersection(notice.links)):
                word = "CLOSED" if notice.kind == "closure" else "INCIDENT"
                lines.append(f"{word} {road_name(network, min(on))} {notice.text}".rstrip())
        yield board, [_fitted(line) for line in lines[: panel.MAX_LINES]]


def road_name(network: Network, link: int) -> str:
    return _fitted(network.links.names[link] or network.links.ids[link], panel.NAME_BYTES).strip()


def _ways(network: Network, times: TravelTimes, first: list[int]) -> list[list[int]]:
    if not first:
        return []
    link_s = times.link_s.copy()
    link_s[first] *= _SHUNNED
    second = Router(network, TravelTimes(link_s, times.turn_s)).tree(first[0]).route(first[-1])
    metres = network.links.length_m
    shared_m = metres[list(set(first[1:-1]) & set(second))].sum()
    distinct = second != first and shared_m <= _MOST_SHARED * metres[second[1:-1]].sum()
    return [first, second] if distinct else [first]


def _via(network: Network, way: list[int], other: list[int]) -> str:
    """The road of which this way has most that the other has not."""
    metres: Counter[str] = Counter()
    for link in way[1:-1] or way:
        metres[road_name(network, link)] += round(network.links.length_m[link])
    for link in other if other is not way else ():
        metres[road_name(network, link)] -= round(network.links.length_m[link])
    return metres.most_common(1)[0][0]


def _fitted(text: str, most: int = panel.LINE_BYTES) -> str:
    plain = "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFC", text))
    return plain.encode()[:most].decode(errors="ignore")
