"""People on foot in the queue engine. They wait at crossings, and hold up vehicles on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from random import Random

from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.simulation.footways import Footpaths, Footway, Walk
from fingerpost_tools.simulation.queue.state import GREEN, Crossing
from fingerpost_tools.simulation.scores import walk_scores

_KEPT_UP = 0.87  # of their own speed, on average
_HEEDED_M = 10.0  # drivers wait for one who is this near to their path
_PATH_M = 6.0  # its width, and the last steps to the kerb
_IMPATIENT_S = 60.0


@dataclass
class _Walker:
    speed: float
    ahead: Iterator[tuple[int, float]]  # each footway, and the metres walked on it
    due: float  # where it has got to, had it lost no time
    came: float = 0.0  # to the kerb


class Walkers:
    def __init__(
        self, footways: Sequence[Footway], crossings: dict[int, Crossing], scheduler: Scheduler
    ) -> None:
        """The scenario starts now."""
        self.on_the_way = 0
        self._paths, self._crossings = Footpaths(footways), crossings
        self._scheduler, self._start = scheduler, scheduler.now
        self._lost_s: list[float] = []

    def add(self, walk: Walk, rng: Random) -> bool:
        """Returns whether there is a way."""
        if legs := self._paths.legs(walk):
            time = self._start + walk.depart_s
            self.on_the_way += 1
            walker = _Walker(walk.speed * max(rng.gauss(1, walk.spread), 0.2), iter(legs), time)
            self._scheduler.at(time, self._go_on, walker)
        return bool(legs)

    def scores(self) -> dict[str, float]:
        """Of the walks that have ended."""
        return walk_scores(self._lost_s)

    def _go_on(self, walker: _Walker, metres: float = 0.0) -> None:
        """As far as the next crossing."""
        crossing = None
        for footway, length_m in walker.ahead:
            if crossing := self._crossings.get(footway):
                break
            metres += length_m
        walker.due += metres / walker.speed
        walker.came = self._scheduler.now + metres / (walker.speed * _KEPT_UP)
        if crossing:
            self._scheduler.at(walker.came, self._try, walker, crossing)
        else:
            self._scheduler.at(walker.came, self._arrive, walker)

    def _try(self, walker: _Walker, crossing: Crossing) -> None:
        now, length_m = self._scheduler.now, crossing.source.length_m
        if crossing.letter not in GREEN:
            crossing.waiting.append(partial(self._try, walker, crossing))
            crossing.button(True)
            return
        if crossing.letter == "m" and now < walker.came + _IMPATIENT_S:
            gap = max(foe.passed for foe in crossing.foes) + length_m / walker.speed / 2
            if gap > now:
                self._scheduler.at(gap, self._try, walker, crossing)
                return
        in_the_way_s = (min(length_m / 2, _HEEDED_M) + _PATH_M) / (walker.speed * _KEPT_UP)
        crossing.busy_until = max(crossing.busy_until, now + in_the_way_s)
        self._go_on(walker, length_m)

    def _arrive(self, walker: _Walker) -> None:
        self.on_the_way -= 1
        self._lost_s.append(self._scheduler.now - walker.due)
