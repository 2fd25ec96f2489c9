"""The compiled sweep of the hierarchy, which treats a link's words for all origins as one row.

`ms` and `via` must have `LANES` columns, which is unchecked.
"""

import numpy as np

from fingerpost_central.compiled.library import COUNT, FLAGS, WORDS, loop
from fingerpost_central.network.model import Bools
from fingerpost_central.routing.forest import Words

_climb = loop("climb", COUNT, WORDS, COUNT, *[WORDS] * 6, FLAGS)
_descend = loop("descend", COUNT, FLAGS, *[WORDS] * 5)
_find_turns = loop("find_turns", COUNT, *[WORDS] * 6)


def climb(
    origins: Words, above: Words, link: Words, first: Words, other: Words, cost: Words, ms: Words
) -> Bools:
    """Search upwards from each lane's origin. Returns the vertices whose rows of `ms` it set."""
    reached = np.zeros(len(link), np.bool_)
    _climb(len(origins), origins, len(link), above, link, first, other, cost, ms, reached)
    return reached


def descend(
    reached: Bools, link: Words, first: Words, other: Words, cost: Words, ms: Words
) -> None:
    """Settle every vertex from the top down, in all lanes at once."""
    _descend(len(link), reached, link, first, other, cost, ms)


def find_turns(
    first: Words, turns: Words, source: Words, cost: Words, ms: Words, via: Words
) -> None:
    """For each link, one of the `turns` into it that is on a shortest route, or -1."""
    _find_turns(len(first) - 1, first, turns, source, cost, ms, via)
