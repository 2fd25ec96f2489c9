"""What looks wrong with a network: islands, dead ends and implausible values."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from fingerpost_central.network.connectivity import Connectivity
from fingerpost_central.network.model import Bools, Ints, Network, Signal, drawn_lengths

_KMH = (3, 160)
_LONGEST_M = 50_000
_MOST_LANES = 8
_LANE_VPH = (100, 3000)
_CYCLE_S = (20, 300)


class Finding(NamedTuple):
    kind: str
    words: str
    links: Ints


def check_network(network: Network) -> list[Finding]:
    findings = [*_connections(network), *_values(network), *_signals(network)]
    return [finding for finding in findings if len(finding.links)]


def _finding(kind: str, words: str, links: Bools) -> Finding:
    return Finding(kind, words, np.flatnonzero(links))


def _connections(network: Network) -> list[Finding]:
    links, graph = network.links, Connectivity(network)
    open_, piece = np.isfinite(links.free_s), graph.pieces()
    apart = open_ & (piece != piece[graph.main.argmax()])
    joined = open_ & ~apart & ~links.connector
    ways_on = np.diff(network.first_turn)
    ways_in = np.bincount(network.turns.target, minlength=len(links))
    islands = len(np.unique(piece[apart]))
    return [
        _finding("islands", f"on islands ({islands:,}), cut off from the main roads", apart),
        _finding("dead_ends", "ending dead, with no way on or back", joined & (ways_on == 0)),
        _finding("traps", "leading only to dead ends", joined & (ways_on > 0) & ~graph.to_main()),
        _finding("no_entry", "with no way in", joined & (ways_in == 0)),
        _finding(
            "unreachable",
            "not reached from the main roads",
            joined & (ways_in > 0) & ~graph.from_main(),
        ),
        _finding("closed", "closed, with an infinite time", ~open_),
    ]


def _values(network: Network) -> list[Finding]:
    links = network.links
    road = ~links.connector & np.isfinite(links.free_s)
    length_m, drawn_m = links.length_m, drawn_lengths(links.shape_at, links.shape_xy)
    timed = road & (length_m > 0) & (links.free_s > 0)
    kmh, lane_vph = 3.6 * length_m / links.free_s.clip(1e-9), links.capacity_vph / links.lanes
    odd_flow = (lane_vph > 0) & ((lane_vph < _LANE_VPH[0]) | (lane_vph > _LANE_VPH[1]))
    misdrawn = (drawn_m > 1.5 * length_m + 30) | (length_m > 4 * drawn_m + 200)
    return [
        _finding("no_length", "with no length or no time", road & ~timed),
        _finding("slow", f"slower than {_KMH[0]} km/h", timed & (kmh < _KMH[0])),
        _finding("fast", f"faster than {_KMH[1]} km/h", timed & (kmh > _KMH[1])),
        _finding("long", f"longer than {_LONGEST_M // 1000} km", road & (length_m > _LONGEST_M)),
        _finding("misdrawn", "far longer or shorter than they are drawn", timed & misdrawn),
        _finding("lanes", f"with over {_MOST_LANES} lanes", road & (links.lanes > _MOST_LANES)),
        _finding(
            "capacity",
            "with a lane's capacity outside {:,} to {:,} an hour".format(*_LANE_VPH),
            road & odd_flow,
        ),
        _finding("loops", "ending where they start", links.start == links.end),
        _finding("no_position", "with no position", np.isnan(drawn_m)),
    ]


def _signals(network: Network) -> list[Finding]:
    never, odd = np.zeros((2, len(network.links)), dtype=bool)
    for signal in (signal for signal in network.signals if signal.phases):
        never[network.turns.source[_never_green(signal)]] = True
        if not _CYCLE_S[0] <= sum(phase.duration_s for phase in signal.phases) <= _CYCLE_S[1]:
            odd[network.turns.source[[turn for turn, _ in signal.heads]]] = True
    return [
        _finding("never_green", "with a turn that never has a green", never),
        _finding("cycle", "at a signal whose cycle is outside {} to {} s".format(*_CYCLE_S), odd),
    ]


def _never_green(signal: Signal) -> list[int]:
    moving = {h for phase in signal.phases for h, lamp in enumerate(phase.state) if lamp in "GgsoO"}
    greens = Counter(turn for turn, head in signal.heads if head in moving)
    return [turn for turn, _ in signal.heads if not greens[turn]]
