"""The comparison in Sekiyama and Ohashi's paper: each exit as often as it points the right way."""

import numpy as np

from fingerpost_central.guidance.exits import ByExit
from fingerpost_central.guidance.strategy import Advice, Situation
from fingerpost_central.model.errors import InputError


class BasicDirection(ByExit):
    _advice: Advice | None = None

    def advise(self, situation: Situation) -> Advice:
        self._advice = self._advice or self._directions()
        return self._advice

    def _directions(self) -> Advice:
        network, coverage = self.routes.network, self.routes.coverage
        xy, links = network.nodes.xy, network.links
        if not np.isfinite(xy).all():
            raise InputError(f"{network.name}: basic-direction needs every junction's position.")
        here = xy[links.end[coverage.origins]]
        towards = xy[links.start[coverage.targets]] - here[:, None]
        along = xy[links.end[self.exits]] - here
        along /= np.hypot(along[..., 0], along[..., 1]).clip(1e-9)[..., None]
        odds = np.einsum("kbx,bex->kbe", along, towards).clip(0)
        return self._drawn(odds, coverage.targets == coverage.origins[:, None])
