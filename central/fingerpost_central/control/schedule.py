"""When each step of the control loop runs: the same in real time, in simulation and on the bench.

Everything goes by the time of day. Boards end their counts on the minute and are polled just after
it, and the cycle follows as soon as a full line can have answered.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fingerpost_central.control.controller import Controller

_COMMIT_EVERY_S = 1.0  # each commit waits for the disk
_WATCH_EVERY_S = 20.0
CYCLE_AT_S = 12.0  # past the minute: a round of 32 beacons at 9600 bps, and its commit


@dataclass(slots=True)
class _Job:
    action: Callable[[float], object]
    every_s: float
    phase_s: float
    due: float = math.inf

    def plan(self, now: float) -> None:
        """Turns that have been missed are not made up."""
        turn = math.floor((now - self.phase_s) / self.every_s + 1e-3) + 1
        self.due = self.phase_s + turn * self.every_s


class Schedule:
    def __init__(self, controller: Controller, now: float) -> None:
        """Runs the first cycle."""
        self.controller = controller
        self._jobs: list[_Job] = []
        self._now = now
        controller.cycle(now)
        # Each step is looked up when it runs, so that a benchmark can put a stopwatch round it.
        self.every(_COMMIT_EVERY_S, lambda now: controller.commit(now))
        self.every(controller.site.settings.cycle_s, lambda now: controller.cycle(now))
        self.every(_WATCH_EVERY_S, lambda now: controller.watch(now))

    def every(self, every_s: float, action: Callable[[float], object], early_s: float = 0) -> None:
        """In step with the cycle, or `early_s` before that. Jobs due together run in this order."""
        self._jobs.append(job := _Job(action, every_s, CYCLE_AT_S - early_s))
        job.plan(self._now)

    def run(self, now: float) -> float:
        """Returns when to call again at the latest. An earlier call takes up requests sooner."""
        self._now, soonest = now, math.inf
        self.controller.obey(now)
        for job in self._jobs:
            if now >= job.due:
                job.plan(now)
                job.action(now)
            soonest = min(soonest, job.due)
        return soonest
