"""Between a ring-and-barrier timing plan and a sequence of lamp states."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from fingerpost_central.network.model import Phase, Signal

_RANK = "rysgG"  # what a turn shows when it is told several things at once
_MOST_STAGES = 16  # between two barriers


@dataclass(eq=False)
class Timing:
    """What GMNS and NEMA call a phase."""

    number: str
    ring: float
    barrier: float
    position: float
    green_s: float
    yellow_s: float
    clearance_s: float  # yellow and all-red
    limits: tuple[float, float] | None  # of the green, if it is actuated
    turns: dict[int, str] = field(default_factory=dict)  # G, g, or s to go on red after a stop


class Window(NamedTuple):
    timing: Timing
    start_s: float
    yellow_s: float
    red_s: float
    end_s: float


def lay_out(timings: list[Timing]) -> list[Window]:
    """The rings run side by side, and one that is early at a barrier stays green until it."""
    windows, begin_s = [], 0.0
    ordered = sorted(timings, key=lambda t: (t.barrier, t.ring, t.position))
    for _, within in itertools.groupby(ordered, lambda t: t.barrier):
        rings = [list(ring) for _, ring in itertools.groupby(within, lambda t: t.ring)]
        end_s = begin_s + max(sum(t.green_s + t.clearance_s for t in ring) for ring in rings)
        for ring in rings:
            start_s = begin_s
            for timing in ring:
                last = timing is ring[-1]
                stop_s = end_s - timing.clearance_s if last else start_s + timing.green_s
                times = (start_s, stop_s, stop_s + timing.yellow_s, stop_s + timing.clearance_s)
                windows.append(Window(timing, *(round(time, 3) for time in times)))
                start_s = times[-1]
        begin_s = end_s
    return windows


def to_phases(windows: list[Window], turns: list[int]) -> tuple[Phase, ...]:
    """A phase for each stretch in which no lamp changes, with a head for each of `turns`."""
    cuts = sorted({time for window in windows for time in window[1:]})
    slices = [
        (start_s, end_s, [w for w in windows if w.start_s <= start_s < w.end_s])
        for start_s, end_s in itertools.pairwise(cuts)
    ]
    steady = [all(start_s < w.yellow_s for w in active) for start_s, _, active in slices]
    shares = Counter(w for (*_, ws), s in zip(slices, steady, strict=True) if s for w in ws)
    phases = []
    for (start_s, end_s, active), is_steady in zip(slices, steady, strict=True):
        state = "".join(_lamp(windows, active, turn, start_s, cuts[-1]) for turn in turns)
        duration_s, limits = round(end_s - start_s, 3), list[float]()
        if is_steady and all(w.timing.limits for w in active):
            # A green that spans several of these phases shares its slack among them.
            slack = [
                [(limit - w.yellow_s + w.start_s) / shares[w] for limit in w.timing.limits or ()]
                for w in active
            ]
            least_s = duration_s + min(max(less for less, _ in slack), 0)
            most_s = duration_s + max(min(more for _, more in slack), 0)
            limits = [round(max(least_s, min(duration_s, 1)), 3), round(most_s, 3)]
        phases.append(Phase(duration_s, state, *limits))
    return tuple(phases)


def allowed_stages(timings: list[Timing], turns: list[int]) -> tuple[Phase, ...]:
    """Each set of phases, one from each ring, that may run together between two barriers."""
    phases: list[Phase] = []
    ordered = sorted(timings, key=lambda t: (t.barrier, t.ring, t.position))
    for _, within in itertools.groupby(ordered, lambda t: t.barrier):
        rings = [list(ring) for _, ring in itertools.groupby(within, lambda t: t.ring)]
        for together in itertools.islice(itertools.product(*rings), _MOST_STAGES):
            running = {timing.number for timing in together}
            if any(t.number in running and t not in together for ring in rings for t in ring):
                continue  # a phase that is in both rings runs in both at once
            green = "".join(_best(t.turns.get(turn, "r") for t in together) for turn in turns)
            rest = "".join(_stopped(timings, turn) for turn in turns)
            yellow = "".join("y" if a in "Gg" else b for a, b in zip(green, rest, strict=True))
            limits = [t.limits or (t.green_s, t.green_s) for t in together]
            least_s, most_s = map(max, zip(*limits, strict=True))
            phases += [
                Phase(least_s, green, least_s, most_s),
                Phase(max(t.yellow_s for t in together), yellow),
                Phase(max(round(t.clearance_s - t.yellow_s, 3) for t in together), rest),
            ]
    return tuple(phases) if len({timing.ring for timing in timings}) > 1 else ()


def _stopped(timings: list[Timing], turn: int) -> str:
    return "s" if all(timing.turns.get(turn, "r") != "r" for timing in timings) else "r"


def to_timings(signal: Signal) -> tuple[list[Timing], float]:
    """One ring with a GMNS phase for each stage, and when the first of them starts."""
    heads = defaultdict(list)
    for turn, head in signal.heads:
        heads[turn].append(head)
    shown = [
        {turn: _best(phase.state[h : h + 1] for h in places) for turn, places in heads.items()}
        for phase in signal.phases
    ]
    moving = [{turn for turn, lamp in lamps.items() if lamp in "Gg"} for lamps in shown]
    size = len(shown)
    stages = [
        at
        for at, phase in enumerate(signal.phases)
        if "y" not in shown[at].values()
        and (phase.min_s is not None or not moving[at] <= moving[at - 1] & moving[(at + 1) % size])
    ] or [0]
    timings = []
    for position, (at, following) in enumerate(itertools.pairwise([*stages, stages[0] + size]), 1):
        phase, between = signal.phases[at], [n % size for n in range(at + 1, following)]
        clearance_s = sum(signal.phases[n].duration_s for n in between)
        yellow_s = sum(signal.phases[n].duration_s for n in between if "y" in shown[n].values())
        limits = None if phase.min_s is None else (phase.min_s, phase.max_s or phase.duration_s)
        turns = {turn: lamp for turn, lamp in shown[at].items() if lamp in "Ggs"}
        times = (phase.duration_s, yellow_s, clearance_s)
        timings.append(Timing(str(position), 1, 1, position, *times, limits, turns))
    return timings, signal.offset_s + sum(p.duration_s for p in signal.phases[: stages[0]])


def _lamp(windows: list[Window], active: list[Window], turn: int, now: float, cycle: float) -> str:
    """A turn that goes in the next phase too stays green through the clearance."""
    lamps = []
    for window in active:
        lamp = window.timing.turns.get(turn, "r")
        if lamp in "Gg" and now >= window.yellow_s:
            following = [w for w in windows if w.start_s == window.end_s % cycle]
            then = _best(w.timing.turns.get(turn, "r") for w in following)
            if then in "Gg":
                lamp = min(lamp, then, key=_RANK.index)
            else:
                lamp = "y" if now < window.red_s else "r"
        lamps.append(lamp)
    return _best(lamps)


def _best(lamps: Iterable[str]) -> str:
    """SUMO's letters for a signal that is switched off count as green."""
    plain = ({"O": "G", "o": "g", "Y": "y"}.get(lamp, lamp) for lamp in lamps)
    return max((lamp for lamp in plain if lamp and lamp in _RANK), key=_RANK.index, default="r")
