"""The promise that no red is longer than its group's limit.

The board can always keep it by running the stages in their usual order at minimum green. So it may
stay in a stage, or go to any other, only while some such round would still be in time for all.
"""

from fingerpost_protocol.junction import Junction, members, union

_NEVER_MS = 1 << 29  # from now
_SPARE_S = 1
_SHORTEST_STAGE_S = 11  # with a change on each side; a longer intergreen can outlast it


class LongestRed:
    def __init__(self, junction: Junction, order: list[int], now_ms: int) -> None:
        """`order` has the stages of the junction's own program."""
        self._junction = junction
        self._order = order
        # For each group, since when someone may have been waiting. None while nobody can be.
        self.since_ms: list[int | None] = [now_ms] * len(junction.kinds)
        self._least_s = [
            max([least_s] + [junction.min_green_s[group] for group in members(stage)])
            for stage, least_s in zip(junction.stages, junction.stage_min_s)
        ]
        longest_s = max([max(row) for row in junction.intergreen_s])
        self._spare_s = _SPARE_S + max(longest_s - _SHORTEST_STAGE_S, 0)
        self._reached_s = [self._round(first) for first in range(len(order))]

    def way_out(self, stage: int, green: int, now_ms: int) -> tuple[int, int]:
        """The last moment at which to end `stage`, in which `green` are, and where to go then."""
        junction, best = self._junction, (now_ms - _NEVER_MS, stage)
        dues = self._dues(~green)
        for following, reached_s in zip(self._order, self._reached_s):
            if following != stage:
                start_ms = min([now_ms + _NEVER_MS] + [at - 1000 * reached_s[g] for g, at in dues])
                last_ms = start_ms - 1000 * junction.change_s(stage, following)
                best = (last_ms, following) if last_ms > best[0] else best
        return best

    def allows(self, stage: int, following: int, green: int, now_ms: int) -> bool:
        """Whether to change now, and light `green` of that stage, leaves time for every group."""
        junction = self._junction
        start_ms = now_ms + 1000 * junction.change_s(stage, following)
        in_time = all(start_ms <= at for _, at in self._dues(green))
        end_ms = start_ms + 1000 * self._least_s[following]
        return in_time and end_ms <= self.way_out(following, green, now_ms)[0]

    def can_wait(self, groups: int, until_ms: int) -> int:
        """Those of `groups` that need not turn green before then."""
        return groups & ~union([1 << group for group, at in self._dues(groups) if at < until_ms])

    def _dues(self, groups: int) -> list[tuple[int, int]]:
        """Those of `groups` that must turn green by some time, each with that time."""
        limits_s = self._junction.longest_red_s
        return [
            (group, since_ms + 1000 * (limits_s[group] - self._spare_s))
            for group, since_ms in enumerate(self.since_ms)
            if groups >> group & 1 and limits_s[group] and since_ms is not None
        ]

    def _round(self, first: int) -> list[int]:
        """The seconds until each group is green, from the start of a round at this step."""
        junction, reached_s, time_s = self._junction, [-1] * len(self.since_ms), 0
        stages = self._order[first:] + self._order[:first]
        for stage, following in zip(stages, stages[1:] + stages[:1]):
            for group in members(junction.stages[stage]):
                if reached_s[group] < 0:
                    reached_s[group] = time_s
            time_s += self._least_s[stage] + junction.change_s(stage, following)
        return reached_s
