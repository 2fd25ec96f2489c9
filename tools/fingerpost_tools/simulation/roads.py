"""The roads lane by lane, as the queue engine drives them, and what changes on them in a run.

A `Network` has what guidance needs: the links and turns that are open to cars. This adds the lanes,
who gives way to whom, and the roads that are only for others. The network's links come first, so
that a link has one number in both.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from fingerpost_central.network.model import Signal


class Program(NamedTuple):
    signal: Signal  # with no phases, it is switched off
    from_s: float = 0.0  # after the scenario's start
    gap_s: float | None = None  # between vehicles, that ends a green. None if it is fixed in time.


@dataclass(frozen=True)
class Roads:
    programs: Mapping[str, tuple[Program, ...]] = field(default_factory=dict)  # by signal
