"""What the detectors say of the stages: which are called, and whether a green is still used."""

from fingerpost_firmware.signal.lanes import Lanes
from fingerpost_protocol.junction import ARROW, Junction, members, union

_PATIENCE = 12  # vehicles that may be kept waiting for each lane on which more are coming
# A call's weight is its lane's vehicles times their wait. These keep a lone or a new one in it.
_UNSEEN, _STOPPING_S = 3, 50
_SPILLING = 100  # vehicles that a queue counts for if it is blocking another signal's junction
_RECALL_S = 60  # a group with no detector is called after so much red
_TURNING_MS = 20_000  # for so long after the stop line, a vehicle may be waiting in the junction
_SPLIT_FAILURES = 3


class Call:
    """The demand for one stage."""

    def __init__(self, stage: int) -> None:
        self.stage = stage
        self.weight = 0
        self.lanes = 0
        self.spillback = False


class Demand:
    def __init__(self, junction: Junction, lanes: Lanes) -> None:
        self._junction = junction
        self._lanes = lanes.all
        self._arrows = union([1 << g for g, kind in enumerate(junction.kinds) if kind == ARROW])
        self._unwatched = junction.unwatched & (1 << len(junction.kinds)) - 1
        self._buttons = [
            (group, lane)
            for groups, lane in zip(junction.lanes, lanes.all)
            for group in members(groups & junction.on_call)
        ]

    def call(self, stage: int, green: int, red_since_ms: "list[int | None]", now_ms: int) -> Call:
        junction, call = self._junction, Call(stage)
        lit = junction.stages[stage]
        for number in members(junction.serves[stage]):
            lane, groups = self._lanes[number], junction.lanes[number]
            if lane.waiting_ms is not None and lit & ~green & groups:
                call.lanes |= 1 << number
                vehicles = lane.queue + _UNSEEN
                if junction.inner >> number & 1 and not groups & ~lit and lane.alive(now_ms):
                    vehicles, call.spillback = vehicles + _SPILLING, True
                call.weight += vehicles * ((now_ms - lane.waiting_ms) // 1000 + _STOPPING_S)
        for group in members(lit & ~green & self._unwatched):
            red_s = (now_ms - (red_since_ms[group] or 0)) // 1000
            call.weight += (1 + _UNSEEN) * max(red_s - _RECALL_S, 0)
        return call

    def extends(self, stage: int, following: int, called: int, fresh_ms: int) -> bool:
        """Whether the lanes that a change would stop have more to lose than the `called` to gain.

        A queue that is still discharging holds its green. Single vehicles hold it only while few
        are waiting. A lane that has been green since before `fresh_ms` has had its maximum.
        """
        junction = self._junction
        ending, coming = junction.stages[stage] & ~junction.stages[following], 0
        for number in members(junction.serves[stage]):
            lane = self._lanes[number]
            if junction.lanes[number] & ending and (lane.green_ms or fresh_ms + 1) > fresh_ms:
                if lane.flowing:
                    return True
                coming += lane.coming
        return sum([self._lanes[number].queue for number in members(called)]) < _PATIENCE * coming

    def needs_arrow(self, stage: int, green: int, now_ms: int) -> bool:
        """Whether `stage` adds only arrows, for permissive turns that have been finding no gap."""
        lit = self._junction.stages[stage]
        if lit & ~green & ~self._arrows:
            return False
        waiting = turning = opposed = False
        for groups, lane in zip(self._junction.lanes, self._lanes):
            if groups & lit & ~green:
                waiting = waiting or lane.queue > 0
                turning = turning or lane.crossed_within(_TURNING_MS, now_ms)
            elif groups & green & ~lit:
                opposed = opposed or lane.coming or lane.queue > 0
        return waiting or (turning and opposed)

    def discharging(self) -> bool:
        return any(lane.flowing for lane in self._lanes)

    def saturated(self, but_for: int) -> bool:
        """Whether a lane of any other groups has been failing to clear its queue."""
        return any(
            lane.split_failures >= _SPLIT_FAILURES and not groups & but_for
            for groups, lane in zip(self._junction.lanes, self._lanes)
        )

    def buttons(self) -> list[tuple[int, "int | None"]]:
        """Each group that is served only on call, and since when its button has been pressed."""
        return [(group, lane.waiting_ms) for group, lane in self._buttons]
