"""The replay's results as one picture."""

from collections.abc import Sequence
from pathlib import Path

from fingerpost_tools.plots.figures import COLOURS, new_figure, save_figure
from fingerpost_tools.studies.replay.study import Case, Score


def label(case: Case) -> str:
    words = [case.method, f"{case.trees} trees" if case.trees else ""]
    words.append("" if case.hysteresis_s is None else f"{case.hysteresis_s:g} s")
    return ", ".join(filter(None, words))


def plot_replay(path: Path, scores: Sequence[Score]) -> None:
    figure, (excess, changes) = new_figure(10, 1.5 + 0.3 * len(scores), 2)
    colours = [COLOURS[score.case.times == "forecast"] for score in scores]
    rows = range(len(scores))
    for panel, values, title in (
        (excess, [s.excess_s for s in scores], "Excess over the optimum (s)"),
        (changes, [100 * s.changed for s in scores], "Routes that change in a cycle (%)"),
    ):
        bars = panel.barh(rows, values, color=colours)
        panel.bar_label(bars, fmt="%.1f", padding=3)
        panel.set_yticks(rows, [label(score.case) * (panel is excess) for score in scores])
        panel.set(title=title, ylim=(len(scores) - 0.4, -0.6), xlim=(0, 1.12 * max(*values, 1)))
        panel.grid(visible=False)
    names = ["on the latest times", "on the forecast"]
    figure.legend([bars[0], bars[-1]], names, loc="outside lower center", ncols=2, frameon=False)
    save_figure(figure, path)
