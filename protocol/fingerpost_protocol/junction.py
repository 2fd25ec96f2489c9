"""What a signal board is provisioned with, and no plan can change. Times are seconds.

A group is the lamps that always show the same. A stage is the groups that are green together, and
a lane is an approach lane with its detectors. Sets of groups and of lanes are bit masks.
"""

import sys
from binascii import crc32

from fingerpost_protocol import ProtocolError, cbor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

FORMAT = 2  # in 1, groups conflict exactly where they have an intergreen, and none ends another
FILE = "signal.json"
MAX_GROUPS = MAX_LANES = 30  # so that a mask is a small integer on a board
MAX_STAGES = 12
LEAST_CLEARANCE_S = 3
RED_REVERT_S = 2  # the least red before a group is green again
LONGEST_RED_S = 120  # unless the junction's own program has a longer one
LONGEST_S = 300

# An arrow makes a turn that would otherwise yield a protected one. A pedestrian's clearance is a
# flashing red, and anyone else's a yellow.
VEHICLE, ARROW, PEDESTRIAN = 0, 1, 2
NO_WAIT = -1  # in place of an intergreen


def members(mask: int) -> tuple[int, ...]:
    found, at = [], 0
    while mask >> at:
        if mask >> at & 1:
            found.append(at)
        at += 1
    return tuple(found)


if sys.implementation.name != "micropython":  # a board has no memory to spare for this
    from functools import lru_cache  # type: ignore[import-not-found, unused-ignore]

    members = lru_cache(1 << 14)(members)


def union(masks: "Iterable[int]") -> int:
    whole = 0
    for mask in masks:
        whole |= mask
    return whole


