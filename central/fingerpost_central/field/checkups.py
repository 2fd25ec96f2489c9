"""What a board is asked only now and then: to set its clock, and to tell its health."""

import math

from fingerpost_protocol import messages
from fingerpost_protocol.messages import Message

_CLOCK_EVERY_S = 600.0
_HEALTH_EVERY_S = 300.0
_HEALTH_RETRY_S = 30.0


class Checkups:
    def __init__(self, address: int, count_period_s: int) -> None:
        self.health: dict[str, object] = {}
        self._count_period_s = count_period_s
        self._shift_s = 60 * address  # so that a line's boards take turns, a minute at a time
        self._clock_at = self._health_at = -math.inf

    def start_afresh(self) -> None:
        self._clock_at = self._health_at = -math.inf

    def add_to(self, request: Message, now: float) -> None:
        if now >= self._health_at:
            request[messages.ASK_HEALTH] = True
        if now >= self._clock_at:
            request[messages.CLOCK] = round(now * 1000)
            request[messages.COUNT_PERIOD] = self._count_period_s
            request[messages.IN_STEP] = True

    def read(self, request: Message, reply: Message, now: float) -> None:
        if messages.CLOCK in request:
            self._clock_at = self._next(_CLOCK_EVERY_S, now)
        if messages.ASK_HEALTH in request:
            self._health_at = self._next(_HEALTH_EVERY_S, now)
            if messages.HEALTH in reply:
                self._take_health(reply[messages.HEALTH])

    def put_off(self, request: Message, now: float) -> None:
        """Noise has spoilt it. Health makes a long reply, so the next few go without."""
        if messages.ASK_HEALTH in request:
            self._health_at = now + _HEALTH_RETRY_S

    def _next(self, every_s: float, now: float) -> float:
        """The board's next turn that is at least nearly `every_s` from now."""
        return now + 2 * every_s - 60 - (now + every_s - 60 + self._shift_s) % every_s

    def _take_health(self, told: dict[int, object]) -> None:
        health = {name: told.get(at) for at, name in enumerate(messages.HEALTH_FIELDS)}
        before, since = self.health.get("unlogged"), health["unlogged"]
        if type(since) is int:
            lately = since - before if type(before) is int and before <= since else since
            health["unlogged_lately"] = lately
        self.health = health
