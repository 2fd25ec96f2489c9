"""A forecast from the end of a user's history, by any method. Speeds are by horizon and link."""

from collections.abc import Sequence

import numpy as np

from fingerpost_central.forecast import three_range
from fingerpost_central.forecast.evaluation import DEFAULT, steps_ahead
from fingerpost_central.forecast.fitting import fit
from fingerpost_central.forecast.history import DAY_S, History, Speeds
from fingerpost_central.forecast.history_file import HistoryFile
from fingerpost_central.forecast.model import Model, latest
from fingerpost_central.model.days import Calendar
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Ints

METHODS = (*three_range.METHODS, DEFAULT)


def with_model(file: HistoryFile, model: Model, horizons_min: Sequence[int]) -> Speeds:
    """The history's links may be in any order. One that the model lacks keeps its latest value."""
    history = file.history.until(len(file.history), DAY_S // file.history.step_s)
    column = {link: at for at, link in enumerate(model.link_ids)}
    ours = [at for at, link in enumerate(history.links) if link in column]
    if (model.unit, model.step_s) != (file.unit, history.step_s) or not ours:
        raise InputError(
            f"the model is for {model.unit} every {model.step_s // 60} min on links such as "
            f"{model.link_ids[0]!r}. Give such a history, or fit it again."
        )
    theirs = [column[history.links[at]] for at in ours]
    speed = np.full((len(history), len(column)), np.nan, dtype=np.float32)
    speed[:, theirs] = history.speed[:, ours]
    past = History(model.link_ids, history.start, history.step_s, speed)
    horizons_s = [steps_ahead(history, minutes) * history.step_s for minutes in horizons_min]
    forecast = np.tile(latest(history.speed), (len(horizons_s), 1))
    forecast[:, ours] = model.predict([past], horizons_s)[0][:, theirs]
    return forecast


def afresh(
    file: HistoryFile,
    method: str,
    calendar: Calendar,
    horizons_min: Sequence[int],
    regions: Ints | None,
) -> Speeds:
    history = file.history
    aheads = [steps_ahead(history, minutes) for minutes in horizons_min]
    if method == DEFAULT:
        return with_model(file, fit(history, calendar, file.unit), horizons_min)
    published = three_range.ThreeRange(
        history, calendar, len(history) * 7 // 8, len(history), regions
    )
    return np.array(
        [published.forecast(np.array([len(history) - 1]), n)[method][0] for n in aheads]
    )
