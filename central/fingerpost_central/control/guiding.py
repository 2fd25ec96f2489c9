"""From the traffic and the notices to all that drivers are told: tables, closures and signs."""

from collections.abc import Mapping, Sequence

from fingerpost_central.guidance.closing import Closing
from fingerpost_central.guidance.dispatch import Dispatcher
from fingerpost_central.guidance.signs import panels
from fingerpost_central.guidance.strategy import History, Situation
from fingerpost_central.model.notices import Notice, occurrences
from fingerpost_central.model.orders import BeaconUpdate, Orders
from fingerpost_central.site.model import Site
from fingerpost_protocol.panel import Panel

_DETECTED_FOR_S = 600  # a detected incident's message lasts up to twice this on a board


class Guiding:
    def __init__(self, site: Site, history: History) -> None:
        self.dispatcher = Dispatcher(site, history)
        self.closing = Closing(self.dispatcher.guide.routes, site.beacons)
        self.applied: list[Notice] = []  # that were in force at the last `orders`
        self.updates: Mapping[int, BeaconUpdate] = {}
        self.panels: Mapping[int, list[str]] = {}
        self._site = site

    def orders(self, situation: Situation, notices: Sequence[Notice]) -> Orders:
        """`notices` has those to come, too."""
        site, now, traffic = self._site, situation.now, situation.traffic
        self.applied = occurrences(notices, now, now)
        end = (now // _DETECTED_FOR_S + 2) * _DETECTED_FOR_S
        roads = [site.network.with_copies(x.link) for x in traffic.incidents] if traffic else []
        told = self.applied + [Notice("incident", tuple(links), now, end) for links in roads]
        self.updates = self.dispatcher.updates(situation, told)
        assert self.dispatcher.situation
        self.panels = dict(panels(site, self.dispatcher.situation.forecast, told))
        until_s = int(now) + min(site.settings.table_lifetime_s, 5 * site.settings.cycle_s)
        shown = {board: Panel(0, until_s, lines) for board, lines in self.panels.items()}
        closures = self.closing.by_board if self.closing.update(notices, now) else None
        return Orders(now, told, self.updates, panels=shown, closures=closures)
