"""Following the site's files while the central runs."""

import logging
import time
from collections.abc import Callable

from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.errors import InputError
from fingerpost_central.operations.own_code import with_guards
from fingerpost_central.signals.planner import layouts_of
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.model import Site

_log = logging.getLogger(__name__)

_LOOK_EVERY_S = 0.5


class SiteWatch:
    """`site` is the latest that could be run, with `guards` round any strategies of the user's."""

    def __init__(
        self, files: SiteFiles | None, site: Site, prepare: Callable[[Site], Site] = lambda s: s
    ) -> None:
        """`prepare` is applied to each site that is read, and may refuse it."""
        self.files = files
        self.alarms: list[Alarm] = []
        self.site, self.guards = with_guards(site)
        self._prepare = prepare
        self._look_at = 0.0
        self._taken = self._seen = self._stamp()

    def renewed(self) -> bool:
        """Call it often. A file is read once it has stopped changing, as an editor saves it."""
        if not self.files or time.monotonic() < self._look_at:
            return False
        self._look_at = time.monotonic() + _LOOK_EVERY_S
        before, self._seen = self._seen, self._stamp()
        if self._seen != before or self._seen == self._taken:
            return False
        self._taken = self._seen
        try:
            site = self._prepare(self.files.load())
            if site.network.links.ids != self.site.network.links.ids:
                raise InputError(f"{self.files.network} has other links. Restart the central.")
            layouts_of(site)
            self.site, self.guards = with_guards(site)
        except InputError as error:
            cause = f"A change to it was not taken up: {error}"
            cure = "The site runs as it was. The file is read again when it is saved."
            self.alarms = [Alarm("site", "the site file", cause, cure)]
            return False
        _log.info("%s has changed, and is taken up", self.files.settings)
        self.alarms = []
        return True

    def _stamp(self) -> object:
        try:
            stats = (
                [path.stat() for path in (self.files.settings, self.files.network)]
                if self.files
                else []
            )
        except OSError:
            return None
        return [(stat.st_mtime_ns, stat.st_ino, stat.st_size) for stat in stats]
