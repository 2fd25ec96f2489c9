"""A signal's lamps on a microcontroller: a pin for each, or a chain of 74HC595 shift registers.

Lamps are in order of group: red, yellow, green. The first is the first register's output A.
"""

import machine

from fingerpost_firmware.runtime import config
from fingerpost_firmware.runtime.flash import Flash
from fingerpost_firmware.runtime.lamps import Lamps


def _output(number: int) -> machine.Pin:
    return machine.Pin(number, machine.Pin.OUT, value=0)


class PinLamps(Lamps):
    def __init__(self, flash: Flash, groups: int) -> None:
        values = config.load(flash, config.CONFIG_FILE)
        self._levels = [0] * (3 * groups)
        self._pins = [_output(number) for number in values.get("lamp_pins", [])]
        if len(self._pins) != len(self._levels):
            self._pins = []
            self._data, self._clock, self._latch = (
                _output(number) for number in values["lamp_chain"]
            )

    def show(self, lamps: tuple[int, int, int]) -> None:
        self._levels = levels = [lamps[at % 3] >> at // 3 & 1 for at in range(len(self._levels))]
        for level in (0, 1):  # off before on, so that no two greens overlap for an instant
            for at, pin in enumerate(self._pins):
                if levels[at] == level:
                    pin.value(level)
        if not self._pins:
            for level in reversed(levels):
                self._data.value(level)
                self._clock.value(1)
                self._clock.value(0)
            self._latch.value(1)
            self._latch.value(0)

    def agree(self) -> bool:
        return all(pin.value() == self._levels[at] for at, pin in enumerate(self._pins))
