"""The forecast in the control cycle: a step of history every five minutes, and an outlook."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, tzinfo
from functools import cache, partial

import numpy as np

from fingerpost_central.forecast.history import DAY_S, History, local_clock, on_grid
from fingerpost_central.forecast.model import Model
from fingerpost_central.forecast.outlook import GUIDED_S, Outlook
from fingerpost_central.network.model import Floats
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.traffic.times import Estimate

STEP_S = 300

Step = tuple[int, Floats]  # a time on the local clock, and each link's seconds then, or NaN


def step_at(now: float, zone: tzinfo) -> int:
    """The local clock at the start of the step that holds a Unix time."""
    return local_clock(datetime.fromtimestamp(now, UTC), zone) // STEP_S * STEP_S


def history_of(links: tuple[str, ...], steps: Sequence[Step], until: int | None = None) -> History:
    """A site's history, in reciprocal seconds, with empty steps up to `until`."""
    steps = [*steps, (until, np.full(len(links), np.nan))] if until is not None else steps
    speed = np.empty((len(steps), len(links)), dtype=np.float32)
    for row, (_, seconds) in zip(speed, steps, strict=True):
        row[:] = 1 / np.where(seconds > 0, seconds, np.nan)
    return on_grid(links, np.array([clock for clock, _ in steps]), speed, STEP_S)


class Forecaster:
    def __init__(self, links: tuple[str, ...], zone: tzinfo, last_day: Sequence[Step]) -> None:
        # Guidance needs only the next hour, so the hours ahead wait until someone asks.
        self.outlook: Callable[[], Outlook] | None = None
        self._links = links
        self._zone = zone
        self._steps = list(last_day)
        self._clock: int | None = None
        self._total_s, self._cycles, self._drift_s = np.zeros((3, len(links)))
        self._now, self._mean_s = 0.0, np.zeros(len(links))
        self._later: dict[int, tuple[float, Floats]] = {}  # a Unix time, and the link times then
        self._owed: list[Callable[[], None]] = []

    def profile_s(self, model: Model | None, now: float) -> Floats | None:
        return (1 / model.usual(step_at(now, self._zone))).astype(float) if model else None

    def update(self, estimate: Estimate, model: Model | None, now: float) -> Step | None:
        """Take a cycle's estimate. Returns a step of history when one is complete."""
        clock, step = step_at(now, self._zone), None
        self._total_s += np.where(estimate.observed, estimate.link_s, 0)
        self._cycles += estimate.observed
        fading = partial(Outlook.fading, estimate.link_s, estimate.usual_s)
        self._now, self._mean_s = now, estimate.link_s
        if not model:
            self.outlook, self._later, self._owed = cache(fading), {}, []
        if clock == self._clock:
            if self._owed:
                self._owed.pop(0)()
            return None
        if self._cycles.any():
            step = (clock, self._total_s / np.where(self._cycles, self._cycles, np.nan))
            self._steps.append(step)
        self._steps = [kept for kept in self._steps if 0 <= clock - kept[0] < DAY_S]
        self._clock, (self._total_s, self._cycles) = clock, np.zeros((2, len(self._links)))
        if model:
            past = history_of(self._links, self._steps, clock)
            self.outlook = cache(lambda: fading().informed(model, past))
            next_s = fading().only([0]).informed(model, past).link_s[0]
            with np.errstate(invalid="ignore"):
                self._drift_s = np.nan_to_num(next_s - estimate.link_s)
            behind = self._owed or not self._later
            later = range(1, len(GUIDED_S))
            self._owed = [partial(self._foresee, at, fading, model, past, now) for at in later]
            # Each takes as long as the first, so they are left to the next cycles if those keep up.
            while behind and self._owed:
                self._owed.pop(0)()
        return step

    def ahead(self, latest: TravelTimes, free_s: Floats) -> TravelTimes:
        """The latest times, moved as the model expects them to move in five minutes and after."""
        changes_s = {float(STEP_S): self._drift_s}
        for when, link_s in sorted(self._later.values(), key=lambda pair: pair[0]):
            if when - self._now > STEP_S:
                with np.errstate(invalid="ignore"):
                    changes_s[when - self._now] = np.nan_to_num(link_s - self._mean_s)
        link_s = np.maximum(latest.link_s + np.array(list(changes_s.values())), free_s)
        return TravelTimes.changing(list(changes_s), link_s, latest.turn_s)

    def _foresee(
        self, place: int, fading: Callable[[], Outlook], model: Model, past: History, now: float
    ) -> None:
        outlook = fading().only([place]).informed(model, past)
        self._later[place] = now + float(outlook.horizons_s[0]), outlook.link_s[0]
