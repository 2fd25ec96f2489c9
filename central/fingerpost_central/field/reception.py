"""How well one board has been answering, and so how much to ask of it."""

from fingerpost_protocol import messages

_SUSPECT_MISSES, _DOWN_MISSES = 2, 8
_LONGEST_BACKOFF_S = 20.0
_SMALLEST_BYTES = 32
_CLEAN_AFTER = 8  # answers in a row


class Reception:
    def __init__(self) -> None:
        self.heard: float | None = None  # when it last answered a poll
        self.misses = 0  # in a row
        self.timeouts = 0  # in all
        self.room = messages.MAX_CHUNK  # bytes of bulk data in a frame; fewer on a noisy line
        self._answers = _CLEAN_AFTER  # in a row

    def clean(self) -> bool:
        return self._answers >= _CLEAN_AFTER

    def down(self) -> bool:
        return self.misses >= _DOWN_MISSES

    def suspect(self) -> bool:
        """Whether talking to it is likely to waste the line's time."""
        return self.misses >= (_SUSPECT_MISSES if self.heard is not None else 1)

    def answered(self) -> None:
        self.misses = 0
        self._answers += 1
        if self.room < messages.MAX_CHUNK:
            self.room = min(self.room * 5 // 4, messages.MAX_CHUNK)

    def missed(self) -> float:
        """Returns how long to wait before trying again."""
        # A lone miss is no sign of noise: a board loses bytes whenever it erases flash.
        if not self.clean():
            self.room = max(self.room // 2, _SMALLEST_BYTES)
        self.misses, self.timeouts, self._answers = self.misses + 1, self.timeouts + 1, 0
        beyond = self.misses - _DOWN_MISSES
        return min(2.0 ** min(beyond, 8), _LONGEST_BACKOFF_S) if beyond >= 0 else 0

    def forgive(self) -> None:
        """It is down until it answers, and is called silent only if it misses again."""
        self.heard, self.misses, self.timeouts = None, 0, 0
