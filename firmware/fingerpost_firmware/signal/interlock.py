"""The only code that decides what a signal's lamps show. Whatever it is asked, it stays safe.

A green lasts its minimum and ends in its clearance. No green begins until every conflicting one
has ended and its intergreen has passed. After a reset it cannot know what was showing, so it begins
as if every green had just ended.
"""

from fingerpost_protocol.junction import PEDESTRIAN, VEHICLE, Junction, members

_LEAST_RED_MS = 1000
_FLASH_MS = 500
_IDLE_MS = 60_000


class Interlock:
    def __init__(self, junction: Junction, now_ms: int) -> None:
        size = len(junction.kinds)
        self.green = 0
        self.clearing = (1 << size) - 1
        self.flashing = False
        self.began_ms = [now_ms] * size
        self._junction = junction
        self._wanted = 0
        self._all = self.clearing
        self._ended_ms = [now_ms] * size  # for a green that is no longer wanted: when it will end
        self._walkers = sum([1 << g for g in range(size) if junction.kinds[g] == PEDESTRIAN])
        self._drivers = sum([1 << g for g in range(size) if junction.kinds[g] == VEHICLE])

    def want(self, greens: int, now_ms: int) -> None:
        """Move to `greens`. A group that needs less intergreen than others stays green longer."""
        junction = self._junction
        if greens & ~self._all or junction.clash(greens):
            raise ValueError("conflicting greens")
        self._wanted, ending = greens, members(self.green & ~greens)
        for group in ending:
            least_ms = self.began_ms[group] + 1000 * junction.min_green_s[group]
            self._ended_ms[group] = max(now_ms, least_ms)
        starts = [(group, self._free_ms(group)) for group in members(greens & ~self.green)]
        for group in ending:
            row, conflicts = junction.intergreen_s[group], junction.conflicts[group]
            latest = [
                at_ms - 1000 * row[other] for other, at_ms in starts if conflicts >> other & 1
            ]
            self._ended_ms[group] = max(self._ended_ms[group], min(latest) if latest else 0)

    def settled(self) -> bool:
        return self.green == self._wanted

    def flash(self) -> None:
        """For good: only a reset ends it."""
        self.flashing, self.green, self.clearing = True, 0, 0

    def step(self, now_ms: int) -> int:
        """Returns the ms until the lamps next change."""
        blink_ms = _FLASH_MS - now_ms % _FLASH_MS
        if self.flashing:
            return blink_ms
        if self.green == self._wanted and not self.clearing:
            return _IDLE_MS
        waits = [blink_ms if self.clearing & self._walkers else _IDLE_MS]
        for group in members(self.green & ~self._wanted):
            waits.append(self._ended_ms[group] - now_ms)
            if waits[-1] <= 0:
                self._ended_ms[group] = now_ms
                self.green ^= 1 << group
                self.clearing |= 1 << group
        for group in members(self.clearing):
            waits.append(self._ended_ms[group] + 1000 * self._junction.clearance_s[group] - now_ms)
            if waits[-1] <= 0:
                self.clearing ^= 1 << group
        for group in members(self._wanted & ~self.green):
            waits.append(self._free_ms(group) - now_ms)
            if waits[-1] <= 0 and not self.green & self._junction.conflicts[group]:
                self.began_ms[group] = now_ms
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

    def _free_ms(self, group: int) -> int:
        junction = self._junction
        free_ms = self._ended_ms[group] + 1000 * junction.clearance_s[group] + _LEAST_RED_MS
        for other in members(junction.conflicts[group]):
            free_ms = max(
                free_ms, self._ended_ms[other] + 1000 * junction.intergreen_s[other][group]
            )
        return free_ms