class Junction:
    def __init__(self, values: "dict[str, Any]") -> None:
        try:
            # By group.
            self.kinds: list[int] = values["kinds"]
            none = [0] * len(self.kinds)
            self.min_green_s: list[int] = values["min_green_s"]
            self.clearance_s: list[int] = values["clearance_s"]
            # From the end of its green to the start of each other's.
            self.intergreen_s: list[list[int]] = values["intergreen_s"]
            # Those that may be green with it, even if they have an intergreen.
            self.compatible: list[int] = values.get("compatible", none)
            self.ends_with: list[int] = values.get("ends_with", none)  # may not outlast its green
            usual_s = [0 if kind == ARROW else LONGEST_RED_S for kind in self.kinds]
            self.longest_red_s: list[int] = values.get("longest_red_s", usual_s)  # 0 for no limit
            # By stage.
            self.stages: list[int] = values["stages"]
            self.stage_min_s: list[int] = values["stage_min_s"]
            self.stage_max_s: list[int] = values["stage_max_s"]

            self.lanes: list[int] = values["lanes"]  # the groups of each
            self.unwatched: int = values["unwatched"]  # groups with traffic that no detector sees
            self.inner: int = values["inner"]  # lanes whose queue at once blocks another signal
            self.shared: int = values.get("shared", -1)  # lanes whose advance loop sees others' too
            self.buttons: int = values.get("buttons", 0)  # lanes that are push buttons
            self.transit: int = values.get("transit", 0)  # lanes for buses and trams alone
            self.on_call: int = values.get("on_call", 0)  # groups whose red counts from a press
            self.plan: list[Any] = values["plan"]  # for when the central is silent
            self.approaches: dict[str, int] = values.get("approaches", {})  # by link number
            self.revoked: list[int] = values.get("revoked", [])
            self.conflicts = [
                union([1 << b for b in range(len(row)) if row[b] != NO_WAIT]) & ~self.compatible[a]
                for a, row in enumerate(self.intergreen_s)
            ]
            sound = values["format"] in (1, FORMAT) and self._sized() and self._safe()
        except (KeyError, TypeError, IndexError, AttributeError):
            sound = False
        if not sound:
            raise ProtocolError("the junction is damaged or unsafe")
        self.serves = [self._served(stage) for stage in self.stages]
        self._changes_s: dict[int, int] = {}

    def rules_id(self) -> int:
        """A checksum of all that keeps the lamps safe."""
        by_group = [self.min_green_s, self.clearance_s, self.conflicts, self.ends_with]
        return crc32(cbor.dumps([by_group, self.intergreen_s, self.longest_red_s, self.stages]))

    def clash(self, greens: int) -> bool:
        return any(greens & self.conflicts[group] for group in members(greens))

    def change(
        self, green: int, wanted: int, ended_ms: list[int]
    ) -> tuple[dict[int, int], dict[int, int]]:
        """When each group's green ends, and when each begins, to get from `green` to `wanted`.

        `ended_ms` has when each red group's green ended, and the earliest that each green may end.
        A green goes on for as long as that delays nobody, but never outlasts one that it ends with.
        If it is still wanted then, it is shown again after its red.
        """
        ending, ties = self._ending(green, wanted)
        ended_ms = list(ended_ms)
        for leader, follower in ties * len(ties):
            ended_ms[leader] = max(ended_ms[leader], ended_ms[follower])
        staying = green & ~ending
        starts = {b: self.free_ms(b, staying, ended_ms) for b in members(wanted & ~staying)}
        for group in starts:
            for arrow in members(self.ends_with[group]):
                if arrow in starts and self.kinds[arrow] == ARROW:  # never before its turn may go
                    starts[arrow] = max(starts[arrow], starts[group])
        ends = {}
        for a in members(ending):
            waits = [(b, self._wait_s(a, b)) for b in starts]
            latest = [starts[b] - 1000 * wait_s for b, wait_s in waits if wait_s != NO_WAIT]
            ends[a] = min(latest) if latest else ended_ms[a]
        for leader, follower in ties * len(ties):
            ends[follower] = min(ends[follower], ends[leader])
        return ends, starts

    def free_ms(self, group: int, staying: int, ended_ms: list[int]) -> int:
        """When `group` may turn green, if all but those `staying` have ended by `ended_ms`."""
        return max(
            [
                ended_ms[other] + 1000 * self._wait_s(other, group)
                for other in range(len(self.kinds))
                if not staying >> other & 1 and self._wait_s(other, group) != NO_WAIT
            ]
        )

    def at_rest(self, green: int) -> list[int]:
        """`ended_ms` for a change that starts at 0, long after the one before."""
        return [0 if green >> group & 1 else -1000 * LONGEST_S for group in range(len(self.kinds))]

    def change_s(self, before: int, after: int) -> int:
        """The time from the end of one stage until all of another is green."""
        key = before * MAX_STAGES + after
        if key not in self._changes_s:
            green = self.stages[before]
            starts = self.change(green, self.stages[after], self.at_rest(green))[1]
            self._changes_s[key] = max([0] + list(starts.values())) // 1000
        return self._changes_s[key]

    def _ending(self, green: int, wanted: int) -> tuple[int, list[tuple[int, int]]]:
        """The groups that must end, and each pair of one and another that ends with it."""
        ending, ties = green & ~wanted, []
        unseen = list(members(ending))
        while unseen:
            leader = unseen.pop()
            followers = self.ends_with[leader] & green
            ties += [(leader, follower) for follower in members(followers)]
            unseen.extend(members(followers & ~ending))
            ending |= followers
        return ending, ties

    def _wait_s(self, a: int, b: int) -> int:
        return self.clearance_s[a] + RED_REVERT_S if a == b else self.intergreen_s[a][b]

    def _served(self, stage: int) -> int:
        """The lanes for which no other stage has more of their groups green, arrows aside."""

        def lit(lane: int, greens: int) -> int:
            return len([g for g in members(lane & greens) if self.kinds[g] != ARROW])

        served = 0
        for at, lane in enumerate(self.lanes):
            if lit(lane, stage) == max([lit(lane, other) for other in self.stages]):
                served |= 1 << at
        return served

    def _sized(self) -> bool:
        groups, stages = len(self.kinds), len(self.stages)
        by_group = [self.min_green_s, self.clearance_s, self.ends_with, self.longest_red_s]
        by_group += self.intergreen_s
        numbers = by_group + [self.kinds, self.stages, self.stage_min_s, self.stage_max_s]
        masks = [self.unwatched, self.inner, self.shared, self.buttons, self.transit, self.on_call]
        return (
            0 < groups <= MAX_GROUPS
            and 0 < stages <= MAX_STAGES
            and len(self.lanes) <= MAX_LANES
            and len(self.intergreen_s) == groups
            and all(len(row) == groups for row in by_group)
            and len(self.stage_min_s) == len(self.stage_max_s) == stages
            and all(type(n) is int for row in numbers + [self.lanes, masks] for n in row)
            and all(0 < mask < 1 << groups for mask in self.stages + self.lanes)
        )

    def _safe(self) -> bool:
        shown = 0
        for at, stage in enumerate(self.stages):
            shown |= stage
            if (
                self.clash(stage)
                or not 0 < self.stage_min_s[at] <= self.stage_max_s[at] <= LONGEST_S
            ):
                return False
        for a, row in enumerate(self.intergreen_s):
            if self.clearance_s[a] < LEAST_CLEARANCE_S or self.min_green_s[a] < 1:
                return False
            for b in members(self.conflicts[a]):
                if row[b] < self.clearance_s[a] or not self.conflicts[b] >> a & 1:
                    return False
        return shown == (1 << len(self.kinds)) - 1
