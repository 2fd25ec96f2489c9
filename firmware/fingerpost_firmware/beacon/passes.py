"""Which uplinks are worth a log record: one for each pass, and no more than a road can carry."""

from fingerpost_protocol.ir import SAME_PASS_MS, Uplink

REMEMBERED = 32
RECORD_EVERY_MS = 250  # eight lanes at saturation flow
BURST = 16


class Passes:
    def __init__(self, beacon: int) -> None:
        self.unlogged = 0
        self._beacon = beacon
        self._vehicles = [-1] * REMEMBERED
        self._previous = [0] * REMEMBERED
        self._heard_ms = [0] * REMEMBERED
        self._oldest = 0
        self._allowed_ms = -BURST * RECORD_EVERY_MS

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
        allowed_ms = max(self._allowed_ms, now_ms - BURST * RECORD_EVERY_MS) + RECORD_EVERY_MS
        if allowed_ms > now_ms:
            self.unlogged += 1
            return False
        self._allowed_ms = allowed_ms
        return True
