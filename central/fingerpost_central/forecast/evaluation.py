"""Scoring the methods on the last fifth of a history, which none of them has been fitted to."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fingerpost_central.forecast.fitting import fit
from fingerpost_central.forecast.history import History, Speeds
from fingerpost_central.forecast.history_file import in_unit
from fingerpost_central.forecast.model import LONGEST_HORIZON_S, Model
from fingerpost_central.forecast.three_range import ThreeRange
from fingerpost_central.model.days import Calendar
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Ints

DEFAULT = "auto"

_TUNE_FROM, _TEST_FROM = 0.7, 0.8
_ROWS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Evaluation:
    first: int  # the first step scored
    model: Model
    fit_seconds: float
    forecasts: dict[int, Speeds]  # the default's, by minutes ahead, for the steps from `first`
    mae: dict[str, dict[int, float]]  # by method and minutes ahead
    weights: dict[int, Speeds]


def steps_ahead(history: History, minutes: int) -> int:
    if minutes * 60 % history.step_s or not 0 < minutes * 60 <= LONGEST_HORIZON_S:
        raise InputError(
            f"a horizon of {minutes} min does not fit this history. "
            f"Give multiples of {history.step_s // 60}, up to {LONGEST_HORIZON_S // 60}."
        )
    return minutes * 60 // history.step_s


def split(history: History) -> tuple[int, int]:
    """The first step for tuning, and the first for scoring."""
    return int(len(history) * _TUNE_FROM), int(len(history) * _TEST_FROM)


def error(forecast: Speeds, truth: Speeds, unit: str) -> float:
    """Mean absolute error, over the values that were both observed and forecast."""
    return round(
        float(np.nanmean(np.abs(in_unit(forecast, unit) - in_unit(truth, unit)), dtype=float)), 4
    )


def evaluate(
    history: History,
    calendar: Calendar,
    unit: str,
    horizons_min: Sequence[int],
    regions: Ints | None = None,
) -> Evaluation:
    aheads = [steps_ahead(history, minutes) for minutes in horizons_min]
    tune, first = split(history)
    known, truth = history.until(first), history.speed[first:]
    scored = np.isfinite(truth).any(axis=0) & np.isfinite(history.speed[:tune]).any(axis=0)
    if tune <= 2 * max(aheads) or not scored.any():
        raise InputError("the history is too short to score at these horizons. Give more of it.")
    began = time.perf_counter()
    model = fit(known, calendar, unit)
    fit_seconds = time.perf_counter() - began

    origins = np.arange(first - max(aheads), len(history) - min(aheads))
    groups = np.array_split(
        origins, 1 + len(origins) * max(len(history.links), 200) // _ROWS_AT_ONCE
    )
    horizons_s = [minutes * 60 for minutes in horizons_min]
    made = np.concatenate(
        [
            model.predict([history.until(o + 1) for o in g.tolist()], horizons_s)
            for g in groups
            if len(g)
        ]
    )
    published = ThreeRange(history, calendar, tune, first, regions)
    forecasts: dict[int, Speeds] = {}
    mae: dict[str, dict[int, float]] = {}
    for at, (minutes, ahead) in enumerate(zip(horizons_min, aheads, strict=True)):
        forecasts[minutes] = made[max(aheads) - ahead :, at][: len(truth)]
        methods = published.forecast(np.arange(first, len(history)) - ahead, ahead)
        for name, forecast in (methods | {DEFAULT: forecasts[minutes]}).items():
            mae.setdefault(name, {})[minutes] = error(forecast, truth, unit)
    weights = {m: published.weights[ahead] for m, ahead in zip(horizons_min, aheads, strict=True)}
    return Evaluation(first, model, fit_seconds, forecasts, mae, weights)
