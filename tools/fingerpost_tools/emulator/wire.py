"""A half-duplex medium, serial or IR: baud-rate timing, collisions and faults."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass

from fingerpost_tools.emulator.scheduler import Scheduler


@dataclass
class Faults:
    bit_errors: float = 0.0  # chance for each bit
    bursts: float = 0.0  # chance that a transmission has up to 40 bytes garbled or lost
    loss: float = 0.0  # chance that a transmission is not heard at all
    echo: bool = False


class Tap:
    """One transceiver. `deliver` gets each transmission when its last byte has arrived."""

    def __init__(self, deliver: Callable[[bytes, float], None], address: int | None = None) -> None:
        self.deliver = deliver
        self.address = address
        self.wire: Wire | None = None
        self.sending_until = -math.inf

    def send(self, data: bytes, not_before: float = -math.inf) -> None:
        if self.wire:
            self.wire.send(self, data, not_before)


class Wire:
    """Without `faults`, a frame reaches only taps with no address, and any board that it asks.

    The others would drop it unread, so this changes no result and spares a line of 32 boards
    most of its work. With `faults`, even none, everyone hears everything.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        baud: float,
        faults: Faults | None = None,
        rng: random.Random | None = None,
    ) -> None:
        self.byte_s = 10 / baud
        self.faults = faults
        self.cut = False
        self._scheduler = scheduler
        self._rng = rng or random.Random(0)
        self._listeners: tuple[Tap, ...] = ()
        self._addressed: dict[bytes, Tap] = {}
        self._latest = (Tap(lambda *_: None), bytearray())

    def attach(self, tap: Tap) -> None:
        tap.wire = self
        if tap.address is None:
            self._listeners += (tap,)
        else:
            self._addressed[tap.address.to_bytes(2, "little")] = tap

    def detach(self, tap: Tap) -> None:
        tap.wire = None
        self._listeners = tuple([other for other in self._listeners if other is not tap])

    def send(self, sender: Tap, data: bytes, not_before: float) -> None:
        start = max(self._scheduler.now, sender.sending_until, not_before)
        sender.sending_until = end = start + len(data) * self.byte_s
        signal, (other, theirs) = bytearray(data), self._latest
        if other.sending_until > start and other is not sender:
            overlap = math.ceil((other.sending_until - start) / self.byte_s - 1e-3)
            if overlap > 0:
                self._garble(signal, 0, overlap)
                self._garble(theirs, max(len(theirs) - overlap, 0), len(signal))
        if other.sending_until <= end:
            self._latest = (sender, signal)
        self._scheduler.at(end, self._arrive, sender, signal, start)

    def _arrive(self, sender: Tap, signal: bytearray, start: float) -> None:
        if self.cut:
            return
        faults, taps = self.faults, self._listeners
        if faults:
            if faults.loss and self._rng.random() < faults.loss:
                return
            self._damage(signal, faults)
        data = bytes(signal)
        if faults:
            taps += tuple(self._addressed.values())
        elif self._addressed and sender.address is None:
            taps += self._named_in(data)
        for tap in taps:
            if tap is not sender or (faults and faults.echo):
                tap.deliver(data, start)

    def _named_in(self, data: bytes) -> tuple[Tap, ...]:
        """The board that a whole frame names. Anything else may concern them all."""
        if not (data.rfind(b"\xc0", 0, -1) == 0 and data[-1] == 0xC0):
            return tuple(self._addressed.values())
        address = data[2:4]
        if 0xDB in address:
            address = data[2:6].replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")[:2]
        tap = self._addressed.get(address)
        return (tap,) if tap else ()

    def _damage(self, signal: bytearray, faults: Faults) -> None:
        rng = self._rng
        if faults.bit_errors:
            bit = rng.expovariate(faults.bit_errors)
            while bit < 8 * len(signal):
                signal[int(bit) // 8] ^= 1 << int(bit) % 8
                bit += 1 + rng.expovariate(faults.bit_errors)
        if faults.bursts and rng.random() < faults.bursts:
            at, size = rng.randrange(len(signal)), rng.randint(1, 40)
            if rng.random() < 0.5:
                self._garble(signal, at, size)
            else:
                del signal[at : at + size]

    def _garble(self, signal: bytearray, at: int, size: int) -> None:
        signal[at : at + size] = self._rng.randbytes(len(signal[at : at + size]))
