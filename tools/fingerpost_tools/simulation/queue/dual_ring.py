"""A NEMA controller in the queue engine: two rings, which cross each barrier together."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from fingerpost_central.network.rings import Timing
from fingerpost_tools.simulation.queue.state import Lane, Way
from fingerpost_tools.simulation.roads import Rings

_RANK = "rsygG"
_ON_LOOP_S = 1.5  # before the stop line, and after it


@dataclass
class _Ring:
    phases: list[Timing]
    green: Timing | None = None
    began: float = 0.0
    may_end: float = 0.0  # its green, at the soonest
    ended: Timing | None = None  # that it is clearing, since `began`
    following: Timing | None = None


class DualRing:
    def __init__(self, rings: Rings, ways: Sequence[Way], now: float, zero: float) -> None:
        """`zero` is a time at which its cycle begins."""
        self._settings, self._zero = rings, zero
        timings = rings.timings
        self._rings = [_Ring([t for t in timings if t.ring == n]) for n in (1, 2)]
        self._lanes = {timing.number: _watched(timing, ways) for timing in timings}
        self._size = 1 + max(max(timing.turns, default=0) for timing in timings)
        self._side = timings[0].barrier
        self._states: dict[tuple[tuple[Timing | None, bool], ...], str] = {}
        for ring in self._rings:
            ring.following, ring.may_end = self._entry(ring, now), now

    def step(self, now: float) -> str:
        """Call it at least once a second. Returns what the heads show."""
        waiting = 0
        for ring in self._rings:
            if not ring.green and ring.following and now >= ring.may_end:
                self._begin(ring, ring.following, ring.may_end)
            if not ring.green:
                waiting += not ring.following and now >= ring.may_end
            elif self._done(ring, ring.green, now):
                later = (t for t in ring.phases if t.position > ring.green.position)
                if following := next(self._called(later, self._side, now), None):
                    self._end(ring, following, now, ring.green.clearance_s)
                else:
                    waiting += 1
        if waiting == len(self._rings):
            self._cross(now)
        return self._state(now)

    def _cross(self, now: float) -> None:
        """With no call anywhere else, the greens rest."""
        greens = [ring.green for ring in self._rings if ring.green]
        others = [t for t in self._settings.timings if t.number not in [g.number for g in greens]]
        for side in (1 - self._side, self._side):
            if any(self._called(others, side, now)):
                self._side = side
                clearance_s = max((green.clearance_s for green in greens), default=0.0)
                for ring in self._rings:
                    if (following := self._entry(ring, now)) is not ring.green:
                        self._end(ring, following, now, clearance_s)
                return

    def _entry(self, ring: _Ring, now: float) -> Timing | None:
        """A ring with no call on this side of the barrier runs its last phase there."""
        here = [timing for timing in ring.phases if timing.barrier == self._side]
        return next(self._called(here, self._side, now), here[-1] if here else None)

    def _called(self, timings: Iterable[Timing], side: float, now: float) -> Iterator[Timing]:
        settings = self._settings
        recalled = (*settings.min_recall, *settings.max_recall, *settings.force_off_s)
        return (
            timing
            for timing in timings
            if timing.barrier == side and (timing.number in recalled or self._occupied(timing, now))
        )

    def _occupied(self, timing: Timing, now: float, after_s: float = _ON_LOOP_S) -> bool:
        """Whether a vehicle is on one of its loops, or crossed the line within `after_s`."""
        return any(
            (lane.cars and lane.cars[0].ready < now + _ON_LOOP_S) or now - lane.departed < after_s
            for lane in self._lanes[timing.number]
        )

    def _begin(self, ring: _Ring, timing: Timing, now: float) -> None:
        settings = self._settings
        ring.green, ring.ended, ring.following, ring.began = timing, None, None, now
        least_s, most_s = timing.limits or (timing.green_s, timing.green_s)
        ring.may_end = now + (most_s if timing.number in settings.max_recall else least_s)
        if timing.number in settings.force_off_s:
            force_off = self._zero + settings.force_off_s[timing.number]
            ring.may_end += (force_off - ring.may_end) % settings.cycle_s

    def _done(self, ring: _Ring, green: Timing, now: float) -> bool:
        """Whether it has gapped out, maxed out or been forced off."""
        if now < ring.may_end:
            return False
        most_s = green.limits[1] if green.limits else green.green_s
        if green.number in self._settings.force_off_s or now - ring.began >= most_s:
            return True
        return not self._occupied(green, now, self._settings.passage_s[green.number])

    def _end(self, ring: _Ring, following: Timing | None, now: float, clearance_s: float) -> None:
        ring.ended, ring.green, ring.following = ring.green, None, following
        ring.began, ring.may_end = now, now + clearance_s

    def _state(self, now: float) -> str:
        shown = tuple(
            (
                ring.ended if ring.ended and now < ring.began + ring.ended.yellow_s else ring.green,
                not ring.green,
            )
            for ring in self._rings
        )
        if shown not in self._states:
            self._states[shown] = "".join(self._letter(shown, head) for head in range(self._size))
        return self._states[shown]

    def _letter(self, shown: Sequence[tuple[Timing | None, bool]], head: int) -> str:
        on_red = all(head in timing.turns for timing in self._settings.timings)
        letters = ["s" if on_red else "r"]
        for timing, yellow in shown:
            letter = timing.turns.get(head, "r") if timing else "r"
            letters.append("y" if yellow and letter in "Gg" else letter)
        return max(letters, key=_RANK.index)


def _watched(timing: Timing, ways: Sequence[Way]) -> list[Lane]:
    """The lanes whose loops call and hold a phase: those that it protects, if there are any."""
    for letter in "Gg":
        lanes = [way.lane for way in ways if any(timing.turns.get(h) == letter for h in way.heads)]
        if lanes:
            break
    return list(dict.fromkeys(lanes))
