"""What a signal needs from its lamps."""


class Lamps:
    def show(self, lamps: tuple[int, int, int]) -> None:
        """Light the red, yellow and green lamps of the groups in these masks, and no others."""
        raise NotImplementedError

    def agree(self) -> bool:
        """Whether the outputs read back as they were set, as far as can be told."""
        return True
