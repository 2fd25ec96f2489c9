"""Counts of any days and periods, as rates on one day's clock."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from fingerpost_central.files.dates import clock_span
from fingerpost_central.files.row_times import DAY_S
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Floats, Ints
from fingerpost_tools.studies.calibration.counts import CLASSES, Count
from fingerpost_tools.studies.calibration.locating import Place

HOUR_S = 3600.0
PEAK = "peak"

_USUAL_S, _SHORTEST_S = 900.0, 300.0
_MOST_PERIODS = 200
_ROUNDS = 25


@dataclass(frozen=True, eq=False)
class Survey:
    """Arrays are by place and period, where they are by both."""

    places: list[Place]
    start_s: Floats
    end_s: Floats
    profile: Floats  # each period's traffic, as a multiple of the mean
    vph: Floats  # NaN where nothing was counted
    classes: dict[str, Floats]  # each one's share at each place, or NaN
    notes: list[str]

    @property
    def hours(self) -> Floats:
        return (self.end_s - self.start_s) / HOUR_S

    def mean(self, vph: Floats) -> Floats:
        """Of flows by place and period, over the periods in which each place was counted."""
        hours = np.isfinite(self.vph) * self.hours
        return np.asarray(np.nansum(vph * hours, axis=1) / hours.sum(axis=1))

    @property
    def level(self) -> Floats:
        """Each place's mean over all periods, with those that it lacks going by the profile."""
        return np.asarray(self.mean(self.vph) / self.mean(self.profile[None, :]).clip(1e-9))


def clock(seconds: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(seconds / 60), 60))


def tabulate(counts: Sequence[Count], hours: str | None) -> Survey:
    """`hours` is a span such as 07:00-09:00, or `peak`, or nothing for all that was counted."""
    counts, notes = _typical_day(counts)
    index = {place: at for at, place in enumerate(dict.fromkeys(c.place for c in counts))}
    place = np.array([index[count.place] for count in counts])
    start, length = np.array([(count.start_s, count.period_s) for count in counts]).T
    start, span = _over_midnight(start, length, _span(hours))
    edges = _edges(start, start + length, span)
    vehicles = np.array([sum(count.by_class.values()) for count in counts])
    overlap = _overlap(start, start + length, edges)
    profile, vph = _rates(place, overlap, vehicles)
    counted = np.isfinite(vph).any(axis=0)
    if hours == PEAK:
        span = _busiest(edges, profile * counted)
    first_s, last_s = span or (-np.inf, np.inf)
    kept = np.asarray(counted & (edges[:-1] >= first_s) & (edges[1:] <= last_s))
    if not np.nansum(vph[:, kept]):
        raise InputError(
            f"No vehicle was counted{f' in --hours {hours}' * bool(hours)}. The counts are from "
            f"{clock(edges[:-1][counted][0])} to {clock(edges[1:][counted][-1])}."
        )
    seconds, present = np.diff(edges)[kept], np.isfinite(vph[:, kept]).sum(axis=1) > 0
    if not hours and seconds.sum() > 3 * HOUR_S and np.ptp(profile[kept]) > 1e-6:
        notes.append(
            f"The counts cover {seconds.sum() / HOUR_S:.0f} hours. For a quicker study, --hours "
            f"{PEAK} takes the busiest, {'-'.join(map(clock, _busiest(edges, profile * counted)))}."
        )
    notes += _doubts(edges[:-1][kept], edges[1:][kept], (~present).sum())
    within = np.asarray(overlap @ kept) / length
    classes = {k: v[present] for k, v in _classes(counts, place, within).items()}
    return Survey(
        [place for place, at in index.items() if present[at]],
        edges[:-1][kept],
        edges[1:][kept],
        profile[kept] / np.average(profile[kept], weights=seconds),
        vph[present][:, kept],
        classes,
        notes,
    )


def _doubts(start_s: Floats, end_s: Floats, uncounted: int) -> Iterator[str]:
    if (end_s - start_s).max() > 3 * HOUR_S:
        yield "Traffic is spread evenly over each count's period, so its peaks are missing."
    for at in np.flatnonzero(start_s[1:] > end_s[:-1])[:1]:
        yield (
            f"Nothing was counted from {clock(end_s[at])} to {clock(start_s[at + 1])}, so no trip "
            "starts then. To study one block of hours, choose it with --hours."
        )
    if uncounted:
        yield f"{uncounted:,} places have no count in those hours."


