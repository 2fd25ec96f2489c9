"""A signal's lamps on a microcontroller: a pin for each, or a chain of 74HC595 shift registers.

Lamps are in order of group: red, yellow, green. The first is the first register's output A.
"""

import machine

from fingerpost_firmware.runtime import config
from fingerpost_firmware.runtime.flash import Flash
from fingerpost_firmware.runtime.lamps import Lamps


def _output(number: int, level: int = 0) -> machine.Pin:
    return machine.Pin(number, machine.Pin.OUT, value=level)


class PinLamps(Lamps):
    def __init__(self, flash: Flash, groups: int) -> None:
        values = config.load(flash, config.CONFIG_FILE)
        self._levels = [0] * (3 * groups)
        chain = values.get("lamp_chain", [])
        self._pins = [_output(number) for number in values.get("lamp_pins", [])[: 3 * groups]]
        # A register wakes with any outputs on. /OE stays high until it has been told which.
        self._disable = [_output(number, 1) for number in chain[3:]]
        self._chain = [_output(number) for number in chain[:3]]
        if not (chain or len(self._pins) == 3 * groups or values.get("link") == "bench"):
            raise ValueError("some lamps have no pin")
        self.show((0, 0, 0))

    def show(self, lamps: tuple[int, int, int]) -> None:
        self._levels = levels = [lamps[at % 3] >> at // 3 & 1 for at in range(len(self._levels))]
        for level in (0, 1):  # off before on, so that no two greens overlap for an instant
            for at, pin in enumerate(self._pins):
                if levels[at] == level:
                    pin.value(level)
        if self._chain:
            data, clock, latch = self._chain
            for level in reversed(levels + [0] * (-len(levels) % 8)):
                data.value(level)
                clock.value(1)
                clock.value(0)
            latch.value(1)
            latch.value(0)
            for pin in self._disable:
                pin.value(0)

    def agree(self) -> bool:
        return all(pin.value() == self._levels[at] for at, pin in enumerate(self._pins))
