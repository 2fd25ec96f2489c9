"""What the main loop needs from a role."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fingerpost_firmware.runtime.station import Station

# What the LED shows: blinks in each two seconds.
WORKING, NO_CENTRAL, NO_TABLE, FAULT, NO_KEY = 1, 2, 3, 5, 10


class Role:
    station: "Station | None" = None  # of a role that has a central line

    def step(self) -> int:
        """Do a little work. Returns how many ms can pass before the next call, if no byte comes."""
        raise NotImplementedError

    def condition(self) -> int:
        return WORKING

    def fault(self, error: BaseException) -> None:
        """`step` raised this."""

    def wind_down(self) -> bool:
        """A restart is wanted. This is called after each step, until it says that it is safe."""
        return True

    def stop(self) -> None:
        """Save what a reset would lose."""
