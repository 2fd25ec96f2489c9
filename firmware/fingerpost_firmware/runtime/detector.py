"""Vehicle counts and occupancy from a presence input."""

from fingerpost_firmware.runtime.clock import ticks_since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

BOUNCE_MS = 60  # a shorter gap is contact bounce or a trailer, not a new vehicle


class Detector:
    def __init__(self) -> None:
        self.present = False
        self.total = 0  # vehicles since the boot
        self.stirred = False  # whether it has changed since the last `take`
        self.channel = 0
        self.on_edge: Callable[[int, bool, bool, int], None] | None = None  # for an event log
        self.changed: int | None = None  # in ticks; None once it has been free for a while
        self._vehicles = 0
        self._occupied_ms = 0

    def edge(self, present: bool, ticks: int) -> None:
        """Note a change of the input. Called from the pin's interrupt, so it only records."""
        if present == self.present:
            return
        passed = BOUNCE_MS if self.changed is None else ticks_since(self.changed, ticks)
        if not present:
            self._occupied_ms += passed
        elif passed >= BOUNCE_MS:
            self._vehicles += 1
            self.total += 1
        self.present, self.changed, self.stirred = present, ticks, True
        if self.on_edge:
            self.on_edge(self.channel, present, present and passed >= BOUNCE_MS, ticks)

    def take(self, ticks: int) -> tuple[int, int]:
        """Vehicles and occupied milliseconds since the last call."""
        changed, self.stirred = self.changed, False
        if changed is not None:
            passed = ticks_since(changed, ticks)
            if changed != self.changed:
                pass  # an edge came in between, and has done the sum itself
            elif self.present:
                self._occupied_ms += passed
                self.changed = ticks
            elif passed >= BOUNCE_MS:
                self.changed = None  # forgotten before the ticks can wrap
        taken = self._vehicles, self._occupied_ms
        self._vehicles = self._occupied_ms = 0
        return taken
