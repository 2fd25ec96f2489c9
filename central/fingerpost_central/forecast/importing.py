"""A user's history in a site's terms: seconds on its links, every five minutes."""

from pathlib import Path

import numpy as np

from fingerpost_central.forecast.history import on_grid
from fingerpost_central.forecast.history_file import HistoryFile
from fingerpost_central.forecast.live import STEP_S, Step
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_central.network.units import METRES_A_SECOND


def site_steps(path: Path, file: HistoryFile, network: Network) -> tuple[list[Step], list[str]]:
    """The steps, and the history's links that the network lacks. A longer step is repeated."""
    history, index = file.history, network.link_index
    columns = [at for at, link in enumerate(history.links) if link in index]
    if not columns:
        raise InputError(
            f"{path}: none of its links, such as {history.links[0]!r}, is in the site. "
            f"Use the network's ids, such as {network.links.ids[0]!r}."
        )
    links = [index[history.links[at]] for at in columns]
    within = np.arange(0, history.step_s, STEP_S)
    clocks = (history.start + history.step_s * np.arange(len(history)))[:, None] + within
    rows = history.speed[:, columns].repeat(len(within), axis=0)
    grid = on_grid(("",) * len(links), clocks.ravel() // STEP_S * STEP_S, rows, STEP_S)
    length = 1.0 if file.unit == "s" else network.links.length_m[links] / METRES_A_SECOND[file.unit]
    steps = []
    for step in np.flatnonzero(np.isfinite(grid.speed).any(axis=1)).tolist():
        seconds = np.full(len(network.links), np.nan, dtype=np.float32)
        seconds[links] = length / grid.speed[step]
        steps.append((grid.clock(step), seconds))
    return steps, [link for link in history.links if link not in index]  # type: ignore[return-value]