def _typical_day(counts: Sequence[Count]) -> tuple[list[Count], list[str]]:
    days = {count.day for count in counts if count.day}
    working = {day for day in days if day.weekday() < 5} or days
    notes = []
    if len(days) > 1:
        left = f", without {len(days - working)} at weekends" * (working != days)
        notes.append(
            f"The counts are of {len(working):,} days from {min(working)} to {max(working)}{left}, "
            "and are averaged by the time of day. --where chooses among them."
        )
    return [count for count in counts if not count.day or count.day in working], notes


def _span(hours: str | None) -> tuple[float, float] | None:
    if not hours or hours == PEAK:
        return None
    start_s, end_s = clock_span(hours) or (0.0, None)
    if end_s is None:
        raise InputError(f"--hours {hours}: write it as in 07:00-09:00, or as {PEAK}.")
    return start_s, end_s


def _over_midnight(
    start: Floats, length: Floats, span: tuple[float, float] | None
) -> tuple[Floats, tuple[float, float] | None]:
    """The small hours follow the evening, if the survey or the span runs from one to the other."""
    if span:
        return start + DAY_S * (start < span[1] - DAY_S), span
    begins = np.unique(start)
    if len(begins) > 1 and not begins[0] and (start + length).max() == DAY_S:
        widest = np.diff(begins).argmax()
        if begins[widest + 1] - begins[widest] > length.max():
            return start + DAY_S * (start <= begins[widest]), span
    return start, span


def _edges(start: Floats, end: Floats, span: tuple[float, float] | None) -> Floats:
    """Of the periods: the counts' own, unless those are too short or too many."""
    edges = np.union1d(start, end)
    if len(edges) > _MOST_PERIODS or np.diff(edges).min() < _SHORTEST_S:
        step = _USUAL_S * np.ceil(np.ptp(edges) / _USUAL_S / _MOST_PERIODS)
        inner = np.arange(edges[0] // step + 1, edges[-1] / step) * step
        edges = np.union1d(inner, edges[[0, -1]])
    return np.union1d(edges, np.clip(span or [], edges[0], edges[-1]))


def _overlap(start: Floats, end: Floats, edges: Floats) -> "csr_array[np.float64]":
    """The seconds that each count has in each period."""
    first, last = np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, end)
    count = np.repeat(np.arange(len(start)), last - first)
    period = np.arange(len(count)) - np.repeat(np.cumsum(last - first) - last, last - first)
    seconds = np.minimum(end[count], edges[period + 1]) - np.maximum(start[count], edges[period])
    return csr_array((seconds, (count, period)), shape=(len(start), len(edges) - 1))


def _rates(
    place: Ints, overlap: "csr_array[np.float64]", vehicles: Floats
) -> tuple[Floats, Floats]:
    """The profile, and the flows. A long count is shared out as the shorter ones run."""
    of_place = csr_array((np.ones(len(place)), (place, np.arange(len(place)))))
    covered, profile = (of_place @ overlap).toarray(), np.ones(overlap.shape[1])
    for _ in range(_ROUNDS):
        rate = vehicles / np.asarray(overlap @ profile).clip(1e-9)
        shared = ((of_place * rate).tocsr() @ overlap).toarray() * profile
        level = shared.sum(axis=1) / (covered @ profile).clip(1e-9)
        profile = ((shared.sum(axis=0) + 1e-9) / (level @ covered + 1e-9)).clip(1e-6)
    return profile, np.where(covered > 0, HOUR_S * shared / covered.clip(1e-9), np.nan)


def _busiest(edges: Floats, profile: Floats) -> tuple[float, float]:
    so_far = np.append(0, np.cumsum(profile * np.diff(edges)))
    first = (np.interp(edges + HOUR_S, edges, so_far) - so_far).round(6).argmax()
    last = min(np.searchsorted(edges, edges[first] + HOUR_S), len(edges) - 1)
    return float(edges[first]), float(edges[last])


def _classes(counts: Sequence[Count], place: Ints, within: Floats) -> dict[str, Floats]:
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(place.max() + 1))
    for count, at, share in zip(counts, place.tolist(), within.tolist(), strict=True):
        for kind, vehicles in count.by_class.items():
            totals[kind][at] += vehicles * share
    kinds = [kind for kind in CLASSES if kind in totals and totals[kind].any()]
    whole = np.sum([totals[kind] for kind in kinds], axis=0)
    return {kind: totals[kind] / np.where(whole > 0, whole, np.nan) for kind in kinds}
