"""The central's time of day, on a machine whose own may be wrong."""

import time
from typing import Protocol

from fingerpost_central.model.alarm import Alarm

LASTING_S = 10.0  # for which the system's clock must keep to a new time

_STEP_S = 2.0  # a smaller difference is made up gradually
_SLEW = 0.001
_ALARM_S = 3600.0
_CURE = (
    "Check that the machine gets its time by NTP, or give it a clock with a battery. "
    "Check when each closure ends. This alarm clears after an hour."
)


class Machine(Protocol):
    """The system's two clocks, as the `time` module has them."""

    def time(self) -> float: ...

    def monotonic(self) -> float: ...


class SteadyClock:
    """Unix time that runs with the monotonic clock, and so is sound for intervals until `step`."""

    def __init__(self, machine: Machine = time) -> None:
        self._machine = machine
        self._looked = self._machine.monotonic()
        self._offset = self._machine.time() - self._looked
        self._doubt: tuple[float, float] | None = None  # another offset, and since when
        self._trouble = ("", -_ALARM_S)

    def __call__(self) -> float:
        return self._machine.monotonic() + self._offset

    def lasting_step_s(self) -> float:
        """How far the system's clock has moved for good, or 0. Call it often."""
        steady = self._machine.monotonic()
        offset, most_s = self._machine.time() - steady, _SLEW * (steady - self._looked)
        step_s, self._looked = offset - self._offset, steady
        if abs(step_s) < _STEP_S:
            self._offset += min(max(step_s, -most_s), most_s)
            if self._doubt and steady - self._doubt[1] > _STEP_S:
                jump = _in_words(self._doubt[0] - self._offset)
                self.complain(f"It went {jump} for a moment, which was ignored.")
            self._doubt = None
        elif not self._doubt or abs(offset - self._doubt[0]) >= _STEP_S:
            self._doubt = (offset, steady)
        elif steady - self._doubt[1] >= LASTING_S:
            return step_s
        return 0.0

    def step(self, step_s: float) -> None:
        """No timer that was set before this is any good after it."""
        self._offset, self._doubt = self._offset + step_s, None
        self.complain(
            f"It went {_in_words(step_s)}, and the central has followed it. "
            "Records keep the times that they were stored with."
        )

    def found_behind(self, by_s: float) -> None:
        self.complain(f"It has gone {_in_words(-by_s)} since the central last ran.")

    def complain(self, cause: str) -> None:
        self._trouble = (cause, self._machine.monotonic())

    def alarms(self) -> list[Alarm]:
        cause, since = self._trouble
        recent = cause and self._machine.monotonic() - since < _ALARM_S
        return [Alarm("clock", "the system's clock", cause, _CURE)] if recent else []


def _in_words(step_s: float) -> str:
    units = (("days", 86_400), ("hours", 3600), ("minutes", 60), ("seconds", 1))
    name, size_s = next(unit for unit in units if abs(step_s) >= 2 * unit[1] or unit[1] == 1)
    return f"{'forward' if step_s > 0 else 'back'} {abs(step_s) / size_s:,.0f} {name}"
