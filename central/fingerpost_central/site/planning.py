"""A new site: its boards, and which line each is on."""

import numpy as np

from fingerpost_central.network.model import Network
from fingerpost_central.routing.zones import Zones
from fingerpost_central.site import model
from fingerpost_central.site.placement import place_beacons


def plan_site(network: Network, budget: int | None = None) -> model.Site:
    """A site with a beacon on every link that ends in a choice, or on the busiest `budget`."""
    links = place_beacons(network, budget)
    links = links[np.argsort(Zones(network).of_link[links], kind="stable")]  # neighbours together
    beacons = [
        model.Beacon(id=board, link=network.links.ids[link])
        for board, link in enumerate(links.tolist(), 1)
    ]
    count = -(-len(beacons) // model.BOARDS_A_LINE)
    lines = [
        model.Line(
            name=f"line-{n + 1}",
            beacons=tuple(beacons[n * len(beacons) // count : (n + 1) * len(beacons) // count]),
        )
        for n in range(count)
    ]
    return model.Site(model.Settings(format=1, lines=tuple(lines)), network)
