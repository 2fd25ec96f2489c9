"""Made-up histories with a known structure."""

from datetime import UTC, datetime

import numpy as np
from scipy.signal import lfilter

from fingerpost_central.forecast.history import History, clock_text

MONDAY = int(datetime(2024, 1, 8, tzinfo=UTC).timestamp())


def rush_hours(days, links=4, step_s=900, gaps=0.0, seed=0):
    """A dip at 08:00 on workdays, and slow swings that reach each link a step after the last."""
    rng = np.random.default_rng(seed)
    clock = np.arange(0, int(days * 86_400), step_s)
    dip = 25 * np.exp(-(((clock % 86_400 - 28_800) / 3600) ** 2)) * (clock // 86_400 % 7 < 5)
    swing = lfilter([1], [1, -0.9], rng.normal(0, 2.5, len(clock) + links))
    speed = np.stack([60 - dip + swing[links - n :][: len(clock)] for n in range(links)], axis=1)
    speed += rng.normal(0, 0.5, speed.shape)
    speed[rng.random(speed.shape) < gaps] = np.nan
    return History(tuple(f"L{n}" for n in range(links)), MONDAY, step_s, speed.astype(np.float32))


def as_csv(history, links=None):
    rows = [["time", *(links or history.links)]]
    for step, speeds in enumerate(history.speed.tolist()):
        rows.append(
            [clock_text(history.clock(step)), *(f"{v:.2f}" if v == v else "" for v in speeds)]
        )
    return "".join(",".join(row) + "\n" for row in rows)


def example_speeds():
    """examples/study/speeds.csv, which `python -m tests.support.histories` prints."""
    streets = ("High Street", "North Road", "Mill Lane", "Station Road")
    return as_csv(rush_hours(days=11), streets)


if __name__ == "__main__":
    print(example_speeds(), end="")
