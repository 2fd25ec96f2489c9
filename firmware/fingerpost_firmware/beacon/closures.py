"""Closures, which hold until their own end with the line down and across a restart.

No clock survives a restart, so the time of day is saved with them now and then, and counts on from
there until the central gives a better one. Time without power is lost, so they err on lasting.
"""

from fingerpost_firmware.runtime.flash import Flash
from fingerpost_firmware.runtime.station import Station
from fingerpost_protocol import ProtocolError, cbor, messages
from fingerpost_protocol.closures import CLOSE, MAX_PERIODS, Closures

_FILE = "closures"
_FORMAT = 1
_SAVE_EVERY_MS = 900_000
_NONE = Closures(0, ())


class HeldClosures:
    def __init__(self, flash: Flash, station: Station) -> None:
        self.held = _NONE
        self._flash = flash
        self._station = station
        self._zero_ms = 0  # the uptime at Unix time 0, by the saved time
        self._saved_ms = 0
        self._links: set[int] = set()  # those closed now; 0 stands for others that are not known
        self._until_ms = 0  # for how long that holds
        try:
            if _FILE in flash.names():
                version, saved_s, held = cbor.loads(flash.load(_FILE))
                if version == _FORMAT:
                    self._zero_ms = -1000 * saved_s
                    self.held = messages.checked({CLOSE: held})[CLOSE]
        except (OSError, ProtocolError, ValueError, TypeError) as error:
            station.fault(error)

    def replace(self, closures: Closures) -> bool:
        """Returns whether they are new."""
        if closures.id == self.held.id:
            return False
        self.held = Closures(closures.id, closures.periods[:MAX_PERIODS])
        self._save()
        return True

    def clock_was_set(self) -> None:
        self._until_ms = 0

    def tend(self, now_ms: int) -> None:
        """Call it now and then, when flash may be written."""
        if self.held.id and now_ms - self._saved_ms >= _SAVE_EVERY_MS:
            if max([0] + [period.end_s for period in self.held.periods]) <= self._now_s():
                self.held = _NONE
            self._save()

    def closed(self, now_ms: int) -> set[int]:
        if now_ms >= self._until_ms:
            now_s, wait_s = self._now_s(), 60
            self._links = set()
            for start_s, end_s, links in self.held.periods:
                if now_s < end_s:
                    wait_s = min(wait_s, (start_s if now_s < start_s else end_s) - now_s)
                if start_s <= now_s < end_s:
                    for at in range(0, len(links) or 1, 3):
                        self._links.add(int.from_bytes(links[at : at + 3], "little"))
            self._until_ms = now_ms + 1000 * wait_s
        return self._links

    def _now_s(self) -> int:
        clock = self._station.clock
        zero_ms = clock.uptime_at(0)
        return (clock.now_ms - (self._zero_ms if zero_ms is None else zero_ms)) // 1000

    def _save(self) -> None:
        self._saved_ms, self._until_ms = self._station.clock.now_ms, 0
        try:
            if self.held.id:
                self._flash.replace(_FILE, cbor.dumps((_FORMAT, self._now_s(), self.held)))
            else:
                self._flash.discard(_FILE)
        except OSError as error:
            self._station.fault(error)  # they hold from RAM


def first_closed(steps: bytes, closed: set[int]) -> int:
    """The first link of a route that is closed, or 0. A vehicle is on the beacon's own already."""
    for at in range(3, len(steps), 3):
        link = steps[at] | steps[at + 1] << 8 | (steps[at + 2] & 0x1F) << 16
        if link in closed:
            return link
    return 0
