"""Records added up by period, in the form that the turning and OD estimators take."""

import itertools
import math

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Floats, Ints
from fingerpost_central.traffic import od, turning
from fingerpost_tools.studies.survey.records import Records

_LEAST_COVERED = 0.5  # of a period, for its count to be scaled up and used
_MOST_PERIODS = 5000


def vehicles_by_period(records: Records, start: float, period_s: float, periods: int) -> Floats:
    """Vehicles by period and beacon id. NaN unless each detector there covered half the period."""
    lanes: dict[tuple[int, int], Floats] = {}
    for count in records.observations.counts:
        period = min(
            max(int((count.time - count.period_s / 2 - start) // period_s), 0), periods - 1
        )
        lane = lanes.setdefault((count.board, count.channel), np.zeros((2, periods)))
        lane[:, period] += count.vehicles, count.period_s
    totals = np.full((periods, max(records.places) + 1), np.nan)
    for board, _ in lanes:
        totals[:, board] = 0
    for (board, _), (vehicles, covered_s) in lanes.items():
        enough = covered_s >= _LEAST_COVERED * period_s
        totals[:, board] += np.where(enough, vehicles * period_s / covered_s.clip(1e-9), np.nan)
    return totals


def turning_survey(records: Records, period_s: float) -> turning.Survey:
    start, end = records.span()
    periods = max(round((end - start) / period_s), 1)
    period_s = period_s if periods > 1 else max(end - start, 1)
    if periods > _MOST_PERIODS:
        raise InputError(
            f"{periods:,} periods, and the limit is {_MOST_PERIODS:,}. Raise --interval."
        )
    moves = [p for p in records.observations.passages if p.previous and p.previous != p.beacon]
    known = records.turns if records.turns is not None else {(p.previous, p.beacon) for p in moves}
    column = {turn: at for at, turn in enumerate(sorted(known))}
    probes = np.zeros((periods, len(column)))
    for move in moves:
        period = math.floor((move.time - start) / period_s)
        if 0 <= period < periods and (move.previous, move.beacon) in column:
            probes[period, column[move.previous, move.beacon]] += 1
    entry, exit_ = np.array(list(column), dtype=np.int64).reshape(-1, 2).T
    times = start + period_s * np.arange(periods)
    return turning.Survey(
        entry, exit_, times, probes, vehicles_by_period(records, start, period_s, periods)
    )


def od_matrix(records: Records) -> od.Matrix:
    """Over the whole span. Where a trip names no destination, its last link stands for it."""
    start, end = records.span()
    rows: list[tuple[int, int, int]] = []
    for vehicle, group in itertools.groupby(records.observations.passages, lambda p: p.vehicle):
        trip = list(group)
        destination = trip[0].destination or -trip[-1].beacon
        rows += [(vehicle, p.beacon, destination) for p in trip if start <= p.time <= end]
    columns: Ints = np.array(rows, dtype=np.int64).reshape(-1, 3)
    counts = vehicles_by_period(records, start, max(end - start, 1), 1)[0]
    return od.estimate_od(columns[:, 0], columns[:, 1], columns[:, 2], counts)
