"""What a signal board is provisioned with, and the line can never change. Times are seconds.

A group is the lamps that always show the same. A stage is the groups that are green together, and
a lane is an approach lane with its detectors. Sets of groups and of lanes are bit masks.
"""

from fingerpost_protocol import ProtocolError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT = 1
FILE = "signal.json"
MAX_GROUPS = MAX_LANES = 30  # so that a mask is a small integer on a board
MAX_STAGES = 12
LEAST_CLEARANCE_S = 3
LONGEST_S = 300

# An arrow makes a turn that would otherwise yield a protected one. A pedestrian's clearance is a
# flashing red, and anyone else's a yellow.
VEHICLE, ARROW, PEDESTRIAN = 0, 1, 2
COMPATIBLE = -1  # in place of an intergreen


def members(mask: int) -> list[int]:
    found, at = [], 0
    while mask >> at:
        if mask >> at & 1:
            found.append(at)
        at += 1
    return found


class Junction:
    """`intergreen_s[a][b]` must pass from the end of a's green to the start of b's."""

    def __init__(self, values: "dict[str, Any]") -> None:
        try:
            self.kinds: list[int] = values["kinds"]
            self.min_green_s: list[int] = values["min_green_s"]
            self.clearance_s: list[int] = values["clearance_s"]
            self.intergreen_s: list[list[int]] = values["intergreen_s"]
            self.stages: list[int] = values["stages"]
            self.stage_min_s: list[int] = values["stage_min_s"]
            self.stage_max_s: list[int] = values["stage_max_s"]
            self.lanes: list[int] = values["lanes"]  # the groups of each
            self.unwatched: int = values["unwatched"]  # groups with traffic that no detector sees
            self.inner: int = values["inner"]  # lanes whose queue at once blocks another signal
            self.plan: list[Any] = values["plan"]  # for when the central is silent
            self.approaches: dict[str, int] = values.get("approaches", {})  # by link number
            self.revoked: list[int] = values.get("revoked", [])
            self.conflicts = [
                sum([1 << b for b in range(len(row)) if row[b] != COMPATIBLE])
                for row in self.intergreen_s
            ]
            sound = values["format"] == FORMAT and self._sized() and self._safe()
        except (KeyError, TypeError, IndexError, AttributeError):
            sound = False
        if not sound:
            raise ProtocolError("the junction is damaged or unsafe")
        self.serves = [self._served(stage) for stage in self.stages]

    def clash(self, greens: int) -> bool:
        return any(greens & self.conflicts[group] for group in members(greens))

    def change_s(self, before: int, after: int) -> int:
        """The time from the end of one stage until all of another is green."""
        ending, starting = self.stages[before] & ~self.stages[after], members(self.stages[after])
        return max([0] + [self.intergreen_s[a][b] for a in members(ending) for b in starting])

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
        by_group = [self.min_green_s, self.clearance_s] + self.intergreen_s
        numbers = by_group + [self.kinds, self.stages, self.stage_min_s, self.stage_max_s]
        masks = [self.unwatched, self.inner]
        return (
            0 < groups <= MAX_GROUPS
            and 0 < stages <= MAX_STAGES
            and len(self.lanes) <= MAX_LANES
            and len(by_group) == groups + 2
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
