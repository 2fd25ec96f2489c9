"""The three-range composite method of Kitaoka and others, as published, on travel times.

Short range: least squares on the recent changes of correlated links. Middle range: the past day
that is nearest to today so far. Long range: the median of like days. The paper leaves the sizes
open; those here are ours.
"""

import itertools

import numpy as np

from fingerpost_central.forecast.history import DAY_S, History, Speeds, quantiles
from fingerpost_central.forecast.neighbours import correlated
from fingerpost_central.forecast.profile import like_days
from fingerpost_central.model.days import Calendar
from fingerpost_central.network.model import Ints

METHODS = ("no-change", "median", "short-range", "middle-range", "three-range")

_LINKS, _LAGS = 4, 3  # the paper's C and R
_COMPARED_S = 3600
_MOST_STEPS = 8000
_WEIGHTS = np.array([(s, m, 20 - s - m) for s in range(21) for m in range(21 - s)]) / 20


class ThreeRange:
    """Fitted on the start of `history`, weighted on the steps from `tune` to `end`.

    It keeps the whole history, but a forecast reads nothing later than its origin.
    """

    def __init__(
        self, history: History, calendar: Calendar, tune: int, end: int, regions: Ints | None = None
    ) -> None:
        self._history = history
        self._calendar = calendar
        self._tune, self._end = tune, end
        self._regions = np.zeros(len(history.links), dtype=np.int64) if regions is None else regions
        self._time = _carried_forward(1 / history.speed)
        self._change = np.nan_to_num(np.diff(self._time, axis=0, prepend=self._time[:1]))
        own = np.arange(len(history.links))[:, None]
        self._related = np.hstack(
            [own, correlated(self._change[:tune], self._change[:tune], _LINKS - 1)]
        )
        self.weights: dict[int, Speeds] = {}  # by steps ahead: region, then short, middle and long

    def forecast(self, origins: Ints, ahead: int) -> dict[str, Speeds]:
        """Speeds `ahead` steps after each origin, by method."""
        coefficients = self._least_squares(ahead)
        tuning = np.arange(max(self._tune - ahead, 0), self._end - ahead)[
            :: 1 + (self._end - self._tune) // 600
        ]
        truth = 1 / self._history.speed[tuning + ahead]
        self.weights[ahead] = self._weigh(
            self._ranges(tuning, ahead, coefficients, self._tune), truth
        )
        ranges = self._ranges(origins, ahead, coefficients, self._end)
        combined = np.einsum("rtl,lr->tl", ranges, self.weights[ahead][self._regions])
        unchanged = np.where(np.isfinite(self._time[origins]), self._time[origins], ranges[2])
        times = (unchanged, ranges[2], ranges[0], ranges[1], combined)
        return {name: 1 / time for name, time in zip(METHODS, times, strict=True)}

    def _ranges(self, origins: Ints, ahead: int, coefficients: Speeds, known: int) -> Speeds:
        now, long = self._time[origins], self._long(origins + ahead, known)
        short = now.copy()
        for lag, column in itertools.product(range(_LAGS), range(_LINKS)):
            change = self._change[(origins - lag).clip(0)][:, self._related[:, column]]
            short += change * coefficients[:, lag * _LINKS + column]
        long = np.where(np.isfinite(long), long, now)
        ranges = np.array([np.maximum(short, now / 4), self._middle(origins, ahead, known), long])
        return np.where(np.isfinite(ranges), ranges, long)

    def _least_squares(self, ahead: int) -> Speeds:
        steps = np.arange(_LAGS, self._tune - ahead)[:: 1 + self._tune // _MOST_STEPS]
        rows = (steps[:, None] - np.arange(_LAGS))[:, :, None]
        coefficients = np.zeros((len(self._related), _LAGS * _LINKS), dtype=np.float32)
        for link, related in enumerate(self._related):
            target = 1 / self._history.speed[steps + ahead, link] - self._time[steps, link]
            if (seen := np.isfinite(target)).sum() > 4 * _LAGS * _LINKS:
                changes = self._change[rows[seen], related].reshape(seen.sum(), -1)
                coefficients[link] = np.linalg.lstsq(changes, target[seen])[0]
        return coefficients

    def _middle(self, origins: Ints, ahead: int, known: int) -> Speeds:
        slots, time = DAY_S // self._history.step_s, self._time
        window = np.arange(max(_COMPARED_S // self._history.step_s, 1))
        forecast = np.full((len(origins), time.shape[1]), np.nan, dtype=np.float32)
        for row, origin in zip(forecast, origins.tolist(), strict=True):
            others = np.arange(origin % slots, min(known, origin + 1) - ahead, slots)
            if len(others := others[others >= len(window)]):
                distance = ((time[others[:, None] - window] - time[origin - window]) ** 2).sum(
                    axis=1
                )
                nearest = others[np.nan_to_num(distance, nan=np.inf).argmin(axis=0)]
                row[:] = time[nearest + ahead, np.arange(len(row))]
        return forecast

    def _long(self, targets: Ints, known: int) -> Speeds:
        history = self._history.until(known)
        days, by_day = history.by_day()
        typical = quantiles(history.speed, (0.5,))[0]
        day, second = np.divmod(history.start + targets * history.step_s, DAY_S)
        forecast = np.empty((len(targets), len(typical)), dtype=np.float32)
        for today in np.unique(day).tolist():
            like = like_days(self._calendar, days, self._calendar.kind(today), today)
            median = quantiles(by_day[like], (0.5,))[0][second[day == today] // history.step_s]
            forecast[day == today] = np.where(np.isfinite(median), median, typical)
        return 1 / forecast

    def _weigh(self, ranges: Speeds, truth: Speeds) -> Speeds:
        """For each region, the weights that sum to 1 and give the least absolute error of speed."""
        weights = []
        for region in range(self._regions.max() + 1):
            seen = np.isfinite(truth + ranges[2]) & (self._regions == region)
            times, speed = ranges[:, seen], 1 / truth[seen]
            weights.append(min(_WEIGHTS, key=lambda w: np.abs(1 / (w @ times) - speed).sum()))
        return np.array(weights, dtype=np.float32)


def _carried_forward(values: Speeds) -> Speeds:
    rows = np.where(np.isfinite(values), np.arange(len(values), dtype=np.int32)[:, None], 0)
    return np.take_along_axis(values, np.maximum.accumulate(rows, axis=0), 0)
