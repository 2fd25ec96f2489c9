"""What a role needs from the thing it runs on."""

from fingerpost_firmware.runtime.detector import Detector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from fingerpost_firmware.runtime.flash import Flash
    from fingerpost_firmware.runtime.lamps import Lamps


class Port:
    """A serial port on which no call waits."""

    def read(self) -> bytes:
        raise NotImplementedError

    def write(self, data: bytes) -> None:
        raise NotImplementedError

    def busy(self) -> bool:
        """Whether bytes are still going out."""
        raise NotImplementedError

    def waiting(self) -> bool:
        """Whether there is something to read. A resting board calls it every millisecond."""
        raise NotImplementedError


class Board:
    line: Port  # the central line; on a vehicle, the display and keypad
    ir: Port
    flash: "Flash"
    detectors: list[Detector]
    reset_cause = "power"
    # These are set only where a bundle runs, which an upgrade can replace.
    kind = code = ""  # of the bundle, and its folder
    trial: "Any" = None  # filled while it is on trial, as `boot/trial.py` tells

    def ticks_ms(self) -> int:
        """Milliseconds from any start, modulo 2**30."""
        raise NotImplementedError

    def real_ticks_ms(self) -> int:
        """The same, unless a simulation sets the role's pace."""
        return self.ticks_ms()

    def random(self, size: int) -> bytes:
        raise NotImplementedError

    def heap_free(self) -> int | None:
        return None

    def lamps(self, groups: int) -> "Lamps":
        raise NotImplementedError

    def set_led(self, lit: bool) -> None:
        """A board without an LED does nothing."""

    def start_watchdog(self) -> None:
        """A board without a watchdog does nothing."""

    def reset(self) -> None:
        raise NotImplementedError

    def rest(self, wait_ms: int, most_ms: int) -> None:
        """Feed the watchdog, then sleep until a byte arrives, for the lesser time at most.

        The first is how long the role can wait, and the second how long the main loop can.
        """
        raise NotImplementedError
