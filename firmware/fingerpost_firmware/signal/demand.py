"""What the detectors say of the stages: which are called, and whether a green is still used."""

from fingerpost_firmware.signal.lanes import Lanes
from fingerpost_protocol.junction import ARROW, PEDESTRIAN, Junction, members, union
from fingerpost_protocol.plans import GAP_OUT, MAX_OUT

EXTEND = -1

_PATIENCE = 12  # vehicles that may be kept waiting for each lane on which more are coming
# A call's weight is its lane's vehicles times their wait. These keep a lone or a new one in it.
_UNSEEN, _STOPPING_S = 3, 50
_BUS = 12  # the cars that a vehicle in a bus lane counts for
_SPILLING = 100  # vehicles that a queue counts for if it is blocking another signal's junction
_RECALL_S = 45  # a group on recall is called after so much red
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
        self._max_out_ms = [0] * len(lanes.all)
        self._served = 0
        self._arrows = union([1 << g for g, kind in enumerate(junction.kinds) if kind == ARROW])
        self._approaches = lanes
        self.walks = union([1 << g for g, kind in enumerate(junction.kinds) if kind == PEDESTRIAN])
        pressed = union([junction.lanes[number] for number in members(junction.buttons)])
        self._on_button = self.walks & pressed & ~junction.unwatched
        self._buttons = [
            (group, lane)
            for groups, lane in zip(junction.lanes, lanes.all)
            for group in members(groups & junction.on_call)
        ]

    def called(self, green: int) -> bool:
        """Whether any stage may be: someone is waiting, or a group is on recall."""
        return bool(self._approaches.waiting or self._on_recall() & ~green)

    def waiting(self, but_for: int) -> bool:
        """Whether anyone is waiting for any other groups."""
        pairs = zip(self._junction.lanes, self._lanes)
        return any(lane.queue and not groups & but_for for groups, lane in pairs)

    def uncalled_walks(self) -> int:
        pairs = zip(self._junction.lanes, self._lanes)
        return self._on_button and self._on_button & ~union([g for g, lane in pairs if lane.queue])

    def calls(
        self, stages: list[int], green: int, red_since_ms: "list[int | None]", now_ms: int
    ) -> list[Call]:
        """Those of `stages` that a detector or a recall asks for, in the same order."""
        calls = [self._call(stage, green, red_since_ms, now_ms) for stage in stages]
        return [call for call in calls if call.weight]

    def candidates(self, calls: list[Call]) -> list[Call]:
        """The calls by weight or, while greens leave queues behind, only the next in the program.

        Its order was made to lose little time in its changes. Even then, a stage is skipped if it
        carries on no queue and the one after it serves all who called it.
        """
        if not any(lane.left_queue for lane in self._lanes):
            return sorted(calls, key=lambda call: -call.weight)
        for call, after in zip(calls, calls[1:]):
            served = members(self._junction.serves[call.stage])
            carries_on = any(self._lanes[number].flowing for number in served)
            covered = call.lanes and not call.lanes & ~after.lanes and call.lanes != after.lanes
            if carries_on or not covered:
                return [call]
        return calls[-1:]

    def allow(self, stage: int, carried_ms: int, most_s: int, now_ms: int) -> None:
        """Start the maximum timers. A lane that was green keeps some of what it has not used."""
        serves = self._junction.serves[stage]
        for number in members(serves):
            unused_ms = max(self._max_out_ms[number] - now_ms, 0) * (self._served >> number & 1)
            self._max_out_ms[number] = now_ms + 1000 * most_s + min(unused_ms, carried_ms)
        self._served = serves

    def extension(self, stage: int, following: int, calls: list[Call], now_ms: int) -> int:
        """EXTEND if the lanes that a change would stop have more to lose than the `calls` to gain.

        A queue that is still discharging holds its green, and single vehicles do while few are
        waiting, each until its lane's maximum. Otherwise it is the reason to end the green.
        """
        junction, reason = self._junction, GAP_OUT
        ending, coming = junction.stages[stage] & ~junction.stages[following], 0
        for number in members(junction.serves[stage]):
            lane = self._lanes[number]
            if junction.lanes[number] & ending and (lane.flowing or lane.coming):
                if now_ms >= self._max_out_ms[number]:
                    reason = MAX_OUT
                elif lane.flowing:
                    return EXTEND
                else:
                    coming += 1
        called = union([call.lanes for call in calls])
        waiting = sum([self._queue(number) for number in members(called)])
        return EXTEND if waiting < _PATIENCE * coming else reason

    def backlog(self, now_ms: int) -> bool:
        """Whether a long queue is still coming over its advance loop."""
        return any(lane.flowing and lane.long_queue and lane.fed(now_ms) for lane in self._lanes)

    def congested(self) -> bool:
        return any(lane.long_queue for lane in self._lanes)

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

    def _queue(self, number: int) -> int:
        """In cars, or as many cars as would carry its people."""
        return self._lanes[number].queue * (_BUS if self._junction.transit >> number & 1 else 1)

    def _on_recall(self) -> int:
        return self._approaches.on_recall & ~self._arrows

    def _call(self, stage: int, green: int, red_since_ms: "list[int | None]", now_ms: int) -> Call:
        junction, call = self._junction, Call(stage)
        lit = junction.stages[stage]
        for number in members(junction.serves[stage] & self._approaches.waiting):
            lane, groups = self._lanes[number], junction.lanes[number]
            gained = lit & ~green & groups
            if lane.waiting_ms is None or not gained:
                continue
            vehicles = self._queue(number) + _UNSEEN
            if junction.inner >> number & 1 and not groups & ~lit and lane.alive(now_ms):
                vehicles, call.spillback = vehicles + _SPILLING, True
            elif not gained & ~self._arrows and lane.finds_gaps(now_ms):
                continue
            call.lanes |= 1 << number
            call.weight += vehicles * ((now_ms - lane.waiting_ms) // 1000 + _STOPPING_S)
        for group in members(lit & ~green & self._on_recall()):
            red_s = (now_ms - (red_since_ms[group] or 0)) // 1000
            call.weight += (1 + _UNSEEN) * max(red_s - _RECALL_S, 0)
        return call
