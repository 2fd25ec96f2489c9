"""Fitting the default forecast to a history of any length."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fingerpost_central.forecast import model
from fingerpost_central.forecast.features import NEIGHBOURS, Links, Moment, linear_terms
from fingerpost_central.forecast.history import DAY_S, History, Speeds, quantiles
from fingerpost_central.forecast.neighbours import correlated
from fingerpost_central.forecast.profile import Profile
from fingerpost_central.model.days import Calendar
from fingerpost_central.network.model import Bools, Ints

_FEWEST_DAYS, _FEWEST_ROWS = 2, 5000  # for trees
_ROWS = 500_000  # in each range
_MOST_MOMENTS = 5000
_FOLDS = 5  # shares no factor with a week
_HELD_OUT = 10  # one block in so many, for when to stop and for the ranges
_BLOCK_S = 7200
_CELLS_FOR_NEIGHBOURS, _RIDGE = 4_000_000, 1.0
_MOST_TREES = 200
_LEAVES = (127, 63, 31)  # by range: the farther ahead, the less there is to learn
# Far ahead, a day is one example however many rows it gives, and few days are soon learnt by heart.
_TREES_A_DAY = (100, 20, 8)
_USUAL_ERROR, _USUAL_CORRELATION = 0.3, 0.1
_SETTINGS = {
    "objective": "l1",
    "learning_rate": 0.1,
    "min_data_in_leaf": 200,
    "feature_fraction": 0.5,
    "max_bin": 127,
    "deterministic": True,
    "force_col_wise": True,
    "verbosity": -1,
}


class _Examples(NamedTuple):
    table: Speeds
    plain: Speeds
    truth: Speeds
    link: Ints
    step: Ints


def fit(history: History, calendar: Calendar, unit: str, threads: int = 0) -> model.Model:
    """`threads` of 0 means all cores."""
    spread = quantiles(history.speed[:: 1 + len(history) // 5000], (0.1, 0.25, 0.5, 0.75, 0.9))
    spread = np.where(np.isfinite(spread), spread, np.fmax.reduce(history.speed))
    days, by_day = history.by_day()
    by_day /= spread[2]
    profile = Profile.of(calendar, days, by_day, days[-1])
    links = _links(history, spread, by_day)

    size = len(history.links)
    errors = np.tile(
        np.array([[1], [_USUAL_ERROR]], dtype=np.float32), (len(model.RANGES_S), 1, size)
    )
    trees, correlations = [], []
    enough = len(history) * history.step_s >= _FEWEST_DAYS * DAY_S
    ranges = _examples(history, calendar, links, days, by_day) if enough else []
    if all(len(examples.truth) >= _FEWEST_ROWS for examples in ranges):
        for at, examples in enumerate(ranges):
            held = examples.step * history.step_s // _BLOCK_S * 7 % _HELD_OUT == 3
            most = min(_TREES_A_DAY[at] * len(days), _MOST_TREES)
            text, forecast = _boost(examples, held, most, _LEAVES[at], threads)
            ratio = (forecast / examples.truth[held]).clip(0.2, 5)
            errors[at], correlation = _errors(ratio, examples.link[held], examples.step[held], size)
            trees.append(text)
            correlations.append(correlation)
    correlation = float(np.mean(correlations or _USUAL_CORRELATION))
    facts = (history.links, history.step_s, unit, history.clock(len(history)), calendar)
    return model.Model(*facts, links, profile, tuple(trees), errors, correlation)


def _links(history: History, spread: Speeds, by_day: Speeds) -> Links:
    from scipy.ndimage import gaussian_filter1d  # slow to load

    size, lag = len(history.links), max(900 // history.step_s, 1)
    by_day = by_day[-max(_CELLS_FOR_NEIGHBOURS // by_day[0].size, 2) :]
    usual = gaussian_filter1d(np.nan_to_num(quantiles(by_day, (0.5,))[0], nan=1), 2 * lag, axis=0)
    speed, off = by_day.reshape(-1, size), np.nan_to_num(by_day - usual).reshape(-1, size)
    change = speed[lag:] - speed[:-lag]
    leading = correlated(change[:-lag], change[lag:], NEIGHBOURS)

    trend = np.nan_to_num(speed[2:] - speed[:-2])
    terms, target = linear_terms(off[2:-lag], trend[:-lag], leading), change[2:]
    terms = (terms * np.isfinite(target)).transpose(2, 0, 1)
    squares = terms @ terms.transpose(0, 2, 1) + _RIDGE * np.eye(terms.shape[1])
    pull = np.linalg.solve(squares, terms @ np.nan_to_num(target).T[:, :, None])[:, :, 0]
    return Links(spread, correlated(change, change, NEIGHBOURS), leading, pull.astype(np.float32))


def _examples(
    history: History, calendar: Calendar, links: Links, days: Ints, by_day: Speeds
) -> list[_Examples]:
    """For each range. A day's examples use a profile made without it, as a forecast's must."""
    rng, size = np.random.default_rng(0), len(history.links)
    observed = max(float(np.isfinite(history.speed).mean()) * size, 1e-3)
    wanted = max(_ROWS / observed, 100)  # pairs of moment and horizon
    steps = np.sort(rng.permutation(len(history) - 1)[: min(int(wanted), _MOST_MOMENTS)])
    repeats, kept = int(np.clip(round(wanted / len(steps)), 1, 3)), _ROWS / (wanted * observed)
    ends = [0, *(max(end_s // history.step_s, 1) for end_s in model.RANGES_S)]
    parts: list[list[tuple[Speeds, Speeds, Speeds, Ints, Ints]]] = [[] for _ in model.RANGES_S]
    for step, moment in _moments(history, steps, calendar, links, days, by_day):
        for at, part in enumerate(parts):
            options = np.arange(min(ends[at] + 1, ends[at + 1]), ends[at + 1] + 1)
            for ahead in rng.permutation(options[step + options < len(history)])[:repeats].tolist():
                truth, horizon_s = (
                    history.speed[step + ahead] / links.typical,
                    ahead * history.step_s,
                )
                plain = moment.plain(horizon_s)
                rows = np.flatnonzero(np.isfinite(truth + plain) & (rng.random(size) < kept))
                part.append(
                    (
                        moment.table(horizon_s)[rows],
                        plain[rows],
                        truth[rows],
                        rows,
                        np.full(len(rows), step),
                    )
                )
    return [_Examples(*map(np.concatenate, zip(*part, strict=True))) for part in parts]


def _moments(
    history: History, steps: Ints, calendar: Calendar, links: Links, days: Ints, by_day: Speeds
) -> Iterator[tuple[int, Moment]]:
    for fold in range(_FOLDS):
        chosen = steps[(history.start + steps * history.step_s) // DAY_S % _FOLDS == fold]
        if len(chosen):
            others = days % _FOLDS != fold
            profile = Profile.of(calendar, days[others], by_day[others], days[-1])
            for step in chosen.tolist():
                yield step, Moment(history.until(step + 1), calendar, profile, links)


def _boost(
    examples: _Examples, held: Bools, trees: int, leaves: int, threads: int
) -> tuple[str, Speeds]:
    """The trees, and what they forecast for the examples held out."""
    import lightgbm

    change = examples.truth - examples.plain
    learn = lightgbm.Dataset(examples.table[~held], change[~held])
    check = learn.create_valid(examples.table[held], change[held])
    stop = lightgbm.early_stopping(20, verbose=False, min_delta=2e-6)
    settings = _SETTINGS | {"num_leaves": leaves, "num_threads": threads}
    booster = lightgbm.train(settings, learn, trees, [check], callbacks=[stop])
    forecast = examples.plain[held] + np.asarray(booster.predict(examples.table[held]))
    return booster.model_to_string(), forecast


def _errors(ratio: Speeds, link: Ints, step: Ints, size: int) -> tuple[Speeds, float]:
    """Each link's mean and deviation, drawn towards everyone's; the correlation between links."""
    count, prior = np.bincount(link, minlength=size), 10
    mean = (np.bincount(link, ratio, size) + prior * ratio.mean()) / (count + prior)
    squares = (ratio - mean[link]) ** 2
    deviation = np.sqrt(
        (np.bincount(link, squares, size) + prior * squares.mean()) / (count + prior)
    )
    standard, at_once = (ratio - mean[link]) / deviation[link].clip(1e-6), np.bincount(step)
    products = (np.bincount(step, standard) ** 2).sum() - (standard**2).sum()
    correlation = products / max((at_once * (at_once - 1)).sum(), 1)
    return np.array([mean, deviation], dtype=np.float32), float(np.clip(correlation, 0, 1))
