"""Which stage a signal runs, and for how long. It can only ask: the interlock has the last word.

Once a stage has had its minimum green, these are asked each second, and the first that applies
decides. Each names the reason for which it ends a green.

1. Preemption: an emergency vehicle's green is held to the maximum, and any other ends now.
2. Priority: a bus's green is held to the maximum, and any other ends early.
3. Under a fixed plan, the green is forced off at its time.
4. Otherwise it rests until another stage is called, by a detector or by recall. It then ends by
   spillback, by max-out, or by gap-out when its own traffic no longer extends it.

The limit on the longest red overrules all four.
"""

from fingerpost_firmware.signal import coordination
from fingerpost_firmware.signal.demand import EXTEND, Demand
from fingerpost_firmware.signal.interlock import Interlock
from fingerpost_firmware.signal.lanes import Lanes
from fingerpost_firmware.signal.longest_red import LongestRed
from fingerpost_firmware.signal.walks import Walks
from fingerpost_protocol import plans
from fingerpost_protocol.junction import Junction, members
from fingerpost_protocol.plans import Plan

_HOLD = (-1, 0)  # in place of the next stage and the reason
_TICK_MS = 1000
_CARRIED_MS = 60_000  # the most of a lane's unused maximum that it keeps in the next stage


class Staging:
    def __init__(self, junction: Junction, interlock: Interlock, lanes: Lanes, now_ms: int) -> None:
        self.stage = -1
        self.last_end = plans.FORCE_OFF
        self.ends = [0] * plans.END_REASONS
        self._junction = junction
        self._interlock = interlock
        self._demand = Demand(junction, lanes)
        self._plan = plans.read(junction.plan)
        self._reds = LongestRed(junction, [step.stage for step in self._plan.steps], now_ms)
        self._walks = Walks(junction, interlock, self._demand, self._reds)
        self._way_out: tuple[int, int] | None = None  # as `_reds` gives it for this stage
        self._began_ms: int | None = None  # when the whole stage was green
        self._step = -1  # its place in the plan, if it has one
        self._next = 0  # the stage that is most likely to follow
        self._resting = False
        self._percent = 100

    def step(self, plan: Plan, start_ms: int, now_ms: int, favoured: int, urgent: bool) -> int:
        """`start_ms` is an uptime at which a cycle begins. `favoured` groups have priority.

        Returns until when it will rest, if no detector changes and no plan or priority comes.
        """
        if plan is not self._plan:
            self._plan = plan
            self._step = self._step_of(self.stage, max(self._step, 0))
        if self.stage < 0:
            self._go(plan.steps[0].stage, now_ms)
        if not self._interlock.settled():
            self._time_reds(now_ms)
            return now_ms
        if self._began_ms is None:
            self._began_ms, self._resting = now_ms, False
            self._demand.allow(self.stage, _CARRIED_MS, plan.steps[self._step].most_s, now_ms)
            if plan.cycle_s and self._step == 0:
                self._percent = coordination.pace(plan, now_ms - start_ms)
        green_s = (now_ms - self._began_ms + 500) // 1000
        if green_s < self._junction.stage_min_s[self.stage]:
            return now_ms
        decision = self._for_priority(green_s, favoured, urgent) or self._by_plan(green_s, now_ms)
        following, reason = self._within_longest_red(decision, now_ms)
        if following in (-1, self.stage):
            self._time_walks(now_ms)
            resting = not (plan.cycle_s or favoured or self._demand.called(self._interlock.green))
            return self._way_out[0] - _TICK_MS if resting and self._way_out else now_ms
        ending = self._interlock.green & ~self._junction.stages[following]
        if self._interlock.timed_out(ending, now_ms + _TICK_MS // 2):
            self.last_end = reason
            self.ends[reason] += 1
            self._go(following, now_ms)
        return now_ms

    def _for_priority(self, green_s: int, favoured: int, urgent: bool) -> tuple[int, int] | None:
        # Time taken from a lane that cannot clear its queue is never won back, so a bus waits.
        if not favoured or self._step < 0 or (not urgent and self._demand.saturated(favoured)):
            return None
        wanted, step = self._showing(favoured), self._plan.steps[self._step]
        if wanted == self.stage:
            return _HOLD if green_s < self._junction.stage_max_s[wanted] else None
        if urgent:
            return wanted, plans.PREEMPTION
        half_over = 2 * green_s >= step.most_s
        cleared = not self._plan.cycle_s and not self._demand.discharging()
        return (wanted, plans.PRIORITY) if half_over or cleared else None

    def _by_plan(self, green_s: int, now_ms: int) -> tuple[int, int]:
        plan = self._plan
        in_order = plan.steps[(self._step + 1) % len(plan.steps)].stage
        if self._step < 0:
            return in_order, plans.FORCE_OFF
        if plan.cycle_s:
            due_s = coordination.paced_s(plan, self._step, self._percent)
            over = green_s >= min(due_s, self._junction.stage_max_s[self.stage])
            return (in_order, plans.FORCE_OFF) if over else _HOLD
        if green_s < plan.steps[self._step].least_s:
            return _HOLD
        return self._actuated(green_s, now_ms)

    def _actuated(self, green_s: int, now_ms: int) -> tuple[int, int]:
        demand, steps = self._demand, self._plan.steps
        rested, self._resting = self._resting, not demand.called(self._interlock.green)
        if self._resting:
            return _HOLD
        if rested:  # the longest green counts from another's call
            demand.allow(self.stage, 0, steps[self._step].most_s, now_ms)
        stages = [step.stage for step in steps[self._step + 1 :] + steps[: self._step]]
        calls = demand.calls(stages, self._interlock.green, self._reds.since_ms, now_ms)
        candidates = demand.candidates(calls)
        self._next = candidates[0].stage if candidates else self.stage
        for call in candidates:
            if call.spillback:
                return call.stage, plans.SPILLBACK
            if green_s >= self._junction.stage_max_s[self.stage]:
                return call.stage, plans.MAX_OUT
            reason = demand.extension(self.stage, call.stage, calls, now_ms)
            if reason != EXTEND:
                return call.stage, reason
        return _HOLD

    def _within_longest_red(self, decision: tuple[int, int], now_ms: int) -> tuple[int, int]:
        """The decision, or what must be done in its place."""
        (following, reason), reds = decision, self._reds
        if self._junction.on_call:
            self._time_buttons()
        self._way_out = self._way_out or reds.way_out(self.stage, self._interlock.green, now_ms)
        last_ms, overdue = self._way_out
        if following in (-1, self.stage):
            return (overdue, plans.LONGEST_RED) if now_ms + _TICK_MS > last_ms else _HOLD
        self._time_reds(now_ms)
        if reason in (plans.GAP_OUT, plans.MAX_OUT) and self._demand.congested():
            # A long queue must have time to use its whole green, or the change is wasted.
            most_s = self._plan.steps[self._step_of(following, 0)].most_s
            now_ms += 1000 * (most_s - self._junction.stage_min_s[following])
        allowed = reds.allows(self.stage, following, self._junction.stages[following], now_ms)
        return following if allowed else overdue, reason

    def _time_reds(self, now_ms: int) -> None:
        """A detector can miss a vehicle, so someone may be waiting at any red but a button's."""
        for group in members(self._interlock.green):
            self._reds.since_ms[group] = now_ms

    def _time_buttons(self) -> None:
        since_ms, green = self._reds.since_ms, self._interlock.green
        for group, pressed_ms in self._demand.buttons():
            if not green >> group & 1 and since_ms[group] != pressed_ms:
                since_ms[group], self._way_out = pressed_ms, None

    def _go(self, stage: int, now_ms: int) -> None:
        self._time_reds(now_ms)
        greens, step = self._junction.stages[stage], self._step_of(stage, self._step + 1)
        if self.stage >= 0 and step >= 0 and not self._plan.cycle_s:
            greens = self._walks.at_start(self._plan, step, self.stage, now_ms)
        self.stage, self._step = stage, step
        self._began_ms = self._way_out = None
        self._interlock.want(greens, now_ms)

    def _time_walks(self, now_ms: int) -> None:
        walks = self._junction.stages[self.stage] & self._demand.walks
        if self._plan.cycle_s or self._step < 0 or not walks:
            return
        self._time_reds(now_ms)
        wanted = self._walks.in_green(self._plan, self._step, self._next, now_ms)
        if wanted != self._interlock.green:
            self._way_out = None
            self._interlock.want(wanted, now_ms)

    def _step_of(self, stage: int, first: int) -> int:
        """The first step from `first` on that has `stage`, or -1."""
        steps = self._plan.steps
        for at in range(first, first + len(steps)):
            if steps[at % len(steps)].stage == stage:
                return at % len(steps)
        return -1

    def _showing(self, groups: int) -> int:
        """The stage, from this one on, that has the most of `groups` green."""
        steps = self._plan.steps
        order: list[int] = [step.stage for step in steps[self._step :] + steps[: self._step]]
        counts = [len(members(self._junction.stages[stage] & groups)) for stage in order]
        return order[counts.index(max(counts))]
