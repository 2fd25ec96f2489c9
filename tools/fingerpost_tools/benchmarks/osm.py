"""Routes on our import of an OSM file, beside those on netconvert's."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from fingerpost_central.files import textfile
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Floats, Network
from fingerpost_central.network.reading import network_format, read_network
from fingerpost_tools.simulation.sumo.engine import import_libsumo
from fingerpost_tools.simulation.sumo.inputs import sumo_program

_ORIGINS = 500


def measure_osm(path: Path, roads: str | None = None) -> dict[str, float]:
    """Shortest routes between all the junctions that both have, from up to 500 of them."""
    ours, theirs = read_network(path, roads=roads), by_netconvert(path)
    shared = sorted({*ours.nodes.ids} & {*theirs.nodes.ids})
    origins = np.random.default_rng(0).permutation(shared)[:_ORIGINS].tolist()
    our_m, their_m = (distances(network, origins, shared) for network in (ours, theirs))
    apart = np.not_equal.outer(origins, shared)
    we_reach, they_reach = np.isfinite(our_m[apart]), np.isfinite(their_m[apart])
    both = apart & np.isfinite(our_m) & np.isfinite(their_m)
    close = np.abs(our_m[both] - their_m[both]) <= 0.05 * their_m[both]
    return {
        "junctions": len(shared),
        "pairs": int(apart.sum()),
        "same_reachability_percent": round(100 * float(np.mean(we_reach == they_reach)), 2),
        "only_ours_reach": int((we_reach & ~they_reach).sum()),
        "only_netconvert_reaches": int((they_reach & ~we_reach).sum()),
        "length_within_5_percent": round(100 * float(close.mean()), 2),
        "our_km": round(float(ours.links.length_m.sum()) / 1000, 1),
        "netconvert_km": round(float(theirs.links.length_m.sum()) / 1000, 1),
    }


def by_netconvert(path: Path) -> Network:
    """With its defaults, but no lanes inside junctions, so that edges keep their whole length."""
    import_libsumo()
    if network_format(path) not in ("osm", "pbf"):
        raise InputError(f"{path}: name an OpenStreetMap file.")
    with tempfile.TemporaryDirectory() as name:
        plain, net = Path(name) / "map.osm", Path(name) / "map.net.xml"
        if network_format(path) == "pbf":
            import osmium

            with osmium.SimpleWriter(plain) as writer:
                osmium.apply(osmium.io.File(path, "pbf"), writer)
        else:
            plain.write_bytes(textfile.read_bytes(path))
        command = [sumo_program("netconvert"), "--osm-files", str(plain), "-o", str(net)]
        subprocess.run([*command, "--no-internal-links"], check=True, capture_output=True)
        return read_network(net)


def distances(network: Network, origins: list[str], destinations: list[str]) -> Floats:
    """Metres from node to node by allowed turns."""
    links, turns, size = network.links, network.turns, len(network.links)
    index, every = {node: at for at, node in enumerate(network.nodes.ids)}, np.arange(size)
    leaving, arriving = size, size + len(index)  # each node is two further vertices
    tails = np.concatenate([turns.source, leaving + links.start, every])
    heads = np.concatenate([turns.target, every, arriving + links.end])
    metres = np.concatenate([links.length_m[turns.target], links.length_m, np.zeros(size)])
    graph = csr_array((metres + 1e-9, (tails, heads)), shape=(arriving + len(index),) * 2)
    found = dijkstra(graph, indices=[leaving + index[node] for node in origins])
    return found[:, [arriving + index[node] for node in destinations]]
