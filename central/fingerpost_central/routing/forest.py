"""Trees from many origins at once, in whole milliseconds."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerpost_central.network.model import Network
from fingerpost_central.routing.times import TravelTimes

Words = NDArray[np.int32]
Entries = NDArray[np.signedinteger[Any]]  # places in a table, in as few bytes as will do

LANES = 64  # origins in a forest
NEVER = 2**30 - 1  # twelve days; two of them still fit in a word

# In place of a turn: no route; the way from the parent leaves a table; the origin itself.
NONE, GAP, ROOT = -1, -2, -3


class Forest(NamedTuple):
    """By link, and then by origin."""

    part: slice  # of the origins asked for
    ms: Words  # from the end of the origin to the end of the link, or NEVER
    via: Words  # the turn from the link's parent; -1 at the origin, and where there is no route


def turn_ms(network: Network, times: TravelTimes) -> Words:
    """The time of each turn and the link after it. It is never 0, so no tree can have a loop."""
    seconds = times.turn_s + times.link_s[network.turns.target]
    return np.asarray(np.round(seconds * 1000).clip(1, NEVER), dtype=np.int32)
