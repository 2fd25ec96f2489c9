"""Messages to drivers that a board holds until they expire, with or without the central."""

from fingerpost_firmware.runtime.clock import Clock
from fingerpost_protocol import ir, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Advisories:
    def __init__(self, clock: Clock) -> None:
        self.set_id = 0
        self._clock = clock
        self._held: list[tuple[int, bytes]] = []

    def replace(self, set_id: int, advisories: "list[Any]") -> None:
        """Take a new set, unless the clock is not set: then nothing could expire."""
        held = []
        for advisory in advisories[: messages.MAX_ADVISORIES]:
            until_ms = self._clock.uptime_at(advisory[0])
            if until_ms is None:
                return
            if len(advisory[1]) <= ir.MAX_ADVISORY:
                held.append((until_ms, advisory[1]))
        self.set_id, self._held = set_id, held

    def current(self) -> tuple[bytes, ...]:
        if not self._held:
            return ()
        return tuple([data for until_ms, data in self._held if until_ms > self._clock.now_ms])
