"""Virtual time."""

import itertools
import math
from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any

_Event = tuple[float, int, Callable[..., object], tuple[Any, ...]]


class Scheduler:
    """Runs actions in order of time, and those with one time in the order they were asked for.

    Only the present second's are kept in order, since a small heap is much faster than a large one.
    """

    def __init__(self, now: float = 0.0) -> None:
        self.now = now
        self._events: list[_Event] = []  # a heap of all that come before the horizon
        self._horizon = -math.inf
        self._later: dict[float, list[_Event]] = {}  # by second
        self._seconds: list[float] = []  # a heap of those
        self._order = itertools.count()

    def at(self, time: float, action: Callable[..., object], *arguments: Any) -> None:
        if time < self.now:
            time = self.now
        event = (time, next(self._order), action, arguments)
        if time < self._horizon:
            heappush(self._events, event)
        elif (second := time // 1) in self._later:
            self._later[second].append(event)
        elif time < math.inf:
            self._later[second] = [event]
            heappush(self._seconds, second)

    def every(self, period_s: float, action: Callable[[], object]) -> None:
        def repeat() -> None:
            self.at(self.now + period_s, repeat)
            action()

        self.at(self.now + period_s, repeat)

    def run_until(self, time: float) -> None:
        events, seconds = self._events, self._seconds
        while True:
            while events and events[0][0] <= time:
                self.now, _, action, arguments = heappop(events)
                action(*arguments)
            if events or not seconds or seconds[0] > time:
                break
            self._horizon = seconds[0] + 1
            events += sorted(self._later.pop(heappop(seconds)))
        self.now = max(self.now, time)

    def run_while(
        self, condition: Callable[[], object], most_s: float, step_s: float = 1.0
    ) -> bool:
        """Run until `condition` is false. Returns whether that happened within `most_s`."""
        end = self.now + most_s
        while condition():
            if self.now >= end:
                return False
            self.run_until(self.now + step_s)
        return True


class Alarm:
    """Calls `action` at the time that it was last set for."""

    def __init__(self, scheduler: Scheduler, action: Callable[[], None]) -> None:
        self._scheduler = scheduler
        self._action = action
        self._due = math.inf
        self._booked = [math.inf]  # with the scheduler, which cannot cancel; latest first

    def set(self, time: float) -> None:
        self._due = time
        if time < self._booked[-1]:
            self._booked.append(time)
            self._scheduler.at(time, self._ring)

    def _ring(self) -> None:
        self._booked.pop()
        if self._due <= self._scheduler.now:
            self._due = math.inf
            self._action()
        else:
            self.set(self._due)
