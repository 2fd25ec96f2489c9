"""How well a signal has served each phase, from its event log, by the usual ATSPM definitions."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fingerpost_protocol import events
from fingerpost_protocol.junction import PEDESTRIAN, VEHICLE, Junction, members

_OCCUPIED = 0.8  # of a green and of the red after it, in a split failure
_RED_S = 5.0
# The definition is for a detection zone of about 15 m. A 2 m loop is covered for only a third of a
# saturated green, so unless that gapped out, each vehicle is taken to cover it this much longer.
_HOLD_S = 1.5
_ENDS = {events.GAP_OUT: "gap_out", events.MAX_OUT: "max_out", events.FORCE_OFF: "force_off"}

_Spans = list[tuple[float, float]]


class Detector(NamedTuple):
    phase: int
    channel: int  # both from 1
    function: str  # "Presence" at the stop line, or "Advance"


class Cycle(NamedTuple):
    """When a phase turned green, yellow and red."""

    green: float
    yellow: float
    red: float
    end: str
    split_failure: bool  # in any of its lanes


class Measures(NamedTuple):
    phase: int
    cycles: list[Cycle]
    ends: dict[str, int]
    arrivals: list[float]  # at its advance detectors, during `cycles` and the reds before them
    on_green: int


def detectors_of(junction: Junction) -> list[Detector]:
    """A lane belongs to its own groups, and to their arrows only if it has no others."""
    found = []
    for lane, mask in enumerate(junction.lanes):
        groups = [group for group in members(mask) if junction.kinds[group] != PEDESTRIAN]
        for group in [g for g in groups if junction.kinds[g] == VEHICLE] or groups:
            found.append(Detector(group + 1, lane + 1, "Presence"))
            found.append(Detector(group + 1, lane + 1 + len(junction.lanes), "Advance"))
    return sorted(found)


def measure(
    detectors: Sequence[Detector], log: Iterable[tuple[float, int, int]], hold_s: float = _HOLD_S
) -> list[Measures]:
    """`log` has each event's time, code and parameter, in order."""
    covered: dict[int, _Spans] = defaultdict(list)
    lamps: dict[int, list[tuple[float, int]]] = defaultdict(list)
    latest = 0.0
    for latest, code, parameter in log:
        if code == events.DETECTOR_ON:
            covered[parameter].append((latest, math.inf))
        elif code == events.DETECTOR_OFF:
            on = covered[parameter].pop()[0] if covered[parameter] else 0.0
            covered[parameter].append((on, latest))
        elif code <= events.RED_CLEARANCE:
            lamps[parameter].append((latest, code))
    found = []
    for phase in sorted(lamps):
        stop_lines, advance = (
            [covered[d.channel] for d in detectors if (d.phase, d.function) == (phase, function)]
            for function in ("Presence", "Advance")
        )
        if cycles := _cycles(lamps[phase], stop_lines, latest, hold_s):
            times = (on for spans in advance for on, _ in spans)
            arrivals = sorted(time for time in times if cycles[0].green <= time < cycles[-1].red)
            greens = [cycle.green for cycle in cycles]
            on_green = sum(t < cycles[bisect_right(greens, t) - 1].yellow for t in arrivals)
            ends = Counter(cycle.end for cycle in cycles)
            found.append(
                Measures(phase, cycles, {e: ends[e] for e in _ENDS.values()}, arrivals, on_green)
            )
    return found


def _cycles(
    lamps: list[tuple[float, int]], stop_lines: list[_Spans], latest: float, hold_s: float
) -> list[Cycle]:
    cycles, times, end = [], dict[int, float](), ""
    for time, code in lamps:
        times = {code: time} if code == events.GREEN else times | {code: time}
        end = _ENDS.get(code, end)
        if code == events.RED_CLEARANCE and {events.GREEN, events.YELLOW} <= times.keys():
            green, yellow = times[events.GREEN], times[events.YELLOW]
            held_s = 0 if end == "gap_out" else hold_s
            failed = time + _RED_S <= latest and any(
                min(_share(spans, green, yellow, held_s), _share(spans, time, time + _RED_S, 0))
                >= _OCCUPIED
                for spans in stop_lines
            )
            cycles.append(Cycle(green, yellow, time, end, failed))
            times = {}
    return cycles


def _share(spans: _Spans, start: float, end: float, held_s: float) -> float:
    within = spans[max(bisect_right(spans, (start,)) - 1, 0) : bisect_right(spans, (end,))]
    nexts = [on for on, _ in within[1:]] + [end]
    pairs = zip(within, nexts, strict=False)
    covered_s = sum(max(min(off + held_s, then) - max(on, start), 0) for (on, off), then in pairs)
    return round(covered_s / max(end - start, 0.1), 4)
