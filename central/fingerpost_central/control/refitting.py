"""Keeping a site's forecast model fitted, in a thread, so that no cycle waits for it."""

import contextlib
import logging
import sqlite3
import threading
from pathlib import Path

from fingerpost_central.forecast.fitting import fit
from fingerpost_central.forecast.history import DAY_S
from fingerpost_central.forecast.live import STEP_S, history_of, step_at
from fingerpost_central.forecast.model import Model, load_model
from fingerpost_central.model.days import Calendar
from fingerpost_central.model.errors import InputError
from fingerpost_central.site.model import Site
from fingerpost_central.store.history import latest_steps
from fingerpost_central.store.schema import connect

_log = logging.getLogger(__name__)

_LONGEST_S = 400 * DAY_S  # a year and a bit, so that the season has come before
_MOST_CELLS = 100_000_000
_RETRY_S = 3600.0


def model_path(database: Path) -> Path:
    return database.with_suffix(".forecast.npz")


def stored_model(site: Site, database: Path) -> Model | None:
    path = model_path(database)
    model = load_model(path) if path.exists() else None
    if model and (model.link_ids, model.step_s) != (site.network.links.ids, STEP_S):
        raise InputError(f"{path}: made for another network. Remove it, and it is fitted again.")
    return model


def refit(site: Site, database: Path, threads: int = 0) -> Model | None:
    """Fit and save a model, unless the site has under a day of history."""
    links = site.network.links.ids
    with contextlib.closing(connect(database)) as connection:
        steps = latest_steps(connection, min(_LONGEST_S, _MOST_CELLS // len(links) * STEP_S))
    if not steps or steps[-1][0] - steps[0][0] < DAY_S - STEP_S:
        return None
    model = fit(history_of(links, steps), Calendar(site.settings.country), "s", threads)
    model.save(model_path(database))
    return load_model(model_path(database))  # which takes far less memory


class Refitter:
    """Call it with the time, for the latest model. A model a day old is fitted again."""

    def __init__(self, site: Site, database: Path) -> None:
        self._site = site
        self._database = database
        self._model = stored_model(site, database)
        self._thread = threading.Thread()
        self._not_before = 0.0

    def __call__(self, now: float) -> Model | None:
        model = self._model
        old = not model or step_at(now, self._site.zone) - model.fitted_until >= DAY_S
        if old and now >= self._not_before and not self._thread.is_alive():
            self._not_before = now + _RETRY_S
            self._thread = threading.Thread(target=self._work, name="refit", daemon=True)
            self._thread.start()
        return model

    def _work(self) -> None:
        try:
            self._model = refit(self._site, self._database, threads=1) or self._model
        except (InputError, sqlite3.Error, MemoryError) as error:
            _log.error("the forecast was not fitted again: %s", error)
