"""What a role needs from the thing it runs on."""

from fingerpost_firmware.runtime.detector import Detector

TYPE_CHECKING = False
if TYPE_CHECKING:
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


class Board:
    line: Port  # the central line; on a vehicle, the display and keypad
    ir: Port
    flash: "Flash"
    detectors: list[Detector]
    reset_cause = "power"

    def ticks_ms(self) -> int:
        """Milliseconds from any start, modulo 2**30."""
        raise NotImplementedError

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

    def rest(self, wait_ms: int) -> None:
        """Feed the watchdog, then sleep for `wait_ms` at most, or until a byte arrives."""
        raise NotImplementedError
