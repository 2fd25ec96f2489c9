"""Messages to drivers that a board holds until they expire, with or without the central."""

import struct

from fingerpost_firmware.runtime.clock import Clock
from fingerpost_protocol import ir, messages

_CLOSURE = 4  # `Advisory.CLOSURE`, whose module a beacon has no other use for


class Advisories:
    def __init__(self, clock: Clock) -> None:
        self.set_id = 0
        self._clock = clock
        self._held: list[tuple[int, bytes]] = []

    def replace(self, advisories: messages.Advisories) -> None:
        """Take a new set, unless the clock is not set: then nothing could expire."""
        held = []
        for advisory in advisories.items[: messages.MAX_ADVISORIES]:
            until_ms = self._clock.uptime_at(advisory.until_s)
            if until_ms is None:
                return
            if len(advisory.data) <= ir.MAX_ADVISORY:
                held.append((until_ms, advisory.data))
        self.set_id, self._held = advisories.id, held

    def current(self) -> tuple[bytes, ...]:
        if not self._held:
            return ()
        return tuple([data for until_ms, data in self._held if until_ms > self._clock.now_ms])


def with_closure(advisories: tuple[bytes, ...], link: int) -> tuple[bytes, ...]:
    """With one that says that `link` is closed, unless they tell of a closure already."""
    if [data for data in advisories if data and data[0] == _CLOSURE]:
        return advisories
    closure = struct.pack("<IH", _CLOSURE | link << 8, 0)
    return (closure,) + advisories[: messages.MAX_ADVISORIES - 1]
