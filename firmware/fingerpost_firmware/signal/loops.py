"""One detector of a signal, and whether it can be believed.

A loop that is dead and one that is stuck on look alike: they count nobody. So both are found in one
way, by counting what their neighbours have seen meanwhile. It is believed again once it counts.
"""

from fingerpost_firmware.runtime.detector import Detector

_STANDING_MS = 3000
_STUCK_MS = 300_000
_CHATTER = 5  # vehicles in a second
_DISTRUST_MS = 60_000
# Vehicles that the lane's other loop must have counted, in at least so long.
_PARTNER_COUNTS, _PARTNER_MS = 15, 130_000
# How many of its usual gaps the junction's other stop lines must have counted, in at least so long.
_USUAL_GAPS, _JUNCTION_MS = 25, 300_000
_FIRST_GAP, _LEARNT_OVER = 400, 16


class Loop:
    def __init__(self, detector: Detector | None) -> None:
        self.fitted = bool(detector)
        self.detector = detector or Detector()
        self.failed = not detector
        self.counted_ms = self.freed_ms = 0
        self.covered_ms: int | None = None  # since when a vehicle has been on it
        self.vehicles = self.occupied_ms = 0  # for the next count record
        self._trusted_ms = 0
        self._by_partner = 0  # counted by that since its own last vehicle
        self._crossed = 0  # as `read` was told then
        self._gaps = _FIRST_GAP * _LEARNT_OVER  # a multiple of the junction's count between its own
        self._learnt = 0

    def read(self, ticks: int, now_ms: int, span_ms: int, crossed: int) -> int:
        """The vehicles that it has counted in the last `span_ms`, if it can be believed.

        `crossed` is how many the junction's stop lines have counted so far.
        """
        if self.covered_ms is None and self.detector.changed is None:
            return 0
        vehicles, occupied_ms = self.detector.take(ticks)
        self.occupied_ms += occupied_ms
        if not vehicles:
            if not self.detector.present:
                self.freed_ms = self.freed_ms if self.covered_ms is None else now_ms
                self.covered_ms = None
            elif self.covered_ms is None:
                self.covered_ms = now_ms
            elif now_ms - self.covered_ms > _STUCK_MS:
                self.failed = True
            return 0
        self.vehicles += vehicles
        self.counted_ms = self.covered_ms = now_ms
        if vehicles * 1000 > _CHATTER * max(span_ms, 1000):
            self._trusted_ms = now_ms + _DISTRUST_MS
        if not self.failed:
            self._learn(crossed - self._crossed)
        self.failed = now_ms < self._trusted_ms
        self._by_partner, self._crossed = 0, crossed
        return 0 if self.failed else vehicles

    def present(self) -> bool:
        return self.covered_ms is not None and not self.failed

    def standing(self, now_ms: int) -> bool:
        covered_ms = self.covered_ms
        return covered_ms is not None and now_ms - covered_ms >= _STANDING_MS and not self.failed

    def partner_counted(self, vehicles: int, now_ms: int) -> None:
        """These have passed the lane's other loop, so they pass this one too."""
        self._by_partner += vehicles
        if self._by_partner >= _PARTNER_COUNTS and now_ms - self.counted_ms > _PARTNER_MS:
            self.failed = True

    def compare_with_junction(self, crossed: int, now_ms: int) -> None:
        many = (crossed - self._crossed) * _LEARNT_OVER >= _USUAL_GAPS * self._gaps
        if many and now_ms - self.counted_ms > _JUNCTION_MS:
            self.failed = True

    def _learn(self, others: int) -> None:
        """A fading mean of its gaps. Until it has seen a few, it expects long ones."""
        self._learnt = min(self._learnt + 1, _LEARNT_OVER)
        gap = max(others, 1) * _LEARNT_OVER
        self._gaps += (gap - self._gaps) * 2 // (self._learnt + 3)
