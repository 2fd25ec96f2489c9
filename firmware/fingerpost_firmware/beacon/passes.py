"""Which uplinks are worth a log record: one for each pass, and no more than a road can carry.

Anyone can send uplinks, but only a vehicle moves a detector. So in a flood, those that come just as
one is counted go first; and the last quarter of the log is kept for counts and for those uplinks.
"""

from fingerpost_firmware.runtime.detector import Detector
from fingerpost_firmware.runtime.log import Log
from fingerpost_protocol.ir import SAME_PASS_MS, Uplink

REMEMBERED = 32
RECORD_EVERY_MS = 250  # eight lanes at saturation flow
BURST = 16

_BURST_MS = BURST * RECORD_EVERY_MS
_WITH_COUNT_MS = 1000
_MOST_CREDIT = 4


class Passes:
    def __init__(self, beacon: int, detectors: list[Detector], log: Log) -> None:
        self.unlogged = 0
        self._beacon = beacon
        self._vehicles = [-1] * REMEMBERED
        self._previous = [0] * REMEMBERED
        self._heard_ms = [0] * REMEMBERED
        self._oldest = 0
        self._detectors = detectors
        self._log = log
        self._allowed_ms = self._asked_ms = -_BURST_MS  # how far the records and the uplinks reach
        self._counted = self._counted_ms = self._credit = 0

    def admit(self, uplink: Uplink, now_ms: int) -> bool:
        """False for a retry, for a vehicle that stands in the zone, and in a flood."""
        vehicle = uplink.vehicle
        if vehicle in self._vehicles:
            slot = self._vehicles.index(vehicle)
            heard_ms, self._heard_ms[slot] = self._heard_ms[slot], now_ms
            been_elsewhere = uplink.previous not in (self._previous[slot], self._beacon)
            if now_ms - heard_ms < SAME_PASS_MS and not been_elsewhere:
                return False
        else:
            slot, self._oldest = self._oldest, (self._oldest + 1) % REMEMBERED
            self._vehicles[slot], self._heard_ms[slot] = vehicle, now_ms
        self._previous[slot] = uplink.previous
        allowed_ms = max(self._allowed_ms, now_ms - _BURST_MS) + RECORD_EVERY_MS
        if not self._plausible(now_ms) or allowed_ms > now_ms:
            self.unlogged += 1
            return False
        self._allowed_ms, self._credit = allowed_ms, max(self._credit - 1, 0)
        return True

    def _plausible(self, now_ms: int) -> bool:
        asked_ms = max(self._asked_ms, now_ms - _BURST_MS) + RECORD_EVERY_MS
        self._asked_ms = min(asked_ms, now_ms + RECORD_EVERY_MS)
        counted = 0
        for detector in self._detectors:
            counted += detector.total
        if counted != self._counted:
            self._credit = min(self._credit + counted - self._counted, _MOST_CREDIT)
            self._counted, self._counted_ms = counted, now_ms
        if self._log.crowded():
            return self._credit > 0
        return asked_ms <= now_ms or not counted or now_ms - self._counted_ms < _WITH_COUNT_MS
