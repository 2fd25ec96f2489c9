"""What every plot shares: colours that do not rely on red and green, and figures with no window."""

import base64
import io
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fingerpost_central.model.errors import writing_to
from fingerpost_central.network.model import Floats, Network

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#555555")
MARKERS = "os^Dv<>"


def new_figure(
    width: float, height: float, columns: int = 1, rows: int = 1
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(width, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", color="#e5e5e5")
        panel.set_axisbelow(True)
    return figure, panels


def save_figure(figure: Figure, path: Path) -> None:
    with warnings.catch_warnings(), writing_to(path):
        warnings.filterwarnings("ignore", "Glyph")  # a script that no installed font has
        figure.savefig(path, dpi=150)


def data_url(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def link_lines(network: Network) -> list[Floats]:
    """Each link's shape, moved to its own side of the road so that both directions show."""
    xy = network.nodes.xy
    apart = np.hypot(*np.ptp(xy[np.isfinite(xy).all(axis=1)], axis=0)) / 400
    apart = min(apart, np.median(network.links.length_m) / 20) * (-1 if network.left_hand else 1)
    lines = []
    for link in range(len(network.links)):
        shape = network.shape(link)
        along = shape[-1] - shape[0]
        lines.append(shape + apart * np.array([along[1], -along[0]]) / max(np.hypot(*along), 1e-9))
    return lines
