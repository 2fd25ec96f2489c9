"""The picture of a forecast's evaluation."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.dates import DateFormatter

from fingerpost_central.forecast.evaluation import DEFAULT, Evaluation
from fingerpost_central.forecast.history import DAY_S, History
from fingerpost_central.forecast.history_file import in_unit
from fingerpost_tools.plots.figures import COLOURS, MARKERS, new_figure, save_figure


def plot_evaluation(path: Path, history: History, scores: Evaluation, unit: str) -> None:
    """Error by horizon, and the last day of the well-observed link that varies most."""
    figure, (errors, day) = new_figure(11, 4.2, 2)
    for n, (method, by_horizon) in enumerate(reversed(scores.mae.items())):
        style: dict[str, Any] = {
            "color": COLOURS[n],
            "marker": MARKERS[n],
            "linewidth": 2.5 if method == DEFAULT else 1,
        }
        errors.plot(*zip(*sorted(by_horizon.items()), strict=True), label=method, **style)
    errors.set(
        xlabel="minutes ahead",
        ylabel=f"mean absolute error ({unit})",
        xticks=list(scores.forecasts),
    )
    errors.set_title("Error on the last fifth of the history")
    errors.legend(frameon=False, ncols=2)

    minutes = min(scores.forecasts)
    forecast = scores.forecasts[minutes][-DAY_S // history.step_s :]
    truth = history.speed[-len(forecast) :]
    link = int(
        np.argmax(np.isfinite(truth).mean(axis=0) ** 4 * np.nan_to_num(forecast.std(axis=0)))
    )
    times = (history.start + history.step_s * np.arange(len(history))[-len(truth) :]).astype(
        "M8[s]"
    )
    day.plot(
        times, in_unit(truth[:, link], unit), ".", color="#777777", markersize=4, label="observed"
    )
    day.plot(
        times,
        in_unit(forecast[:, link], unit),
        color=COLOURS[0],
        label=f"{DEFAULT}, {minutes} min ahead",
    )
    day.xaxis.set_major_formatter(DateFormatter("%H:%M"))  # type: ignore[no-untyped-call]
    title = f"Link {history.links[link]}, from {times[0].item():%a %Y-%m-%d %H:%M}"
    day.set_title(title, parse_math=False)
    day.set_ylabel(unit)
    day.legend(frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.08))
    save_figure(figure, path)
