"""Which of a stage's walks are shown under an actuated plan.

A walk that nobody has called is left out. One that is called is shown for as long as the green is
likely to last, and otherwise for its minimum. Its clearance then runs while vehicles still use the
green, and does not delay a gap-out. No walk is left out or ended if its red would be too long.
"""

from fingerpost_firmware.signal.demand import Demand
from fingerpost_firmware.signal.interlock import Interlock
from fingerpost_firmware.signal.longest_red import LongestRed
from fingerpost_protocol.junction import Junction
from fingerpost_protocol.plans import Plan

_SPARE_MS = 15_000  # by which a round may take longer than expected


class Walks:
    def __init__(
        self, junction: Junction, interlock: Interlock, demand: Demand, reds: LongestRed
    ) -> None:
        self._junction = junction
        self._interlock = interlock
        self._demand = demand
        self._reds = reds

    def at_start(self, plan: Plan, step: int, ending: int, now_ms: int) -> int:
        """The groups to light for a step that follows the stage `ending`."""
        stage = plan.steps[step].stage
        greens: int = self._junction.stages[stage]
        uncalled = greens & self._demand.uncalled_walks() & ~self._interlock.green
        fewer = greens & ~self._can_wait(uncalled, plan, step, now_ms)
        changed = fewer not in (0, greens) and self._reds.allows(ending, stage, fewer, now_ms)
        return fewer if changed else greens

    def in_green(self, plan: Plan, step: int, following: int, now_ms: int) -> int:
        """The groups to light now, in a step after which the stage `following` is likely."""
        stages, demand, green = self._junction.stages, self._demand, self._interlock.green
        stage, over = plan.steps[step].stage, green & demand.walks & ~stages[following]
        if not demand.waiting(stages[stage]) or demand.backlog(now_ms):
            wanted, from_ms = green | stages[stage] & ~demand.uncalled_walks(), now_ms + _SPARE_MS
        elif over and self._interlock.timed_out(over, now_ms):
            wanted, from_ms = green & ~self._can_wait(over, plan, step, now_ms), now_ms
        else:
            return green
        changed = wanted not in (0, green) and self._reds.allows(stage, stage, wanted, from_ms)
        return wanted if changed else green

    def _can_wait(self, walks: int, plan: Plan, step: int, now_ms: int) -> int:
        """Those of `walks` that can stay red until the plan next comes to them."""
        steps, stages, found = plan.steps, self._junction.stages, 0
        congested, at_ms = self._demand.congested(), now_ms + _SPARE_MS
        for at in range(step, step + len(steps)) if walks else ():
            this, after = steps[at % len(steps)], steps[(at + 1) % len(steps)]
            green_s = this.most_s if congested else this.least_s
            at_ms += 1000 * (green_s + self._junction.change_s(this.stage, after.stage))
            found |= self._reds.can_wait(walks & stages[after.stage], at_ms)
            walks &= ~stages[after.stage]
        return found
