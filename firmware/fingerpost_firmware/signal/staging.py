"""Which stage a signal runs, and for how long. It can only ask: the interlock has the last word."""

from fingerpost_firmware.signal.interlock import Interlock
from fingerpost_firmware.signal.lanes import Lanes
from fingerpost_protocol.junction import ARROW, Junction, members
from fingerpost_protocol.plans import Plan

# A group that has been red so long is served next: if someone may be waiting, and in any case.
LONGEST_RED_S, LONGEST_IDLE_RED_S = 180, 600

_PATIENCE = 12  # vehicles that may be kept waiting for each lane on which more are coming
# A stage's need is its lanes' vehicles times their wait. These keep a lone or a new one in the sum.
_UNSEEN, _STOPPING_S = 3, 50
_INNER = 100  # vehicles that a queue counts for if it is blocking another signal's junction
_SHORTEST, _LONGEST = 80, 130  # percent of its greens, while a fixed plan finds its offset
_OVERLOADS = 3
_UNWATCHED_S = 60
_TURNING_MS = 20_000  # for so long after the stop line, a vehicle may be waiting in the junction


class Staging:
    def __init__(self, junction: Junction, interlock: Interlock, lanes: Lanes) -> None:
        self.stage = -1
        self._junction = junction
        self._interlock = interlock
        self._lanes = lanes
        self._began_ms: int | None = None  # when the whole stage was green
        self._step = -1
        self._percent = 100
        self._green_ms = [0] * len(junction.kinds)  # when each group last was
        self._arrows = sum([1 << g for g, kind in enumerate(junction.kinds) if kind == ARROW])
        self._unwatched = junction.unwatched & (1 << len(junction.kinds)) - 1

    def step(self, plan: Plan, start_ms: int, now_ms: int, favoured: int, urgent: bool) -> None:
        """`start_ms` is an uptime at which a cycle begins. `favoured` groups have priority."""
        for group in members(self._interlock.green | self._arrows):  # no turn depends on its arrow
            self._green_ms[group] = now_ms
        if self.stage < 0:
            self._go(plan, 0, now_ms)
        if not self._interlock.settled():
            return
        if self._step >= len(plan.steps) or plan.steps[self._step].stage != self.stage:
            stages = [step.stage for step in plan.steps]
            self._step = stages.index(self.stage) if self.stage in stages else -1
        if self._began_ms is None:
            self._began_ms = now_ms
            if plan.cycle_s and self._step == 0:
                self._percent = self._pace(plan, now_ms - start_ms)
        green_s = (now_ms - self._began_ms + 500) // 1000
        if green_s >= self._junction.stage_min_s[self.stage]:
            following = self._following(plan, green_s, now_ms, favoured, urgent)
            if plan.steps[following].stage != self.stage:
                self._go(plan, following, now_ms)

    def _go(self, plan: Plan, step: int, now_ms: int) -> None:
        self._step, self.stage, self._began_ms = step, plan.steps[step].stage, None
        self._interlock.want(self._junction.stages[self.stage], now_ms)

    def _following(self, plan: Plan, green_s: int, now_ms: int, favoured: int, urgent: bool) -> int:
        """The step to run from now on."""
        junction, step = self._junction, self._step
        after = (step + 1) % len(plan.steps)
        at_most = green_s >= junction.stage_max_s[self.stage]
        overdue = self._overdue(now_ms)
        if step < 0:
            return after
        if favoured and not overdue and (urgent or self._has_room(favoured)):
            wanted = self._showing(plan, favoured)
            if not at_most if wanted == step else urgent or self._may_cut(plan, green_s):
                return wanted
        if overdue and (favoured or not plan.cycle_s or at_most):
            return self._showing(plan, overdue)
        if plan.cycle_s:
            return after if at_most or green_s >= self._paced_s(plan, step) else step
        wanted = (
            step if green_s < plan.steps[step].least_s else self._by_demand(plan, green_s, now_ms)
        )
        return after if wanted != step and self._owed(plan.steps[after].stage, now_ms) else wanted

    def _owed(self, stage: int, now_ms: int) -> bool:
        """Whether `stage` adds only arrows, for turns that have been finding no gap."""
        green, lit = self._interlock.green, self._junction.stages[stage]
        if lit & ~green & ~self._arrows:
            return False
        waiting = turning = opposed = False
        for at, lane in enumerate(self._lanes.all):
            if self._junction.lanes[at] & lit & ~green:
                waiting = waiting or lane.queue > 0
                turning = turning or lane.crossed_within(_TURNING_MS, now_ms)
            elif self._junction.lanes[at] & green & ~lit:
                opposed = opposed or lane.coming or lane.queue > 0
        return waiting or (turning and opposed)

    def _overdue(self, now_ms: int) -> int:
        """The group, if any, that is furthest past its longest red."""
        if now_ms - min(self._green_ms) < 1000 * LONGEST_RED_S:
            return 0
        wanted = self._unwatched
        for at, lane in enumerate(self._lanes.all):
            wanted |= self._junction.lanes[at] if lane.suspected else 0
        due_ms = [
            since_ms + 1000 * (LONGEST_RED_S if wanted >> group & 1 else LONGEST_IDLE_RED_S)
            for group, since_ms in enumerate(self._green_ms)
        ]
        return 1 << due_ms.index(min(due_ms)) if min(due_ms) <= now_ms else 0

    def _has_room(self, favoured: int) -> bool:
        """Time taken from a lane that cannot clear its queue is never won back, so a bus waits."""
        for at, lane in enumerate(self._lanes.all):
            if lane.overloads >= _OVERLOADS and not self._junction.lanes[at] & favoured:
                return False
        return True

    def _may_cut(self, plan: Plan, green_s: int) -> bool:
        """A bus cuts a green short only once it is half over, or its queues have gone."""
        if not plan.cycle_s and not any(lane.flowing for lane in self._lanes.all):
            return True
        return bool(2 * green_s >= plan.steps[self._step].most_s)

    def _showing(self, plan: Plan, groups: int) -> int:
        """The step, from this one on, that has the most of `groups` green."""
        size = len(plan.steps)
        order = [(self._step + n) % size for n in range(size)]
        counts = [
            len(members(self._junction.stages[plan.steps[at].stage] & groups)) for at in order
        ]
        return order[counts.index(max(counts))]

    def _by_demand(self, plan: Plan, green_s: int, now_ms: int) -> int:
        junction, lanes, size = self._junction, self._lanes.all, len(plan.steps)
        green, best, most, called, pressed = self._interlock.green, self._step, 0, 0, False
        for ahead in range(1, size):
            at = (self._step + ahead) % size
            need, calling, pressing = self._need(plan.steps[at].stage, now_ms)
            called |= calling
            if need > most:
                best, most, pressed = at, need, pressing
        if not most or pressed or green_s >= plan.steps[self._step].most_s:
            return best
        # Only lanes that the change would stop have anything to lose by it.
        ending = green & ~junction.stages[plan.steps[best].stage]
        losing = [
            lanes[n] for n in members(junction.serves[self.stage]) if junction.lanes[n] & ending
        ]
        waiting = sum([lanes[number].queue for number in members(called)])
        # A lane's green counts from its own start, which may have been in the stage before.
        fresh_ms = now_ms - 1000 * plan.steps[self._step].most_s
        losing = [lane for lane in losing if (lane.green_ms or now_ms) > fresh_ms]
        coming = len([lane for lane in losing if lane.coming])
        if any(lane.flowing for lane in losing) or waiting < _PATIENCE * coming:
            return self._step
        return best

    def _need(self, stage: int, now_ms: int) -> tuple[int, int, bool]:
        """How much a stage is wanted, the lanes that want it, and whether one cannot wait."""
        junction, need, calling, pressing = self._junction, 0, 0, False
        lit = junction.stages[stage]
        new = lit & ~self._interlock.green
        for number in members(junction.serves[stage]):
            lane, groups = self._lanes.all[number], junction.lanes[number]
            if lane.waiting_ms is not None and new & groups:
                calling |= 1 << number
                vehicles = lane.queue + _UNSEEN
                if junction.inner >> number & 1 and not groups & ~lit and lane.alive(now_ms):
                    vehicles, pressing = vehicles + _INNER, True
                need += vehicles * ((now_ms - lane.waiting_ms) // 1000 + _STOPPING_S)
        for group in members(new & self._unwatched):
            red_s = (now_ms - self._green_ms[group]) // 1000
            need += (1 + _UNSEEN) * max(red_s - _UNWATCHED_S, 0)
        return need, calling, pressing

    @staticmethod
    def _pace(plan: Plan, since_start_ms: int) -> int:
        """By what percent to stretch this cycle's greens, so that the next begins on time."""
        cycle_ms, greens_ms = 1000 * plan.cycle_s, 1000 * sum([step.least_s for step in plan.steps])
        late_ms = (since_start_ms + cycle_ms * 3 // 5) % cycle_ms - cycle_ms * 3 // 5
        return min(max(100 - (late_ms * 100 + greens_ms // 2) // greens_ms, _SHORTEST), _LONGEST)

    def _paced_s(self, plan: Plan, step: int) -> int:
        """Rounded so that the cycle's greens add up."""
        before_s: int = sum([earlier.least_s for earlier in plan.steps[:step]])
        after_s: int = before_s + plan.steps[step].least_s
        return (after_s * self._percent + 50) // 100 - (before_s * self._percent + 50) // 100
