"""What the main loop needs from a role."""

# What the LED shows: blinks in each two seconds.
WORKING, NO_CENTRAL, NO_TABLE, FAULT, NO_KEY = 1, 2, 3, 5, 10


class Role:
    def step(self) -> int:
        """Do a little work. Returns how many ms can pass before the next call, if no byte comes."""
        raise NotImplementedError

    def condition(self) -> int:
        return WORKING

    def fault(self, error: BaseException) -> None:
        """`step` raised this."""

    def stop(self) -> None:
        """Save what a reset would lose."""
