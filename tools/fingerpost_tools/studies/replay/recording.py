"""A history as link times on a network: what was known at each step, and what then happened."""

from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from fingerpost_central.forecast.evaluation import split
from fingerpost_central.forecast.fitting import fit
from fingerpost_central.forecast.history import DAY_S, Speeds, quantiles
from fingerpost_central.forecast.history_file import HistoryFile
from fingerpost_central.forecast.model import Model
from fingerpost_central.forecast.outlook import GUIDED_S
from fingerpost_central.model.days import BROAD, Calendar
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Floats, Network
from fingerpost_central.network.units import METRES_A_SECOND
from fingerpost_central.routing.trees import TravelTimes

AHEAD_S = 900

_HOURS = (7, 19)
_HELD_S = 1800  # after this long without a value, a link is taken to be as usual
_LONGEST_TRIP_S = 7200
_AT_ONCE = 100_000


class Recording:
    """`steps` are the daytime of up to `days` working days, from the last fifth of the history."""

    def __init__(self, network: Network, file: HistoryFile, calendar: Calendar, days: int) -> None:
        self._network, self._file, self._calendar = network, file, calendar
        history = file.history
        self._columns = [at for at, link in enumerate(history.links) if link in network.link_index]
        self._links = [network.link_index[history.links[at]] for at in self._columns]
        if not self._links:
            raise InputError(
                f"the history has links such as {history.links[0]!r}, and {network.name} such as "
                f"{network.links.ids[0]!r}. Give a history of this network."
            )
        self._ahead, self._first = max(round(AHEAD_S / history.step_s), 1), split(history)[1]
        seconds = self._seconds(history.speed)
        (usual_s,) = quantiles(seconds[: self._first], (0.5,))
        usual_s = np.where(np.isfinite(usual_s), usual_s, network.links.free_s[self._links])
        self._usual_s = usual_s
        seen = np.where(np.isfinite(seconds), np.arange(len(seconds))[:, None], -_HELD_S)
        seen = np.maximum.accumulate(seen)
        recent = (np.arange(len(seconds))[:, None] - seen) * history.step_s < _HELD_S
        self._latest_s = np.where(recent, np.take_along_axis(seconds, seen.clip(0), 0), usual_s)
        # Each step's own value is left out of what it is judged by.
        self._smooth_s = uniform_filter1d(self._latest_s, 2 * self._ahead - 1, axis=0)

        day, second = np.divmod(history.clock(0) + np.arange(len(history)) * history.step_s, DAY_S)
        usable = (_HOURS[0] * 3600 <= second) & (second < _HOURS[1] * 3600)
        usable &= np.isin(day, [d for d in np.unique(day).tolist() if not BROAD[calendar.kind(d)]])
        usable &= np.isfinite(seconds).any(axis=1)
        self._past = np.flatnonzero(usable[: self._first])
        steps = self._first + np.flatnonzero(usable[self._first : -2 * self._ahead])
        self.steps: list[int] = steps[np.isin(day[steps], np.unique(day[steps])[:days])].tolist()
        if not (self.steps and len(self._past)):
            raise InputError(
                "the history needs working days' daytime both in its last fifth and before. "
                "Give a longer one."
            )

    def clock(self, step: int) -> int:
        return self._file.history.clock(step)

    def latest(self, step: int) -> TravelTimes:
        return self._times(self._latest_s[step])

    def usual(self) -> TravelTimes:
        return self._times(self._usual_s)

    def met(self, step: int) -> TravelTimes:
        """What a vehicle meets that sets out as `step` ends. A value is for its step's middle."""
        step_s = self._file.history.step_s
        rows = self._latest_s[step + 1 : step + 2 + _LONGEST_TRIP_S // step_s]
        return self._changing((np.arange(len(rows)) + 0.5) * step_s, rows)

    def truth(self, step: int) -> TravelTimes:
        return self._times(self._smooth_s[step + self._ahead])

    def past(self, count: int) -> list[TravelTimes]:
        """Smoothed times from before the steps that are scored."""
        past = self._past[self._past < self._first - self._ahead]
        places = np.linspace(0, len(past) - 1, min(count, len(past))).astype(int)
        return [self._times(self._smooth_s[step]) for step in past[places]]

    def forecasts(self) -> dict[int, TravelTimes]:
        """For each of `steps`, from a model that was fitted before the first."""
        found = self._predicted([self._ahead * self._file.history.step_s])
        return {step: self._times(seconds[0]) for step, seconds in found.items()}

    def outlooks(self) -> dict[int, TravelTimes]:
        """The same at the horizons that guidance uses, in whole steps."""
        step_s = self._file.history.step_s
        horizons_s = sorted({max(round(ahead_s / step_s), 1) * step_s for ahead_s in GUIDED_S})
        found = self._predicted(horizons_s)
        return {step: self._changing(np.array(horizons_s), rows) for step, rows in found.items()}

    @cached_property
    def _model(self) -> Model:
        return fit(self._file.history.until(self._first), self._calendar, self._file.unit)

    def _predicted(self, horizons_s: list[int]) -> dict[int, Floats]:
        history = self._file.history
        size = max(_AT_ONCE // len(history.links), 1)
        found: dict[int, Floats] = {}
        for group in (self.steps[at : at + size] for at in range(0, len(self.steps), size)):
            pasts = [history.until(step + 1) for step in group]
            seconds = self._seconds(self._model.predict(pasts, horizons_s))
            seconds = np.where(np.isfinite(seconds), seconds, self._latest_s[group, None])
            found |= dict(zip(group, seconds, strict=True))
        return found

    def _changing(self, ahead_s: Floats, rows: Floats) -> TravelTimes:
        link_s = np.array([self._times(seconds).link_s for seconds in rows])
        return TravelTimes.changing(ahead_s, link_s, self._network.turns.delay_s)

    def _seconds(self, speed: Speeds) -> Floats:
        unit, length_m = self._file.unit, self._network.links.length_m[self._links]
        speed = np.where(speed > 0, speed, np.nan)[..., self._columns].astype(float)
        return np.asarray(1 / speed if unit == "s" else length_m / (speed * METRES_A_SECOND[unit]))

    def _times(self, seconds: Floats) -> TravelTimes:
        link_s = self._network.links.free_s.copy()
        link_s[self._links] = seconds
        return TravelTimes(link_s, self._network.turns.delay_s)
