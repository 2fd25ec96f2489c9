"""The guidance of a site: what each beacon is sent, and which beacons come first."""

from collections.abc import Sequence

import numpy as np

from fingerpost_central.guidance.advisories import Audience
from fingerpost_central.guidance.guide import Guide
from fingerpost_central.guidance.strategy import History, Situation, Tuning
from fingerpost_central.model import strategies
from fingerpost_central.model.notices import Notice
from fingerpost_central.model.orders import BeaconUpdate
from fingerpost_central.site.model import Site

_INCIDENT_S = 120.0  # beyond the delay measured so far
_LAG_CYCLES = 2


class Dispatcher:
    def __init__(self, site: Site, history: History) -> None:
        settings = site.settings
        kind = strategies.load(strategies.GUIDANCE, "guidance", settings.guidance)
        tuning = Tuning(settings.candidate_trees, settings.hysteresis_s)
        self.guide = Guide(site.network, site.beacons, kind, settings.destinations, tuning, history)
        self.situation: Situation | None = None  # the last, with closures and incidents in it
        self._lifetime_s = settings.table_lifetime_s
        self._lag_s = _LAG_CYCLES * settings.cycle_s
        self._audience = Audience(site.network, site.beacons)
        self._troubled: set[int] = set()

    def updates(self, situation: Situation, notices: Sequence[Notice]) -> dict[int, BeaconUpdate]:
        """After a new closure or incident, the beacons before it go first, the nearest foremost."""
        extra_s = np.zeros(len(situation.latest.link_s))
        for kind, seconds in (("incident", _INCIDENT_S), ("closure", np.inf)):
            extra_s[[link for n in notices if n.kind == kind for link in n.links]] = seconds
        troubled = set(np.flatnonzero(extra_s).tolist())
        new, self._troubled = troubled - self._troubled, troubled
        turn = {b: at for at, b in enumerate(self._audience.nearest_first(new))} if new else {}
        latest, forecast = situation.latest.delayed(extra_s), situation.forecast.delayed(extra_s)
        self.situation = Situation(situation.now, latest, forecast, situation.traffic)
        advisories, made_s = self._audience.advisories(notices), int(situation.now)
        return {
            board: BeaconUpdate(
                slow, fast, turn.get(board), advisories.get(board, ()), self._lag_s, made_s
            )
            for board, slow, fast in self.guide.tables(self.situation, self._lifetime_s, troubled)
        }
