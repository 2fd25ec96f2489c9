"""A history as link times on a network: what was known at each step, and what then happened."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from fingerpost_central.forecast.evaluation import split
from fingerpost_central.forecast.fitting import fit
from fingerpost_central.forecast.history import DAY_S, Speeds, quantiles
from fingerpost_central.forecast.history_file import HistoryFile
from fingerpost_central.model.days import BROAD, Calendar
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Floats, Network
from fingerpost_central.network.units import METRES_A_SECOND
from fingerpost_central.routing.trees import TravelTimes

AHEAD_S = 900

_HOURS = (7, 19)
_HELD_S = 1800  # after this long without a value, a link is taken to be as usual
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

    def truth(self, step: int) -> TravelTimes:
        return self._times(self._smooth_s[step + self._ahead])

    def past(self, count: int) -> list[TravelTimes]:
        """Smoothed times from before the steps that are scored."""
        past = self._past[self._past < self._first - self._ahead]
        places = np.linspace(0, len(past) - 1, min(count, len(past))).astype(int)
        return [self._times(self._smooth_s[step]) for step in past[places]]

    def forecasts(self) -> dict[int, TravelTimes]:
        """For each of `steps`, from a model that was fitted before the first."""
        history = self._file.history
        model = fit(history.until(self._first), self._calendar, self._file.unit)
        size = max(_AT_ONCE // len(history.links), 1)
        found: dict[int, TravelTimes] = {}
        for group in (self.steps[at : at + size] for at in range(0, len(self.steps), size)):
            pasts = [history.until(step + 1) for step in group]
            seconds = self._seconds(model.predict(pasts, [self._ahead * history.step_s])[:, 0])
            seconds = np.where(np.isfinite(seconds), seconds, self._latest_s[group])
            found |= dict(zip(group, map(self._times, seconds), strict=True))
        return found

    def _seconds(self, speed: Speeds) -> Floats:
        unit, length_m = self._file.unit, self._network.links.length_m[self._links]
        speed = np.where(speed > 0, speed, np.nan)[:, self._columns].astype(float)
        return np.asarray(1 / speed if unit == "s" else length_m / (speed * METRES_A_SECOND[unit]))

    def _times(self, seconds: Floats) -> TravelTimes:
        link_s = self._network.links.free_s.copy()
        link_s[self._links] = seconds
        return TravelTimes(link_s, self._network.turns.delay_s)
