"""What the controller hands to the lines. Each role takes from it what its boards need."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fingerpost_central.model.notices import Notice
from fingerpost_protocol.closures import Closures
from fingerpost_protocol.panel import Panel
from fingerpost_protocol.plans import Plan


class BeaconUpdate(NamedTuple):
    slow: bytes
    fast: bytes
    place: int | None = None  # among the beacons before new trouble, which go first, nearest first
    advisories: Sequence[tuple[int, bytes]] = ()  # the expiry and bytes of each
    lag_s: float = math.inf  # how much older an unchanged table may be, and still wait for a poll
    made_s: int = 0  # when `fast` was last found to stand, if that is after it was written


@dataclass(frozen=True)
class Orders:
    """By board. What is None or left out has not changed."""

    now: float
    notices: Sequence[Notice] | None = None  # all that are in force
    updates: Mapping[int, BeaconUpdate] = field(default_factory=dict)
    plans: Mapping[int, Plan] = field(default_factory=dict)
    panels: Mapping[int, Panel] = field(default_factory=dict)
    closures: Mapping[int, Closures] | None = None  # here a board that is left out has none
