"""The direct method: each cycle, every beacon gets the tree that is shortest now."""

from collections.abc import Iterator, Mapping

from fingerpost_central.guidance.coverage import Destinations
from fingerpost_central.guidance.tables import Choice, Coverage, fast_part, slow_part
from fingerpost_central.network.model import Network
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_protocol import table

_STORED_TREE, _LIVE_TREE = 0, 1


class Direct:
    """The slow part holds the free-flow tree, which a beacon falls back on when it is cut off."""

    def __init__(
        self, network: Network, beacons: Mapping[int, int], destinations: Destinations
    ) -> None:
        self._network = network
        self._beacons = beacons
        self._slow: dict[int, tuple[Coverage, bytes]] = {}
        router = Router(network, TravelTimes.free_flow(network))
        for board, tree in zip(beacons, router.trees(list(beacons.values())), strict=True):
            coverage = destinations.coverage(tree)
            choice = Choice(_STORED_TREE, tree.seconds[coverage.targets])
            part = slow_part(coverage, [coverage.parents(network, tree)], [choice])
            self._slow[board] = (coverage, part)

    def tables(
        self, times: TravelTimes, now: float, lifetime_s: int
    ) -> Iterator[tuple[int, bytes, bytes]]:
        """Each beacon's id, slow part and fast part."""
        trees = Router(self._network, times).trees(list(self._beacons.values()))
        for board, tree in zip(self._beacons, trees, strict=True):
            coverage, slow = self._slow[board]
            fast = fast_part(
                coverage,
                [coverage.parents(self._network, tree)],
                [Choice(_LIVE_TREE, tree.seconds[coverage.targets])],
                slow_id=table.part_id(slow),
                made=now,
                lifetime_s=lifetime_s,
            )
            yield board, slow, fast
