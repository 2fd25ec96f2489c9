"""A running site's keys, which follow their file as boards are flashed."""

import contextlib
import time
from pathlib import Path

from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.errors import InputError
from fingerpost_central.site.keys import new_keys, read_keys
from fingerpost_central.site.model import Site

_LOOK_EVERY_S = 2.0


class Keyring(dict[int, bytes]):
    """A board that has no key yet is `waiting`, and gets one that nobody else has."""

    def __init__(self, path: Path, site: Site) -> None:
        self.path = path
        self._site = site
        self._look_at = 0.0
        self._stamp = self._stamped()
        self._take(read_keys(path))

    def follow(self, site: Site) -> None:
        """Take up a site that may have other boards."""
        if site is not self._site:
            self._site = site
            self._take(self._known)

    def renewed(self) -> bool:
        """Read the file again if it has changed. Returns whether a board's key has."""
        if time.monotonic() < self._look_at:
            return False
        self._look_at, before = time.monotonic() + _LOOK_EVERY_S, self.copy()
        if (stamp := self._stamped()) != self._stamp:
            with contextlib.suppress(InputError):  # the keys that it has are better than none
                self._take(read_keys(self.path))
                self._stamp = stamp
        return any(self[board] != before[board] for board in self._site.boards)

    def alarms(self) -> list[Alarm]:
        found = []
        for board in self.waiting:
            cause = "It has no key, and is waiting to be flashed."
            cure = f"`fingerpost flash SITE --role {self._site.entries[board].role} --id {board}`."
            found.append(Alarm("waiting", self._site.describe(board), cause, f"Run {cure}", board))
        return found

    def _take(self, keys: dict[int, bytes]) -> None:
        self._known = keys
        self.waiting = [board for board in self._site.boards if board not in keys]
        self.update(new_keys(board for board in self.waiting if board not in self) | keys)

    def _stamped(self) -> tuple[int, int] | None:
        try:
            return self.path.stat().st_mtime_ns, self.path.stat().st_ino
        except OSError:
            return None
