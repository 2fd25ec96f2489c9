"""Sekiyama and Ohashi's coupled oscillators: offsets and splits from each junction's own traffic.

A signal's cycle is one turn of a phase. Each approach pulls it towards the phase at which the
platoon from the neighbour would meet a green, as strongly as that road is full. Numbers in brackets
are the paper's equations.
"""

import math
from collections.abc import Mapping

import numpy as np

from fingerpost_central.network.model import Floats, Network
from fingerpost_central.signals.layout import Layout, Timing
from fingerpost_central.signals.neighbours import Feed, feeds, green_starts_s
from fingerpost_central.signals.strategy import Conditions, SignalStrategy, shared_out, stage_loads
from fingerpost_central.traffic.monitor import density
from fingerpost_protocol import ir

_COUPLING = 0.1  # K
_ALPHA, _BETA = 0.5, 0.05
_BASE = 0.10147  # radians a second
_MU, _C = 30.0, 15.0
_GAMMA = 0.3  # the paper gives no value
_LOCKING = 0.3  # radians
_STEP_S = 2.0
_LEAST_DENSITY = 0.002
_HASTE = 10.0  # on densities, or light traffic would take hours to find its offsets
_SPARE = 1.5  # of its minimum greens, in a junction's base cycle


class Oscillators(SignalStrategy):
    needs_uplinks = True

    def __init__(self, network: Network, layouts: Mapping[int, Layout]) -> None:
        super().__init__(network, layouts)
        self._place = place = {board: at for at, board in enumerate(layouts)}
        self._feeds = feeds(network, layouts)
        self._from = np.array([place[feed.upstream] for feed in self._feeds], dtype=int)
        self._to = np.array([place[feed.downstream] for feed in self._feeds], dtype=int)
        back = {(feed.upstream, feed.downstream): at for at, feed in enumerate(self._feeds)}
        self._back = np.array([back.get((f.downstream, f.upstream), -1) for f in self._feeds], int)
        self._arms = np.bincount(self._to, minlength=len(place)).clip(1)
        tightest_s = [(_SPARE * x.least_s + x.changes_s).sum() for x in layouts.values()]
        self._base = np.minimum(_BASE, math.tau / np.array(tightest_s))
        self._natural = self._base.copy()
        self._locked = self._base.copy()  # the frequencies that the junctions really have
        self._phase = np.random.default_rng(0).uniform(0, math.tau, len(place))
        self._greens = {board: np.array(x.usual_s, float) for board, x in layouts.items()}
        self._beyond = np.zeros(len(self._feeds))
        self._time: float | None = None

    def plans(self, conditions: Conditions) -> Mapping[int, Timing]:
        now, traffic = conditions.now, conditions.traffic
        span_s, self._time = min(now - (self._time or now), 600), now
        full = density(self.network, traffic)
        pull = (_HASTE * full[[feed.approach for feed in self._feeds]]).clip(_LEAST_DENSITY, 1)
        wanted = np.array([self._wanted(feed, traffic.shares, full) for feed in self._feeds])
        wanted = (wanted + math.pi) % math.tau - math.pi
        # Detuning can hold a lag of a quarter turn at most. The rest of one goes in the coupling.
        self._beyond = wanted - wanted.clip(-_LOCKING, _LOCKING)
        self._tune(pull, wanted - self._beyond)
        for _ in range(round(span_s / _STEP_S)):
            self._phase += _STEP_S * self._speed(pull)
        self._phase %= math.tau
        speed = self._locked = self._speed(pull).clip(self._base * 0.7, self._base * 1.3)
        timings = {}
        for board, at in self._place.items():
            greens = self._split(board, full, math.tau / speed[at])
            timings[board] = self.layouts[board].fixed(
                greens, round(now - self._phase[at] / speed[at])
            )
        return timings

    def _speed(self, pull: Floats) -> Floats:
        """(2)"""
        towards = pull * np.sin(self._phase[self._from] - self._phase[self._to] - self._beyond)
        return np.asarray(self._natural + _COUPLING * self._mean(towards))

    def _tune(self, pull: Floats, wanted: Floats) -> None:
        """The natural frequency at which a junction would lock on at the wanted lags (8 to 11)."""
        ratio = pull / np.append(pull, _LEAST_DENSITY)[self._back]
        natural = self._natural
        common = (natural + self._mean(ratio * natural[self._from])) / (1 + self._mean(ratio))
        desired = common - _COUPLING * self._mean(pull * np.sin(wanted))
        self._natural = natural + _ALPHA * (desired - natural) + _BETA * (self._base - natural)

    def _wanted(self, feed: Feed, shares: Floats, full: Floats) -> float:
        """How far ahead the neighbour should be (5, 7), more if its traffic turned (17 to 19)."""
        turns, (upstream, downstream) = self.network.turns, feed[:2]
        flow = {turn: full[turns.source[turn]] * shares[turn] + 1e-9 for turn in feed.releasing}
        turning = [t for t in flow if turns.manoeuvre[t] in (ir.LEFT, ir.RIGHT)] or list(flow)
        straight = [turn for turn in flow if turn not in turning] or turning
        rate = sum(flow[turn] for turn in turning) / sum(flow.values())
        sensitivity = (1 + math.tanh(_MU * rate - _C)) / 2
        straight_s, turning_s = (
            green_starts_s(
                self.layouts[upstream], self._greens[upstream], max(of, key=flow.__getitem__)
            )
            for of in (straight, turning)
        )
        main = max(feed.arriving, key=shares.item)
        arrives_s = green_starts_s(self.layouts[downstream], self._greens[downstream], main)
        lag_s = straight_s + sensitivity * (turning_s - straight_s) + feed.seconds - arrives_s
        return float(lag_s * self._locked[self._place[downstream]])

    def _split(self, board: int, full: Floats, cycle_s: float) -> Floats:
        """Greens move towards the shares of the traffic that each serves (13 to 15)."""
        layout = self.layouts[board]
        green_s = cycle_s - layout.changes_s.sum()
        loads = stage_loads(layout, full[[lane.link for lane in layout.lanes]])
        self._greens[board] += _GAMMA * (shared_out(layout, loads, green_s) - self._greens[board])
        return shared_out(layout, self._greens[board], green_s)

    def _mean(self, by_feed: Floats) -> Floats:
        return np.asarray(np.bincount(self._to, by_feed, len(self._arms)) / self._arms)
