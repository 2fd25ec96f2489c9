"""Time on a board. This is the only place that knows that ticks wrap."""

_PERIOD_MASK = 0x3FFFFFFF
_HALF_PERIOD = 0x20000000


def ticks_since(earlier: int, now: int) -> int:
    """Milliseconds between two ticks under six days apart; 0 if they are the wrong way round."""
    passed = (now - earlier) & _PERIOD_MASK
    return passed if passed < _HALF_PERIOD else 0


class Clock:
    """Uptime that never wraps, and the time of day once the central has given it."""

    def __init__(self, ticks: int) -> None:
        self.now_ms = 0
        self.in_step = False  # whether periods end by the time of day
        self._ticks = ticks
        self._boot_unix_ms: int | None = None

    def advance(self, ticks: int) -> int:
        self.now_ms += (ticks - self._ticks) & _PERIOD_MASK
        self._ticks = ticks
        return self.now_ms

    def set(self, unix_ms: int) -> None:
        self._boot_unix_ms = unix_ms - self.now_ms

    def period_end_ms(self, began_ms: int, period_ms: int) -> int:
        """To get in step, a period may be up to a half longer or shorter."""
        if not self.in_step or self._boot_unix_ms is None:
            return began_ms + period_ms
        latest_ms = began_ms + period_ms * 3 // 2
        return latest_ms - (latest_ms + self._boot_unix_ms) % period_ms

    def uptime_at(self, unix_s: int) -> int | None:
        """The uptime in ms at a time of day, or None while the clock is not set."""
        return None if self._boot_unix_ms is None else unix_s * 1000 - self._boot_unix_ms
