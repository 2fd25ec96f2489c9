"""The pictures of a comparison."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from fingerpost_central.network.model import Floats, Network
from fingerpost_tools.plots.figures import COLOURS, MARKERS, link_lines, new_figure
from fingerpost_tools.studies.compare.summary import Case

_PANELS = (("mean_trip_s", "All vehicles"), ("guided_mean_trip_s", "Guided vehicles"))
_APART = 0.008  # strategies are drawn side by side, so that one does not hide another
_DELAY = LinearSegmentedColormap.from_list("delay", ["#d4d4d4", "#f2b94b", "#d55e00", "#3b0f4f"])


def trip_times(cases: Sequence[Case]) -> Figure:
    """By equipped share. A case without guidance is a level line in both panels."""
    figure, panels = new_figure(10, 4.2, len(_PANELS))
    for panel, (name, title) in zip(panels, _PANELS, strict=True):
        for n, (strategy, group) in enumerate(itertools.groupby(cases, lambda case: case.strategy)):
            points = sorted(group, key=lambda case: case.equipped)
            colour, label = COLOURS[n % len(COLOURS)], strategy if panel is panels[0] else None
            if points[0].guidance == "none":
                mean, margin = points[0].figures["mean_trip_s"]
                panel.axhline(mean, color=colour, linestyle="--", label=label)
                panel.axhspan(
                    mean - (margin or 0), mean + (margin or 0), color=colour, alpha=0.1, lw=0
                )
                continue
            points = [case for case in points if name in case.figures]
            panel.errorbar(
                [case.equipped + _APART * (n % 3 - 1) for case in points],
                [case.figures[name].mean for case in points],
                [case.figures[name].margin or 0 for case in points],
                color=colour,
                marker=MARKERS[n % len(MARKERS)],
                capsize=3,
                label=label,
            )
        panel.set(title=title, xlabel="vehicles equipped", xlim=(0, 1.04))
        panel.xaxis.set_major_formatter(PercentFormatter(1))
    low, high = zip(*(panel.get_ylim() for panel in panels), strict=True)
    for panel in panels:
        panel.set_ylim(min(low), max(high))
    panels[0].set_ylabel("mean trip time (s)")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def hours_lost(case: Case) -> Floats:
    return np.asarray(np.mean([run.link_lost_s for run in case.runs], axis=0).clip(0) / 3600)


def delay_map(network: Network, cases: Sequence[Case]) -> Figure:
    """One map for each case, on one scale."""
    figure, panels = new_figure(10, 5.4, len(cases))
    lines, hours = link_lines(network), [hours_lost(case) for case in cases]
    scale = Normalize(0, max(np.percentile(np.max(hours, axis=0), 99.5), 0.01))
    for panel, case, lost in zip(panels, cases, hours, strict=True):
        order = np.argsort(lost)  # the worst on top
        widths = 0.8 + 3.5 * np.sqrt(scale(lost[order]).clip(0, 1))
        drawn = LineCollection(
            [lines[link] for link in order],
            array=lost[order],
            cmap=_DELAY,
            norm=scale,
            linewidths=widths,
        )
        drawn.set_capstyle("round")
        panel.add_collection(drawn)
        panel.autoscale()
        panel.set_aspect("equal")
        panel.set_title(f"{case.title}\n{lost.sum():,.0f} vehicle-hours lost on links", fontsize=10)
        panel.axis("off")
    figure.colorbar(
        drawn, ax=panels, shrink=0.7, extend="max", label="vehicle-hours lost on the link"
    )
    return figure
