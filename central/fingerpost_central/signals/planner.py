"""The signals of a site: their counts in, and a plan for each board out."""

import dataclasses
import math
from collections.abc import Iterable, Mapping

import numpy as np

from fingerpost_central.model import strategies
from fingerpost_central.model.observations import BoardStatus, Count
from fingerpost_central.network.model import LANE_FLOW_VPH, Floats, Signal
from fingerpost_central.signals.first_release import for_first_release
from fingerpost_central.signals.layout import Layout, Timing
from fingerpost_central.signals.strategy import Conditions, LaneCounts, SignalStrategy, stage_loads
from fingerpost_central.site.model import Site
from fingerpost_central.traffic.expected import Greens
from fingerpost_central.traffic.monitor import Traffic
from fingerpost_protocol import junction, plans
from fingerpost_protocol.plans import Plan

_MEMORY_S = 300.0
_STALE_S = 400.0
_LIFETIME_CYCLES, _LEAST_LIFETIME_S = 3, 180
_LONGEST_CYCLE_S = 120.0


def layouts_of(site: Site) -> dict[int, Layout]:
    """By board."""
    signals = {signal.id: signal for signal in site.network.signals}
    return {
        board: Layout(site.network, signals[entry.signal], entry.crossing_m)
        for board, entry in site.signals.items()
    }


class Planner:
    def __init__(self, site: Site) -> None:
        self.layouts = layouts_of(site)
        self.timings: Mapping[int, Timing] = {}
        kind = strategies.load(strategies.SIGNALS, "signal_control", site.settings.signal_control)
        self._strategy: SignalStrategy = kind(site.network, self.layouts)
        self._lifetime_s = max(_LIFETIME_CYCLES * site.settings.cycle_s, _LEAST_LIFETIME_S)
        # By board and channel: time, vehicles an hour, occupancy.
        self._counts = {
            board: [[-math.inf, 0.0, 0.0] for _ in range(2 * len(layout.junction.lanes))]
            for board, layout in self.layouts.items()
        }
        self._greens: dict[int, tuple[plans.Greens, Floats]] = {}

    def observe(self, counts: Iterable[Count]) -> None:
        for count in counts:
            channels = self._counts.get(count.board, ())
            if count.channel < len(channels) and count.period_s:
                row = channels[count.channel]
                weight = 1 - math.exp(min(row[0] - count.time, 0) / _MEMORY_S)
                row[0] = max(row[0], count.time)
                row[1] += weight * (count.vehicles * 3600 / count.period_s - row[1])
                row[2] += weight * (count.occupancy - row[2])

    def update(
        self, now: float, traffic: Traffic, statuses: Mapping[int, BoardStatus]
    ) -> dict[int, Plan]:
        counts = {board: self._lane_counts(board, now, statuses[board]) for board in self.layouts}
        self.timings = self._strategy.plans(Conditions(now, counts, traffic))
        until_s = int(now) + self._lifetime_s
        sent = dict(self.timings)
        for board in sent:
            if statuses[board].signal and not statuses[board].ends:
                sent[board] = for_first_release(self.layouts[board], sent[board])
        return {board: timing.plan(until_s) for board, timing in sent.items()}

    def greens(self, statuses: Mapping[int, BoardStatus]) -> Greens:
        """What the boards say they have lately shown, for the estimate of each turn's delay."""
        rows = []
        for board, layout in self.layouts.items():
            if (shown := self._shown(board, statuses[board].greens)) is not None:
                span_s, green_s, begun = shown[0, 0], shown[1], shown[2]
                cycle_s = min(span_s / max(begun.max(), 1), _LONGEST_CYCLE_S)
                if not self.timings.get(board, layout.own).cycle_s:
                    cycle_s = min(cycle_s, self._called_cycle_s(board))
                for turn, groups in layout.groups_of.items():
                    share = max((green_s[g] for g in junction.members(groups)), default=0) / span_s
                    rows.append((turn, cycle_s, share))
        turns, cycles_s, shares = np.array(rows).reshape(-1, 3).T
        return Greens(turns.astype(np.int64), cycles_s, shares)

    def programs(self) -> tuple[Signal, ...]:
        """The plans in force, as programs."""
        return tuple(program(self.layouts[b], timing) for b, timing in self.timings.items())

    def _called_cycle_s(self, board: int) -> float:
        """The cycle that an arriving vehicle meets. A quiet junction rests, but answers at once."""
        layout = self.layouts[board]
        vph = np.array([row[1] for row in self._counts[board][: len(layout.lanes)]])
        load = min(stage_loads(layout, vph / LANE_FLOW_VPH).sum(), 0.9)
        return float((layout.least_s + layout.changes_s).sum() / (1 - load))

    def _shown(self, board: int, status: plans.Greens | None) -> Floats | None:
        """Fading sums of the seconds passed, and of each group's seconds of green and greens."""
        groups = len(self.layouts[board].junction.kinds)
        if not status or not len(status.green_s) == len(status.begun) == groups:
            return None
        last, sums = self._greens.get(board, (status, np.zeros((3, groups))))
        if (span_s := status.uptime_s - last.uptime_s) > 0:
            gained = np.subtract((status.green_s, status.begun), (last.green_s, last.begun))
            sums = sums * math.exp(-span_s / _MEMORY_S) + [[span_s] * groups, *gained.clip(0)]
        self._greens[board] = (status, sums)
        return sums if sums[0, 0] >= _LONGEST_CYCLE_S else None

    def _lane_counts(self, board: int, now: float, status: BoardStatus) -> LaneCounts:
        rows, lanes = np.array(self._counts[board]).reshape(-1, 3), len(self.layouts[board].lanes)
        rows[rows[:, 0] < now - _STALE_S] = np.nan
        rows[[n for n in (status.signal.failed if status.signal else ()) if n < len(rows)]] = np.nan
        return LaneCounts(rows[:lanes, 1], rows[len(rows) // 2 :][:lanes, 2])


def program(layout: Layout, timing: Timing) -> Signal:
    offset_s = timing.start_s % timing.cycle_s if timing.cycle_s else 0
    return dataclasses.replace(
        layout.signal, offset_s=offset_s, phases=layout.phases(timing), ring_stages=()
    )
