"""What the default forecast knows at one moment: the last day of speeds, against the profile.

Speeds are divided by each link's typical one, so that one model serves every link. Training,
evaluation and the live cycle all come through here, and nothing later than the moment does.
"""

from dataclasses import dataclass

import numpy as np

from fingerpost_central.forecast.history import DAY_S, History, Speeds
from fingerpost_central.forecast.profile import Profile
from fingerpost_central.model.days import BROAD, Calendar
from fingerpost_central.network.model import Ints

NEIGHBOURS = 6

_MEMORIES_S = np.array([450, 1200, 3600, 14_400, 86_400])
_LAGS = 4
_LAST_STEPS = 12
_FADE_S = 2400.0


@dataclass(frozen=True, eq=False)
class Links:
    spread: Speeds  # the 10, 25, 50, 75 and 90% points of each link's speed
    alike: Ints  # links that move with it
    leading: Ints  # links that move before it
    pull: Speeds  # by link: how its next change follows from `linear_terms`

    @property
    def typical(self) -> Speeds:
        return np.asarray(self.spread[2])


def linear_terms(off: Speeds, trend: Speeds, leading: Ints) -> Speeds:
    """By term, then as the arguments: a link's and its leaders' departure from usual, and trend."""
    others = [np.moveaxis(values[..., leading.T], -2, 0) for values in (off, trend)]
    return np.concatenate([[off, trend], *others])


class Moment:
    def __init__(self, past: History, calendar: Calendar, profile: Profile, links: Links) -> None:
        """`past` ends with the latest step; `profile` is of speeds divided by the typical ones."""
        self._past = past = past.until(len(past), DAY_S // past.step_s)
        self._calendar = calendar
        self._profile = profile
        self._now = past.clock(len(past) - 1)
        self._speed = speed = past.speed / links.typical
        clocks = past.start + past.step_s * np.arange(len(past))
        groups = np.array(
            [
                BROAD[calendar.kind(day)]
                for day in range(past.start // DAY_S, self._now // DAY_S + 1)
            ]
        )
        usual = profile.broad[
            groups[clocks // DAY_S - past.start // DAY_S], 1, clocks % DAY_S // past.step_s
        ]
        residual = speed - usual
        known = residual == residual
        residual[~known] = 0
        weights = np.exp((clocks - self._now) / _MEMORIES_S[:, None]).astype(np.float32)
        evidence = weights @ known.astype(np.float32)
        self._drift = drift = weights @ residual / (evidence + 0.05)
        unrest = weights[2:4] @ np.abs(residual) / (evidence[2:4] + 0.05)

        recent = np.pad(
            speed[-_LAST_STEPS:],
            ((max(_LAST_STEPS - len(speed), 0), 0), (0, 0)),
            constant_values=np.nan,
        )
        age = np.isfinite(recent[::-1]).argmax(axis=0)
        latest = np.take_along_axis(recent[::-1], age[None], 0)[0]
        off, trend = residual[-1], np.nan_to_num(recent[-1] - recent[-3])
        alike, leading = links.alike.T, links.leading.T
        self._columns = [
            latest,
            *recent[-_LAGS:-1],
            recent[-1] - recent[-2],
            age,
            np.fmin.reduce(recent),
            np.fmax.reduce(recent),
            off,
            *drift,
            drift[0] + usual[-1],
            drift[1] + usual[-1],
            evidence[2] * past.step_s / _MEMORIES_S[2],
            *unrest,
            usual[-1],
            links.typical,
            *links.spread[[0, 1, 4]] / links.typical,
            *latest[alike[:2]],
            *latest[leading[:2]],
            np.fmin.reduce(latest[alike]),
            off[alike].mean(axis=0),
            drift[1][alike].mean(axis=0),
            drift[0][leading].mean(axis=0),
            trend[alike[:3]].mean(axis=0),
            trend[leading[:3]].mean(axis=0),
            np.full(len(latest), drift[1].mean()),
            *(latest[leading[:3]] - latest),
            *(latest[alike[:2]] - latest),
            latest - usual[-1] - drift[1],
            np.einsum("tl,lt->l", linear_terms(off, trend, links.leading), links.pull),
        ]

    def plain(self, horizon_s: int) -> Speeds:
        """The profile, plus today's departure from it fading with the horizon."""
        kind, slot = self._when(horizon_s)
        fade = np.float32(np.exp(-horizon_s / _FADE_S))
        departure = fade * self._drift[0] + (1 - fade) * 0.5 * self._drift[3]
        return np.asarray(self._profile.broad[BROAD[kind], 1, slot] + departure)

    def table(self, horizon_s: int) -> Speeds:
        """A row for each link."""
        kind, slot = self._when(horizon_s)
        broad, slots = self._profile.broad[BROAD[kind]], DAY_S // self._past.step_s
        near = max(1800 // self._past.step_s, 1)
        day_ago = len(self._speed) - 1 + horizon_s // self._past.step_s - slots
        yesterday = self._speed[max(day_ago - 2, 0) : max(day_ago + 3, 0)]
        with np.errstate(invalid="ignore"):
            yesterday = np.nansum(yesterday, axis=0) / np.isfinite(yesterday).sum(axis=0)
        columns = [
            *self._columns,
            self.plain(horizon_s),
            self._columns[0] - self.plain(horizon_s),
            *broad[:, slot],
            self._profile.usual[kind, slot],
            broad[1, (slot + near) % slots],
            broad[1, slot] - broad[1, self._when(0)[1]],
            yesterday,
            horizon_s,
            slot / slots,
            BROAD[kind] > 0,
        ]
        table = np.empty((len(columns), broad.shape[2]), dtype=np.float32)
        for row, column in zip(table, columns, strict=True):
            row[:] = column
        return table.T

    def _when(self, horizon_s: int) -> tuple[int, int]:
        day, second = divmod(self._now + horizon_s, DAY_S)
        return self._calendar.kind(day), second // self._past.step_s
