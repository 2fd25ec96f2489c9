"""The central's session with one board: which key it is under, and how far it has got.

    CLOSED --a WELCOME--> WELCOMED --the reply to a clock--> OPEN

A WELCOME leads to WELCOMED from any state, and a board that is about to restart to CLOSED. Silence
changes no state, since it may be only noise: the session stands while a new one is tried beside it.
"""

import math
from collections.abc import Callable
from enum import Enum, auto

from fingerpost_central.model.observations import Contact
from fingerpost_protocol import frames
from fingerpost_protocol.central_end import CentralEnd
from fingerpost_protocol.session import NONCE_BYTES

_HELLO_MISSES = 3
_ROLL_CALL_S, _GARBLED_CALLS = 600.0, 10


class State(Enum):
    CLOSED = auto()  # only a HELLO can be sent
    WELCOMED = auto()  # requests can, but the board's run and abilities are not known
    OPEN = auto()


class Session:
    def __init__(self, address: int, key: bytes, random: Callable[[int], bytes]) -> None:
        self.state = State.CLOSED
        self.contact: Contact | None = None  # while it is open
        self.abilities = 0  # as the board last gave them
        self.end = self._greeted = CentralEnd(address, key)
        self._other: CentralEnd | None = None  # under a second key that the board may have
        self._address = address
        self._random = random
        self._roll_call_at = math.inf
        self._garbled_calls = 0

    def call_roll(self, now: float) -> None:
        """From now on, start afresh now and then, since only a HELLO shows up a twin."""
        self._roll_call_at = now + _ROLL_CALL_S * (1 + self._address % 32 / 32)

    def offer_key(self, key: bytes | None) -> None:
        """From now on, try this key too."""
        if key and key not in (self.end.key, self._other and self._other.key):
            self._other, self._greeted = CentralEnd(self._address, key), self.end

    def hello(self, misses: int, now: float) -> bytes | None:
        """The HELLO to send after so many frames without an answer, if it is time for one."""
        doubted = misses >= _HELLO_MISSES and misses % 2  # so the old session has every other turn
        if not (doubted or self.state is State.CLOSED or not self.end.ready()):
            if misses or now < self._roll_call_at:
                return None
            self._garbled_calls += 1  # until it is answered
        again = misses and self._greeted is self.end
        self._greeted = self._other if self._other and again else self.end
        return self._greeted.hello(self._random(NONCE_BYTES))

    def welcomed(self, welcome: bytes, now: float) -> None:
        """Raises ProtocolError, and changes nothing, unless it answers the last HELLO."""
        self._greeted.accept(welcome)
        if self._greeted is not self.end:
            self.end, self._other = self._greeted, self.end
        self.state, self.contact, self._garbled_calls = State.WELCOMED, None, 0
        if self._roll_call_at < math.inf:
            self.call_roll(now)

    def opened(self, contact: Contact, abilities: int) -> None:
        self.state, self.contact, self.abilities = State.OPEN, contact, abilities

    def close(self) -> None:
        self.state, self.contact = State.CLOSED, None

    def has_twin(self, stray: bytes = b"") -> bool:
        """Two boards with one key answer a HELLO in turn or, on a bus, garble each other."""
        if stray:
            return stray[0] == frames.WELCOME and self.end.is_from_twin(stray)
        return self._garbled_calls >= _GARBLED_CALLS
