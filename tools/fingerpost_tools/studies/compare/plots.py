"""The pictures of a comparison."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from fingerpost_central.network.model import Floats
from fingerpost_central.network.streets import is_from_osm
from fingerpost_tools.plots.figures import COLOURS, MARKERS, link_lines, new_figure
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.studies.compare.summary import Case

OSM_CREDIT = "Map data \u00a9 OpenStreetMap contributors"

_PANELS = (("mean_trip_s", "All vehicles"), ("guided_mean_trip_s", "Guided vehicles"))
_APART = 0.008  # strategies are drawn side by side, so that one does not hide another
_CHANGE = LinearSegmentedColormap.from_list("change", [COLOURS[0], "#d4d4d4", COLOURS[5]])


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


def change_map(
    scenario: Scenario, before: Case, after: Case, streets: Sequence[Sequence[int]]
) -> Figure:
    """The change in traffic and in delay on each link. `streets` are numbered from 1."""
    network, lines = scenario.network, link_lines(scenario.network)
    width_m, height_m = np.ptp(network.nodes.xy, axis=0).clip(1)
    figure, panels = new_figure(10, 1.4 + float(np.clip(4.8 * height_m / width_m, 2, 7)), 2)

    def difference(name: str) -> Floats:
        first, second = (np.mean([getattr(r, name) for r in c.runs], 0) for c in (before, after))
        return np.asarray(second - first)

    vph = difference("link_vehicles") * 3600 / scenario.duration_s
    for panel, values, least, label in (
        (panels[0], vph, 30, "change in traffic (vehicles an hour)"),
        (panels[1], difference("link_lost_s") / 3600, 0.2, "change in delay (vehicle-hours)"),
    ):
        most, order = max(np.percentile(np.abs(values), 99), least), np.argsort(np.abs(values))
        drawn = LineCollection(
            [lines[link] for link in order],
            array=values[order],
            cmap=_CHANGE,
            norm=Normalize(-most, most),
            linewidths=0.8 + 3 * (np.abs(values[order]) / most).clip(0, 1),
        )
        drawn.set_capstyle("round")
        panel.add_collection(drawn)
        panel.autoscale()
        panel.set_aspect("equal")
        panel.axis("off")
        bar = figure.colorbar(drawn, ax=panel, location="top", shrink=0.8, extend="both", aspect=35)
        bar.set_label(label, labelpad=8)
        for number, links in enumerate(streets, 1):
            middle = network.shape(max(links, key=lambda link: abs(values[link]))).mean(axis=0)
            ring = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "linewidth": 0.6}
            panel.annotate(
                str(number), middle, (7, 7), textcoords="offset points", fontsize=8, bbox=ring
            )
    _scale_bar(panels[0], width_m)
    if is_from_osm(network):
        figure.supxlabel(OSM_CREDIT, x=0.99, ha="right", fontsize=8)
    return figure


def _scale_bar(panel: Axes, width_m: float) -> None:
    power = 10 ** np.floor(np.log10(width_m / 3))
    metres = max(step * power for step in (1, 2, 5) if step * power <= width_m / 3)
    label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    (left, _), (low, high) = panel.get_xlim(), panel.get_ylim()
    panel.plot([left, left + metres], [low, low], "|-", color="black", linewidth=1, clip_on=False)
    panel.annotate(
        label,
        (left + metres, low),
        (5, -3),
        textcoords="offset points",
        fontsize=9,
        annotation_clip=False,
    )
    panel.set(xlim=(left, None), ylim=(low, high))
