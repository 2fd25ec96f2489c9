"""Keeping a site's forecast model fitted, in a thread, so that no cycle waits for it."""

import contextlib
import math
import sqlite3
import threading
from pathlib import Path

from fingerpost_central.forecast.fitting import fit
from fingerpost_central.forecast.history import DAY_S
from fingerpost_central.forecast.live import STEP_S, history_of, step_at
from fingerpost_central.forecast.model import Model, load_model
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.days import Calendar
from fingerpost_central.model.errors import InputError, LaterFormatError
from fingerpost_central.site.model import Site
from fingerpost_central.store.history import latest_steps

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


def refit(site: Site, database: Path, threads: int = 0, until: float = math.inf) -> Model | None:
    """Fit and save a model, unless the site has under a day of history."""
    links = site.network.links.ids
    most_s = min(_LONGEST_S, _MOST_CELLS // len(links) * STEP_S)
    reading = f"{database.absolute().as_uri()}?mode=ro"
    with contextlib.closing(sqlite3.connect(reading, uri=True)) as connection:
        steps = latest_steps(connection, most_s, until)
    if not steps or steps[-1][0] - steps[0][0] < DAY_S - STEP_S:
        return None
    model = fit(history_of(links, steps), Calendar(site.settings.country), "s", threads)
    model.save(model_path(database))
    return load_model(model_path(database))  # which takes far less memory


class Refitter:
    """Call it with the time, for the latest model. A model a day old is fitted again."""

    def __init__(self, site: Site, database: Path) -> None:
        self.alarms: list[Alarm] = []
        self.site = site
        self._database = database
        self._model: Model | None = None
        self._thread = threading.Thread()
        self._tried = -math.inf
        try:
            self._model = stored_model(site, database)
        except LaterFormatError:
            raise
        except InputError:
            self._complain(f"{model_path(database).name} is damaged, or for another network.")

    def __call__(self, now: float) -> Model | None:
        model, clock = self._model, step_at(now, self.site.zone)
        old = not model or abs(clock - model.fitted_until) >= DAY_S
        if old and abs(now - self._tried) >= _RETRY_S and not self._thread.is_alive():
            self._tried = now
            self._thread = threading.Thread(
                target=self._work, args=(clock + DAY_S,), name="refit", daemon=True
            )
            self._thread.start()
        return model

    def discard(self) -> None:
        """Do without the model until the next is fitted."""
        self._model = None

    def _work(self, until: int) -> None:
        try:
            if model := refit(self.site, self._database, threads=1, until=until):
                self._model, self.alarms = model, []
        except (sqlite3.Error, OSError):
            pass  # the database has an alarm of its own
        except Exception as error:
            self._complain(f"It could not be fitted again ({error}).")

    def _complain(self, cause: str) -> None:
        cure = "Check the disk. It is fitted anew each hour, once there is a day of history."
        self.alarms = [Alarm("forecast", "the forecast model", f"{cause} Guidance goes on.", cure)]
