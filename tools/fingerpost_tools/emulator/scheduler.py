"""Virtual time."""

import itertools
import math
from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any


class Scheduler:
    """Runs actions in order of time, and those with one time in the order they were asked for."""

    def __init__(self, now: float = 0.0) -> None:
        self.now = now
        self._events: list[tuple[float, int, Callable[..., object], tuple[Any, ...]]] = []
        self._order = itertools.count()

    def at(self, time: float, action: Callable[..., object], *arguments: Any) -> None:
        when = time if time > self.now else self.now
        heappush(self._events, (when, next(self._order), action, arguments))

    def every(self, period_s: float, action: Callable[[], object]) -> None:
        def repeat() -> None:
            self.at(self.now + period_s, repeat)
            action()

        self.at(self.now + period_s, repeat)

    def run_until(self, time: float) -> None:
        events = self._events
        while events and events[0][0] <= time:
            self.now, _, action, arguments = heappop(events)
            action(*arguments)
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
