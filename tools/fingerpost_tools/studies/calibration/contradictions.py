"""The counts that should be checked: the impossible, the unmet, and those met only by force."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from fingerpost_central.network.model import Floats, Network
from fingerpost_tools.studies.calibration.estimate import Estimate
from fingerpost_tools.studies.calibration.fit import GOOD_GEH, geh

_NAMED = 4  # of each kind
_OVERFULL = 1.3  # times the usual capacity, which a motorway may pass for a while
_FEWEST_VPH = 150  # that appear or vanish on one link, to be named
_MOST = 0.6  # of a link's vehicles, that pass a count on one side of it


def contradictions(network: Network, found: Estimate) -> list[str]:
    flows = np.bincount(found.vehicles.route, minlength=len(found.pool)) / found.survey.hours.sum()
    kinds = (_overfull(network, found), _unmet(found, flows), _unbalanced(network, found, flows))
    return [words for kind in kinds for words in islice(kind, _NAMED)]


def _overfull(network: Network, found: Estimate) -> Iterator[str]:
    places, most_vph = found.survey.places, np.nanmax(found.survey.vph, axis=1)
    entries = ([*{path[0] for path in place.paths}] for place in places)
    load = most_vph / [network.links.capacity_vph[own].sum() for own in entries]
    for at in np.argsort(-load)[: (load > _OVERFULL).sum()]:
        yield (
            f"{places[at].label}: {most_vph[at]:,.0f} vehicles an hour were counted, which is more "
            "than its lanes can carry. Check the count, and the map's lanes."
        )


def _unmet(found: Estimate, flows: Floats) -> Iterator[str]:
    """Each with the count at which the same vehicles are missed most the other way."""
    places, counted, modelled, misses = (
        found.survey.places,
        found.counted,
        found.modelled,
        found.geh,
    )
    for at in np.argsort(-misses)[: (misses >= GOOD_GEH).sum()]:
        shared = np.asarray(found.passing @ (flows * found.passing[[at]].toarray()[0]))
        pull = shared * (modelled - counted) * np.sign(counted[at] - modelled[at])
        other = f" It contradicts the count at {places[pull.argmax()].label}."
        yield (
            f"{places[at].label}: {counted[at]:,.0f} vehicles an hour were counted, and the demand "
            f"has {modelled[at]:,.0f} (GEH {misses[at]:.1f}).{other * bool(pull.max() > 0)}"
        )


def _unbalanced(network: Network, found: Estimate, flows: Floats) -> Iterator[str]:
    """Roads between two counted sites, on which many trips have to start or to end."""
    pool, size = found.pool, len(network.links)
    starting, ending = (np.bincount(e, flows, size) for e in (pool.origins, pool.destinations))
    on_link = np.bincount(pool.links, flows[pool.route_of], size).astype(float)
    odd = np.abs(starting - ending)
    odd *= (odd > _FEWEST_VPH) & (geh(on_link, on_link - odd) > GOOD_GEH)
    sites, site = np.unique([place.site for place in found.survey.places], return_inverse=True)
    for link in np.argsort(-odd)[: np.count_nonzero(odd)].tolist():
        starts = starting[link] > ending[link]
        own = flows * ((pool.origins if starts else pool.destinations) == link)
        rest = flows * np.isin(np.arange(len(pool)), pool.route_of[pool.links == link]) - own
        theirs, others = (
            np.bincount(site, np.asarray(found.passing @ part)) / max(part.sum(), 1)
            for part in (own, rest)
        )
        if theirs.max() > _MOST < (others - theirs).max():
            yield (
                f"The counts at {sites[theirs.argmax()]} and {sites[(others - theirs).argmax()]} "
                f"disagree. To meet both, {odd[link]:,.0f} vehicles an hour "
                f"{'start' if starts else 'end'} on {network.label(link)}, between them."
            )
