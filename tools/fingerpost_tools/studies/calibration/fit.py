"""Flows on the pool's routes that meet the counts, and otherwise stay near what is likely.

The first fit explains the counts by broad causes: how busy each kind of start and end is, how long
trips are, and then each single start and end. That carries over to roads with no count. The second
closes the remaining gaps with a factor for each count, which is the most likely matrix in the sense
of Van Zuylen and Willumsen (1980). A count that contradicts others is met only in part.
"""

from typing import TypeAlias, cast

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array, hstack, vstack

from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_tools.studies.calibration.pool import Ends, Pool

Sparse: TypeAlias = "csr_array[np.float64]"

GOOD_GEH = 5.0

# How far each cause may stray from the usual, as the spread of its logarithm: a trait of trips, one
# link as a start or end, one street as both, a kilometre of a street on the way, and one count.
_TRAIT, _END, _BOTH_ENDS, _ON_THE_WAY, _COUNT = 0.5, 0.35, 0.5, 0.9, 0.25
_LEVEL, _FREELY = 3.0, 3.0  # all traffic together; and a count, in the second fit
# How far a count is trusted, in square roots of vehicles an hour, of which one is a GEH of two.
_LOOSELY, _CLOSELY = 1.2, 0.2
_STEPS, _WORK = (60, 400), 10_000_000  # a search has as many as its size allows
_MOST_OF_CAPACITY, _MOST_AT_SIGNALS = 0.8, 0.45


def geh(modelled: Floats, counted: Floats) -> Floats:
    """Of flows in vehicles an hour."""
    return np.asarray(np.abs(modelled - counted) * np.sqrt(2 / (modelled + counted).clip(1e-9)))


class Model:
    def __init__(self, network: Network, pool: Pool) -> None:
        self._share, links, ends = pool.share, network.links, Ends(network)
        first, last, shape = pool.origins, pool.destinations, (len(pool), len(network.links))
        seconds = pool.total(links.free_s).clip(10)
        traits = np.column_stack(
            [ends.features[0][first] + ends.features[1][last], np.log(seconds)]
        )
        traits -= np.average(traits, axis=0, weights=pool.share)
        self._broad = np.column_stack([_TRAIT * traits, np.full(len(pool), _LEVEL)])
        # The two directions of a street are alike.
        street = np.unique(np.sort([links.start, links.end], axis=0), axis=1, return_inverse=True)[
            1
        ]

        def each(index: Ints) -> Sparse:
            return csr_array((np.ones(len(pool)), (np.arange(len(pool)), index)), shape)

        along = _ON_THE_WAY * np.sqrt(links.length_m[pool.links] / 1000)
        self._single = [
            _END * each(first),
            _END * each(last),
            _BOTH_ENDS * (each(street[first]) + each(street[last])),
            csr_array((along, street[pool.links], pool.starts), shape),
        ]
        share = np.full(len(links), _MOST_OF_CAPACITY)
        share[network.turns.source[list(network.signal_of_turn)]] = _MOST_AT_SIGNALS
        self._on_links = pool.using.T.tocsr()
        most_vph = np.where(links.connector, np.inf, share * links.capacity_vph)
        self._most_vph = most_vph[: self._on_links.shape[0]]

    def fit(self, passing: Sparse, vph: Floats, peak: float = 1.0) -> Floats:
        """Vehicles an hour on each route. `passing` has a row for each count.

        No road gets more than it can carry at `peak` times these flows, unless counts call for it.
        """
        start = self._share * vph.sum() / max((passing @ self._share).sum(), 1e-12)
        single = cast(Sparse, hstack([*self._single, _COUNT * passing.T], format="csr"))
        flows = _solve(start, self._broad, single, passing, vph, _LOOSELY)
        if len(full := np.flatnonzero(np.asarray(self._on_links @ flows) > self._most_vph / peak)):
            limits = np.append(vph, self._most_vph[full] / peak)
            flows = adjust(flows, csr_array(vstack([passing, self._on_links[full]])), limits)
        return adjust(flows, passing, vph)


def adjust(flows: Floats, passing: Sparse, vph: Floats) -> Floats:
    """The least change to `flows` that meets the counts."""
    each, none = csr_array(_FREELY * passing.T).astype(np.float64), np.zeros((len(flows), 0))
    return _solve(flows, none, each, passing, vph, _CLOSELY, _CLOSELY / np.sqrt(vph + 1))


def _solve(
    start: Floats,
    dense: Floats,
    sparse: Sparse,
    passing: Sparse,
    vph: Floats,
    error: float,
    steps: Floats | float = 1.0,
) -> Floats:
    """The likeliest `start * exp(effects)`, where each column's effect is a standard normal.

    The search finds it sooner if `steps` has each effect's likely precision.
    """
    seen = np.flatnonzero(passing.sum(axis=0))
    own_dense, own_sparse, counted = dense[seen], sparse[seen], passing[:, seen]
    width, roots, base = dense.shape[1], np.sqrt(vph + 1), start[seen]
    most = int(np.clip(_WORK // max(own_sparse.nnz, 1), *_STEPS))

    def cost(scaled: Floats) -> tuple[float, Floats]:
        x = scaled * steps
        flows = base * np.exp((own_dense @ x[:width] + own_sparse @ x[width:]).clip(max=30))
        modelled = np.sqrt(counted @ flows + 1)
        miss = (modelled - roots) / error
        soft = np.sqrt(1 + miss**2 / 4)  # a large miss costs only in proportion
        pull = flows * (counted.T @ (miss / soft / (2 * error * modelled)))
        return 4 * soft.sum() + x @ x / 2, (
            np.append(pull @ own_dense, own_sparse.T @ pull) + x
        ) * steps

    x = (
        steps
        * minimize(
            cost,
            np.zeros(width + sparse.shape[1]),
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": most, "ftol": 1e-6},
        ).x
    )
    return np.asarray(start * np.exp((dense @ x[:width] + sparse @ x[width:]).clip(max=30)))
