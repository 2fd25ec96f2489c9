"""The long range: what each link does at each time of day, on days of each kind."""

from dataclasses import dataclass

import numpy as np

from fingerpost_central.forecast.history import DAY_S, Speeds, quantiles
from fingerpost_central.model.days import BROAD, Calendar
from fingerpost_central.network.model import Bools, Ints

_ENOUGH_DAYS = 4
_SEASON_DAYS = 60  # like days to use at most, nearest in the year first
_SMOOTHING_S, _WIDE_SMOOTHING_S = 800.0, 2700.0


def like_days(
    calendar: Calendar, days: Ints, kind: int, today: int, *, broad: bool = False
) -> Bools:
    """Days of `kind`; failing enough of them, of a similar kind; failing any, all."""
    kinds = np.array([calendar.kind(day) for day in days.tolist()], dtype=np.int64)
    groups = np.array(BROAD)[kinds]
    like: Bools = kinds == kind
    if broad or like.sum() < _ENOUGH_DAYS:
        like = groups == BROAD[kind]
    for wider in ((groups > 0) == (BROAD[kind] > 0), np.ones(len(days), dtype=bool)):
        like = like if like.any() else wider
    apart = np.abs((days - today + 182) % 365 - 182)
    like[np.flatnonzero(like)[np.argsort(apart[like], kind="stable")[_SEASON_DAYS:]]] = False
    return like


@dataclass(frozen=True, eq=False)
class Profile:
    """Smoothed over the time of day. NaN only for a link that was never observed.

    It is most of a city's memory, so it is kept in half precision, which is good to 0.05%.
    """

    usual: Speeds  # by kind of day, time of day and link
    broad: Speeds  # by broad kind: lower quartile, median, upper quartile, and a smoother median

    @classmethod
    def of(cls, calendar: Calendar, days: Ints, speed: Speeds, today: int) -> "Profile":
        """`speed` is by day, time of day and link."""
        typical = quantiles(
            speed.reshape(-1, speed.shape[2])[:: 1 + speed[:, :, 0].size // 3000], (0.5,)
        )[0]
        slots_a_second = speed.shape[1] / DAY_S
        broad, usual = [], []
        for group in sorted(set(BROAD)):
            like = speed[like_days(calendar, days, BROAD.index(group), today, broad=True)]
            seen, raw = (
                np.isfinite(like).sum(axis=0, dtype=np.float32),
                quantiles(like, (0.25, 0.5, 0.75)),
            )
            wide = _smooth(raw[1], seen, _WIDE_SMOOTHING_S * slots_a_second, typical)
            broad.append(
                [*(_smooth(r, seen, _SMOOTHING_S * slots_a_second, wide) for r in raw), wide]
            )
        for kind, group in enumerate(BROAD):
            like = speed[like_days(calendar, days, kind, today)]
            seen, median = (
                np.isfinite(like).sum(axis=0, dtype=np.float32),
                quantiles(like, (0.5,))[0],
            )
            usual.append(_smooth(median, seen, _SMOOTHING_S * slots_a_second, broad[group][1]))
        return cls(np.array(usual, dtype=np.float16), np.array(broad, dtype=np.float16))


def _smooth(values: Speeds, seen: Speeds, slots: float, otherwise: Speeds) -> Speeds:
    """Each value counts by the days it rests on. Where those are few, `otherwise` shows through."""
    from scipy.ndimage import gaussian_filter1d  # slow to load, and only fitting needs it

    total, weight = (
        gaussian_filter1d(part, slots, axis=0, mode="wrap", truncate=2.5)
        for part in (np.nan_to_num(values) * seen, seen)
    )
    return np.asarray((total + 0.1 * otherwise) / (weight + 0.1), dtype=np.float32)
