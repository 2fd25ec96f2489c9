"""A trip's forecast from what a site has stored, whether or not its central is running."""

import contextlib
from pathlib import Path

import numpy as np

from fingerpost_central.control.refitting import stored_model
from fingerpost_central.forecast.history import DAY_S
from fingerpost_central.forecast.live import STEP_S, history_of
from fingerpost_central.forecast.model import latest
from fingerpost_central.forecast.outlook import Outlook, RouteTime
from fingerpost_central.site.model import Site
from fingerpost_central.store.history import read_steps
from fingerpost_central.store.schema import connect
from fingerpost_central.traffic.monitor import Monitor

_NOTICE_S = 7200  # a later departure is forecast from the profile, as if from this long before
_RECENT_STEPS = 3


def forecast_trip(
    site: Site, database: Path, origin: int, destination: int, leaving: int, now: int
) -> tuple[list[int], RouteTime | None]:
    """Times are on the local clock. A past departure is forecast from what was known before it."""
    network = site.network
    made = min(leaving, max(now, leaving - _NOTICE_S)) // STEP_S * STEP_S
    with contextlib.closing(connect(database if database.exists() else None)) as connection:
        past = history_of(network.links.ids, read_steps(connection, made - DAY_S, made + 1), made)
    usual_s = Monitor(network, {}).assess(0, {}).estimate.usual_s
    recent_s = 1 / latest(past.speed[-_RECENT_STEPS:]).astype(float)
    outlook = Outlook.fading(np.where(np.isfinite(recent_s), recent_s, usual_s), usual_s)
    if model := stored_model(site, database):
        outlook = outlook.informed(model, past)
    return outlook.fastest(network, origin, destination, leaving - made)
