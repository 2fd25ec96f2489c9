"""A conflict monitor: what a signal's lamps show, held against its own program and its foes.

It shares no code with the derivation of a board's rules or with the interlock, and knows nothing of
groups or stages. It learns what is allowed by watching the source program go round.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from fingerpost_central.network.model import Movement, Network, Phase, Signal
from fingerpost_central.network.movements import movements_of

_GREEN = "Gg"
_LONGEST_RED_S = 120.0
_WALKING_MPS = 1.2
# A longer red than these between two greens is a stage of its own, and not a clearance.
_ALL_RED_S, _WALK_CLEARANCE_S = 5.0, 10.0


# A kind (conflict, trap, or the yellow, green, red or gap that has just ended), a head, a foe or
# -1, and seconds.
_Event = tuple[str, int, int, float]


class _Change(NamedTuple):
    """What two states in a row say, whenever they are shown."""

    yellows_ended: list[int]
    greens_ended: list[int]
    greens_begun: list[tuple[int, list[int]]]  # each with its foes that are not green
    timeless: list[_Event]


class _Lamps:
    """Turns changes of state into events."""

    def __init__(self, movements: Sequence[Movement], left_hand: bool) -> None:
        self.state = ""
        self.foes: dict[int, set[int]] = {}
        for way in movements:
            for foe in way.foes:
                self.foes.setdefault(way.head, set()).add(foe)
                self.foes.setdefault(foe, set()).add(way.head)
        across = "right" if left_hand else "left"
        self._turning = {way.head for way in movements if way.direction == across}
        self._straight = {way.head for way in movements if way.direction == "straight"}
        self._change = cache(self._compare)
        self._first = 0.0
        self._began: dict[int, float] = {}
        self._ended: dict[int, float] = {}

    def forget(self) -> None:
        self.state, self._began, self._ended = "", {}, {}

    def see(self, time: float, state: str) -> list[_Event]:
        self._first = self._first if self.state else time
        change, self.state = self._change(self.state, state), state
        began, ended = self._began, self._ended
        events = [("yellow", h, -1, time - ended[h]) for h in change.yellows_ended if h in ended]
        for head in change.greens_ended:
            ended[head] = time
            if head in began:
                events.append(("green", head, -1, time - began[head]))
        events += change.timeless
        for head, foes in change.greens_begun:
            began[head] = time
            events.append(self.red(head, time))
            events += [("gap", foe, head, time - ended[foe]) for foe in foes if foe in ended]
        return events

    def red(self, head: int, time: float) -> _Event:
        return "red", head, -1, time - self._ended.get(head, self._first)

    def _compare(self, before: str, state: str) -> _Change:
        change, first, before = _Change([], [], [], []), not before, before or state
        for head, (old, new) in enumerate(zip(before, state, strict=False)):
            if old == new and not first:
                continue
            foes = [foe for foe in self.foes.get(head, ()) if foe < len(state)]
            if old in "yY" and not first:
                change.yellows_ended.append(head)
            if old in _GREEN and new not in _GREEN:
                change.greens_ended.append(head)
                change.timeless.extend(self._green_ended(head, before, state))
            elif new in _GREEN and old not in _GREEN:
                change.greens_begun.append((head, [f for f in foes if state[f] not in _GREEN]))
            for foe in foes if new == "G" else ():
                if state[foe] == "G":
                    change.timeless.append(("conflict", min(head, foe), max(head, foe), 0.0))
        return change

    def _green_ended(self, head: int, before: str, state: str) -> Iterator[_Event]:
        if state[head] not in "yY":
            yield "yellow", head, -1, 0.0
        if before[head] == "g" and head in self._turning:
            for foe in self.foes.get(head, set()) & self._straight:
                if before[foe : foe + 1] == state[foe : foe + 1] == "G":
                    yield "trap", head, foe, 0.0


class ConflictMonitor:
    """Call `see` with each state that a signal shows, then `finish`, and read `faults`."""

    def __init__(
        self,
        signal: Signal,
        movements: Sequence[Movement],
        left_hand: bool,
        *,
        slack_s: float = 0.01,
        own_control: bool = False,
    ) -> None:
        """Times may be out by `slack_s`. A signal's `own_control` may end a walk at its minimum,
        and leave a red for as long as nobody comes."""
        self.faults = Counter[str]()
        self._slack_s, self._own_control = slack_s, own_control
        self._lamps = _Lamps(movements, left_hand)
        self._crossing_m = {w.head: w.length_m for w in movements if w.direction == "crossing"}
        self._yellow_s: dict[int, float] = {}  # the last that each head showed
        self._own: dict[tuple[str, int, int], list[float]] = {}
        self._longest_red_s: dict[int, float] = {}
        for phases in (signal.phases, signal.ring_stages):
            for kind, head, foe, seconds in self._run(phases):
                if kind == "yellow":
                    self._yellow_s[head] = seconds
                elif kind == "gap":
                    seconds -= self._yellow_s.get(head, 0)
                self._own.setdefault((kind, head, foe), []).append(seconds)
                if kind == "red" and phases is signal.phases:
                    longest_s = self._longest_red_s.get(head, _LONGEST_RED_S)
                    self._longest_red_s[head] = max(longest_s, seconds)
        self._all_red_s = {
            (head, foe): red_s
            for (kind, head, foe), reds_s in self._own.items()
            if kind == "gap"
            and (red_s := min(reds_s))
            < (_WALK_CLEARANCE_S if head in self._crossing_m else _ALL_RED_S)
        }
        self._yellow_s.clear()
        self._shortest_s = {key[:2]: min(seconds) for key, seconds in self._own.items()}
        self._intergreen_s = {  # its all-red and its yellow
            (head, foe): (self._own_all_red_s(head, foe), self._least_s("yellow", head))
            for head, foes in self._lamps.foes.items()
            for foe in foes
        }

    def see(self, time: float, state: str) -> None:
        if state == self._lamps.state:
            return
        if not state.strip("oO"):  # dark or flashing, so that all give way
            self.finish(time)
            return
        for fault in set(map(self._judge, self._lamps.see(time, state))) - {""}:
            self.faults[fault] += 1

    def finish(self, time: float) -> None:
        """Count the reds that have not ended."""
        for head, letter in enumerate(self._lamps.state):
            if letter not in _GREEN and (fault := self._judge(self._lamps.red(head, time))):
                self.faults[fault] += 1
        self._lamps.forget()

    def _run(self, phases: Sequence[Phase]) -> Iterator[_Event]:
        time = 0.0
        for phase in [phase for phase in phases if phase.duration_s > 0] * 3:
            yield from self._lamps.see(time, phase.state)
            time += phase.duration_s
        self._lamps.forget()

    def _least_s(self, kind: str, head: int) -> float:
        return self._shortest_s.get((kind, head), 0.0)

    def _judge(self, event: _Event) -> str:
        """The fault that it is, if any."""
        kind, head, foe, seconds = event
        if kind == "gap":
            red_s, yellow_s = self._intergreen_s[head, foe]
            if red_s > 0 and not self._own_control:  # a longer yellow takes nothing from an all-red
                yellow_s = max(yellow_s, self._yellow_s.get(head, 0))
            return "short intergreen" if seconds + self._slack_s < yellow_s + red_s else ""
        if kind in ("conflict", "trap"):
            words = "conflicting greens" if kind == "conflict" else "yellow trap"
            return "" if (kind, head, foe) in self._own else words
        if kind == "red":
            longest_s = math.inf if self._own_control else self._longest_red_s.get(head, math.inf)
            return "long red" if seconds > longest_s + self._slack_s else ""
        if kind == "green":
            walked = head in self._crossing_m and not self._own_control
            across_s = self._crossing_m[head] / _WALKING_MPS if walked else 0
            words, least_s = "short walk", min(self._least_s(kind, head), across_s)
        else:
            self._yellow_s[head] = seconds
            words, least_s = "short yellow", self._least_s(kind, head)
        return words if seconds + self._slack_s < least_s else ""

    def _own_all_red_s(self, head: int, foe: int) -> float:
        """The pair's own; failing that the head's shortest, and then the junction's."""
        reds_s = self._all_red_s
        of_head = [red_s for (ending, _), red_s in reds_s.items() if ending == head]
        return reds_s.get((head, foe), min(of_head or reds_s.values(), default=0))


def monitors_for(
    network: Network, controlled: Iterable[str], slack_s: float
) -> dict[str, ConflictMonitor]:
    """By signal. Those that are not `controlled` by a board run under their own control."""
    boards = set(controlled)
    return {
        signal.id: ConflictMonitor(
            signal,
            movements_of(network, signal),
            network.left_hand,
            slack_s=slack_s,
            own_control=signal.id not in boards,
        )
        for signal in network.signals
    }


def light_faults(monitors: Mapping[str, ConflictMonitor], time: float) -> Counter[str]:
    """At the end of a run: how often each fault was shown at each signal."""
    found = Counter[str]()
    for name, monitor in monitors.items():
        monitor.finish(time)
        found.update({f"{fault} at {name}": count for fault, count in monitor.faults.items()})
    return found
