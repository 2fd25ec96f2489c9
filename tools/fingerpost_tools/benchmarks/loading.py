"""How long networks take to read, and how that grows with their size."""

import gc
import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np

from fingerpost_central.network.frame import Frame
from fingerpost_central.network.gmns.writing import write_gmns
from fingerpost_central.network.model import Network
from fingerpost_central.network.reading import read_network
from fingerpost_central.network.town import make_town
from fingerpost_tools.benchmarks.memory import peak_mb


def measure_loading(source: str | Path) -> dict[str, float]:
    """In a process of its own: CPU seconds, and the memory that reading adds at its peak."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_read, (source,))


def measure_growth(links: int = 10_000) -> dict[str, float]:
    """Each format, on a grid of about `links` links and on one of ten times as many."""
    figures: dict[str, float] = {}
    for scale in (1, 10):
        town = make_town(round((scale * links / 4) ** 0.5))
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_gmns(town, folder / "gmns")
            (folder / "osm").write_text(_as_osm(town))
            (folder / "tntp").write_text(_as_tntp(town))
            for kind in ("osm", "gmns", "tntp"):
                measured = measure_loading(folder / kind)
                figures |= {f"{kind}_{scale}x_{key}": value for key, value in measured.items()}
    return figures


def _read(source: str | Path) -> dict[str, float]:
    gc.set_threshold(50_000)  # as the command line does
    before_mb, began = peak_mb(), time.process_time()
    links = len(read_network(source).links)
    seconds = round(time.process_time() - began, 2)
    return {"links": links, "seconds": seconds, "peak_mb": peak_mb() - before_mb}


def _as_osm(town: Network) -> str:
    links, signalled = town.links, {signal.id for signal in town.signals}
    lonlat = Frame.around(np.array([[10.0, 50.0]])).to_lonlat(town.nodes.xy)
    rows = [
        f'<node id="{at + 1}" lon="{lon:.7f}" lat="{lat:.7f}">'
        + '<tag k="highway" v="traffic_signals"/>' * (town.nodes.ids[at] in signalled)
        + "</node>"
        for at, (lon, lat) in enumerate(lonlat.tolist())
    ]
    rows += [
        f'<way id="{at + 1}"><nd ref="{links.start[at] + 1}"/><nd ref="{links.end[at] + 1}"/>'
        f'<tag k="highway" v="tertiary"/><tag k="name" v="{links.names[at]}"/></way>'
        for at in np.flatnonzero(links.start < links.end)
    ]
    return "\n".join(['<osm version="0.6">', *rows, "</osm>"])


def _as_tntp(town: Network) -> str:
    links = town.links
    rows = zip(links.start, links.end, links.length_m, links.free_s, strict=True)
    return "\n".join(f"{a + 1} {b + 1} 1800 {m:.1f} {s:.1f} ;" for a, b, m, s in rows)
