"""The ends of a trip between two places as a person names them."""

from fingerpost_central.network.model import Network
from fingerpost_central.network.places import Places
from fingerpost_central.routing.trees import Router, TravelTimes


def best_ends(
    network: Network, origin: str, destination: str, times: TravelTimes | None = None
) -> tuple[int, int]:
    """The first and last link. On a two-way road, the faster direction counts."""
    firsts, lasts = map(Places(network).candidates, (origin, destination))
    trees = Router(network, times or TravelTimes.free_flow(network)).trees(firsts)
    seconds = {(tree.origin, last): tree.seconds[last] for tree in trees for last in lasts}
    return min(seconds, key=seconds.__getitem__)
