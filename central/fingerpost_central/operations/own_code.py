"""A user's own strategies at a running site, where they may raise, hang or give nonsense.

Each call runs in a thread, against a deadline. When one fails, its last good answer stands for a
table's lifetime. After that, routes go by the expected times, and signals have their usual greens.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from fingerpost_central.guidance.own import checked_costs
from fingerpost_central.model import strategies
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.errors import InputError
from fingerpost_central.signals.own import Stage, checked_greens
from fingerpost_central.site.model import Site

_log = logging.getLogger(__name__)

_Answer = TypeVar("_Answer")
_LONGEST_S = 10.0  # for all the calls of one cycle, or half of a shorter cycle
_ALARM_S = 600.0


class Guarded:
    """It stands in for either kind of strategy."""

    def __init__(self, site: Site, option: str, method: str) -> None:
        self._name = getattr(site.settings, option)
        self._make = partial(strategies.own_object, option, self._name, method)
        self._site = site
        self._own: Any = None
        self._call: Future[Any] | None = None
        self._deadline = self._returned = self._failed = -math.inf
        self._cause = ""
        self._good: dict[str, tuple[float, Any]] = {}
        try:
            self._in_time(self._strategy, _LONGEST_S)
        except InputError:
            raise  # it is misnamed
        except BaseException as error:
            self._fail(error)

    def link_costs(self, seconds: Mapping[str, float]) -> Mapping[str, float]:
        network = self._site.network
        return self._answer("", lambda: checked_costs(self._strategy(), network, seconds), {})

    def greens(self, signal: str, stages: Sequence[Stage]) -> Sequence[float]:
        usual: Sequence[float] = [stage.usual_s for stage in stages]
        return self._answer(signal, lambda: checked_greens(self._strategy(), signal, stages), usual)

    def alarms(self) -> list[Alarm]:
        if time.monotonic() - self._failed > max(_ALARM_S, 2 * self._site.settings.cycle_s):
            return []
        cause = f"{self._cause} Its last good answers stand for a while, and then the usual ones."
        cure = "Mend it by the traceback in the log, and restart the central."
        return [Alarm("strategy", f"strategy {self._name}", cause, cure)]

    def _strategy(self) -> Any:
        if self._own is None:
            self._own = self._make()
        return self._own

    def _answer(self, key: str, work: Callable[[], _Answer], usual: _Answer) -> _Answer:
        now, settings = time.monotonic(), self._site.settings
        allowed_s = min(_LONGEST_S, settings.cycle_s / 2)
        if now - self._returned > allowed_s / 2:  # or else it is the same cycle, and another signal
            self._deadline = now + allowed_s
        try:
            self._good[key] = (now, self._in_time(work, self._deadline - now))
        except BaseException as error:  # even `sys.exit`
            self._fail(error)
        self._returned = time.monotonic()
        given, answer = self._good.get(key, (now, usual))
        return answer if now - given < settings.table_lifetime_s else usual

    def _in_time(self, work: Callable[[], _Answer], most_s: float) -> _Answer:
        if most_s <= 0 or (self._call and not self._call.done()):
            raise TimeoutError
        self._call = call = Future[_Answer]()

        def run() -> None:
            try:
                call.set_result(work())
            except BaseException as error:
                call.set_exception(error)

        threading.Thread(target=run, name="strategy", daemon=True).start()
        return call.result(most_s)

    def _fail(self, error: BaseException) -> None:
        if not self.alarms():  # the first cause stays, so that the log is not flooded
            late = isinstance(error, TimeoutError)
            self._cause = "It did not answer in time." if late else f"It failed: {error!r:.200}."
            _log.error("strategy %s failed", self._name, exc_info=None if late else error)
        self._failed = time.monotonic()


def with_guards(site: Site) -> tuple[Site, list[Guarded]]:
    """The site, with a guard in the place of each strategy of the user's own."""
    guards = {
        option: Guarded(site, option, method)
        for option, method in (("guidance", "link_costs"), ("signal_control", "greens"))
        if ":" in getattr(site.settings, option)
    }
    given = {option: strategies.Given.of(guard) for option, guard in guards.items()}
    return site.with_settings(**given), list(guards.values())
