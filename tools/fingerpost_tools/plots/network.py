"""A map of a network, with its signals, beacons and a route."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from fingerpost_central.network.geojson import need_positions, signal_positions
from fingerpost_central.network.model import Floats, Network
from fingerpost_tools.plots.figures import COLOURS, link_lines, save_figure

_SIZE = 9.0  # inches
_FONTS = ("DejaVu Sans", "Noto Sans CJK JP", "Yu Gothic", "Hiragino Sans", "Arial Unicode MS")


def plot_network(
    path: Path,
    network: Network,
    beacons: Sequence[int] = (),
    route: Sequence[int] = (),
    doubtful: Sequence[int] = (),
) -> None:
    """`beacons`, `route` and `doubtful` are links."""
    need_positions(network)
    links, xy = network.links, network.links.shape_xy
    width, height = np.nanmax(xy, axis=0) - np.nanmin(xy, axis=0) + 1
    figure = Figure((_SIZE, _SIZE * np.clip(height / width, 0.4, 1.2) + 1), layout="constrained")
    panel, lines = figure.subplots(), link_lines(network)
    fine = float(np.clip(40 / np.sqrt(len(links)), 0.25, 1.2))

    def draw(chosen: Sequence[int], colour: str, widths: float | Floats, label: str = "") -> None:
        if len(chosen):
            shapes = [lines[link] for link in chosen]
            style = {"colors": colour, "linewidths": widths, "label": label, "capstyle": "round"}
            panel.add_collection(LineCollection(shapes, **style))  # type: ignore[arg-type]

    roads = np.flatnonzero(~links.connector)
    draw(np.flatnonzero(links.connector).tolist(), "#e5e5e5", fine / 2)
    draw(roads.tolist(), "#999999", fine * (0.3 + 0.4 * links.lanes[roads].clip(max=4)))
    draw(doubtful, COLOURS[3], 2 * fine, f"flagged links ({len(doubtful):,})")
    draw(route, COLOURS[5], 3, f"route ({links.length_m[list(route)].sum() / 1000:.1f} km)")
    _mark(panel, signal_positions(network), "s", COLOURS[1], 10 + 25 * fine, "signals")
    _mark(
        panel,
        [_just_after_start(lines[link]) for link in beacons],
        "o",
        COLOURS[0],
        4 + 8 * fine,
        "beacons",
    )
    if route:
        for point, marker, label in (
            (lines[route[0]][0], "^", "from"),
            (lines[route[-1]][-1], "*", "to"),
        ):
            panel.scatter(point[0], point[1], 130, "black", marker=marker, label=label, zorder=4)
    panel.autoscale()
    panel.set(aspect="equal", xlabel="metres east", ylabel="metres north")
    panel.ticklabel_format(style="plain", useOffset=False)
    panel.spines[["top", "right"]].set_visible(False)
    installed = font_manager.get_font_names()
    panel.set_title(network.name, parse_math=False, family=[f for f in _FONTS if f in installed])
    if panel.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=6, frameon=False)
    save_figure(figure, path)


def _just_after_start(line: Floats) -> Floats:
    """So that the beacons on the links that leave one junction show apart."""
    steps = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    return np.array([np.interp(0.2 * steps[-1], steps, axis) for axis in line.T])


def _mark(
    panel: Axes, points: Floats | list[Floats], marker: str, colour: str, size: float, label: str
) -> None:
    if len(points):
        x, y = np.transpose(points)
        label = f"{label} ({len(points):,})"
        panel.scatter(x, y, size, colour, marker=marker, linewidths=0, label=label, zorder=3)
