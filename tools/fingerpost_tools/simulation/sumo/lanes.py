"""SUMO's lanes, for siting loops as a road crew would."""

from collections.abc import Iterator
from pathlib import Path

from fingerpost_central.files import textfile, xmlfile
from fingerpost_central.network.model import Network
from fingerpost_central.network.sumo import car_lanes

_MOST_BACK = 8


class LaneGraph:
    def __init__(self, net: Path, network: Network, encoding: str | None) -> None:
        self._network = network
        self._car_lanes = car_lanes(net, encoding)
        self._open = {lane for lanes in self._car_lanes.values() for lane in lanes}
        self._length_m: dict[str, float] = {}
        self._feeders: dict[str, list[tuple[str, str]]] = {}  # each lane, and the way across
        xmlfile.parse(net, textfile.read_bytes(net), encoding, self._take)

    def of_link(self, link: int) -> list[str]:
        """From the kerb."""
        return self._car_lanes.get(self._network.links.ids[link], [])

    def before_end(self, lane: str, metres: float, back: int = 0) -> Iterator[tuple[str, float]]:
        """The lanes and positions that are so far before the end of `lane`.

        Where the way there passes a signal or a road's start, it is the first place after that.
        """
        length_m, feeders = self._length_m[lane], self._feeders.get(lane, [])
        if metres <= length_m or not feeders or back == _MOST_BACK:
            yield lane, max(length_m - metres, 0)
            return
        for feeder, via in feeders:
            left_m = metres - length_m - self._length_m.get(via, 0)
            yield from self.before_end(feeder, max(left_m, 2.0), back + 1)

    def _take(self, element: xmlfile.Element) -> None:
        if element.tag == "lane":
            self._length_m[element.text("id")] = element.number("length")
        elif element.tag == "connection" and element.get("dir") != "t" and not element.get("tl"):
            source, target = (
                f"{element.text(s)}_{element.text(s + 'Lane')}" for s in ("from", "to")
            )
            if source in self._open and not source.startswith(":"):
                self._feeders.setdefault(target, []).append((source, element.get("via")))
