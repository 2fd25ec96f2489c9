"""The only code that decides what a signal's lamps show. Whatever it is asked, it stays safe.

A green lasts its minimum and ends in its clearance. No green begins until every conflicting one
has ended, and the intergreen has passed of every group that has ended. No permissive turn ends
while its oncoming traffic stays green. After a reset it cannot know what was showing, so it begins
as if every green had just ended.
"""

from fingerpost_protocol.junction import PEDESTRIAN, VEHICLE, Junction, members, union

_FLASH_MS = 500
_IDLE_MS = 60_000


class Interlock:
    def __init__(self, junction: Junction) -> None:
        size = len(junction.kinds)
        self.green = 0
        self.clearing = (1 << size) - 1
        self.flashing = False
        self.begun = [0] * size  # how many greens each group has had
        self._began_ms = [0] * size
        self._shown_ms = [0] * size  # in those of them that have ended
        self._junction = junction
        self._wanted = self._ending = 0
        self._starts: dict[int, int] = {}  # when each wanted group is to turn green
        self._all = self.clearing
        self._ended_ms = [0] * size  # for a green that is ending: when it will end
        self._walkers = sum([1 << g for g in range(size) if junction.kinds[g] == PEDESTRIAN])
        self._drivers = sum([1 << g for g in range(size) if junction.kinds[g] == VEHICLE])

    def start(self, now_ms: int) -> None:
        self._ended_ms = [now_ms] * len(self._ended_ms)

    def want(self, greens: int, now_ms: int) -> None:
        junction = self._junction
        if greens & ~self._all or junction.clash(greens):
            raise ValueError("conflicting greens")
        for group in members(self.green):
            self._ended_ms[group] = max(now_ms, self._minimum_ms(group))
        ends, self._starts = junction.change(self.green, greens, self._ended_ms)
        for group, at_ms in ends.items():
            self._ended_ms[group] = at_ms
        self._wanted, self._ending = greens, union([1 << group for group in ends])

    def settled(self) -> bool:
        return self.green == self._wanted and not self._ending

    def timed_out(self, groups: int, now_ms: int) -> bool:
        """Whether these green groups have all had their minimum."""
        return all(now_ms >= self._minimum_ms(group) for group in members(groups))

    def green_s(self, now_ms: int) -> list[int]:
        """For how long each group has been green, in all."""
        return [
            (shown_ms + (now_ms - self._began_ms[group]) * (self.green >> group & 1)) // 1000
            for group, shown_ms in enumerate(self._shown_ms)
        ]

    def flash(self) -> None:
        """For good: only a reset ends it."""
        self.flashing, self.green, self.clearing = True, 0, 0

    def step(self, now_ms: int) -> int:
        """Returns the ms until the lamps next change."""
        blink_ms = _FLASH_MS - now_ms % _FLASH_MS
        if self.flashing:
            return blink_ms
        if self.settled() and not self.clearing:
            return _IDLE_MS
        junction, waits = self._junction, [blink_ms if self.clearing & self._walkers else _IDLE_MS]
        for group in members(self._ending):
            waits.append(self._ended_ms[group] - now_ms)
            if waits[-1] <= 0:
                self._ended_ms[group] = now_ms
                self._shown_ms[group] += now_ms - self._began_ms[group]
                self._ending ^= 1 << group
                self.green ^= 1 << group
                self.clearing |= 1 << group
        for group in members(self.clearing):
            waits.append(self._ended_ms[group] + 1000 * junction.clearance_s[group] - now_ms)
            if waits[-1] <= 0:
                self.clearing ^= 1 << group
        staying = self.green & ~self._ending
        for group in members(self._wanted & ~self.green):
            start_ms = self._starts[group]
            if now_ms >= start_ms:  # a green may have ended later than was planned
                start_ms = junction.free_ms(group, staying, self._ended_ms)
            waits.append(start_ms - now_ms)
            if waits[-1] <= 0 and not self.green & junction.conflicts[group]:
                self._began_ms[group] = now_ms
                self.begun[group] += 1
                self.green |= 1 << group
        return min([wait for wait in waits if wait > 0])

    def lamps(self, now_ms: int) -> tuple[int, int, int]:
        """The red, yellow and green lamps that are lit."""
        dark = now_ms // _FLASH_MS & 1
        if self.flashing:
            return 0, 0 if dark else self._drivers, 0
        red = self._all & ~self.green & ~self.clearing
        if not dark:
            red |= self.clearing & self._walkers
        return red, self.clearing & ~self._walkers, self.green

    def _minimum_ms(self, group: int) -> int:
        return self._began_ms[group] + 1000 * self._junction.min_green_s[group]
