"""The files and arguments that SUMO is given beside the user's own."""

import os
import subprocess
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network, Phase, Signal
from fingerpost_tools.simulation.scenario import Trip

_GREEN_LIMITS_S = (5.0, 50.0)


def node(tag: str, *children: ET.Element, **attributes: object) -> ET.Element:
    element = ET.Element(tag, {name.rstrip("_"): str(value) for name, value in attributes.items()})
    element.extend(children)
    return element


def write_xml(path: Path, tag: str, children: Iterable[ET.Element]) -> Path:
    ET.ElementTree(node(tag, *children)).write(path, encoding="utf-8")
    return path


def sumo_program(name: str) -> str:
    import sumo

    return str(Path(sumo.SUMO_HOME) / "bin" / name)


def output_prefix(folder: Path) -> str:
    """An --output-prefix that sends every output to `folder`, wherever its file name points.

    SUMO puts the prefix before a name's last part, so this climbs to the root and comes down again.
    """
    return os.sep.join([os.pardir] * 40 + list(folder.resolve().parts[1:])) + os.sep


def program(signal: Signal, *, actuated: bool) -> ET.Element:
    """The signal's own program, or SUMO's gap-based control on the same stages."""

    def limits(phase: Phase) -> dict[str, float]:
        is_green = "y" not in phase.state and "g" in phase.state.lower()
        if not actuated or (phase.min_s is None and not is_green):
            return {}
        least_s, most_s = _GREEN_LIMITS_S
        least_s = least_s if phase.min_s is None else phase.min_s
        return {"minDur": least_s, "maxDur": max(phase.max_s or most_s, least_s)}

    phases = [
        node("phase", duration=p.duration_s, state=p.state, **limits(p)) for p in signal.phases
    ]
    kind = "actuated" if actuated else "static"
    return node(
        "tlLogic",
        *phases,
        id=signal.id,
        type=kind,
        programID=f"fingerpost-{kind}",
        offset=signal.offset_s,
    )


def vehicles(network: Network, trips: Iterable[Trip], begin_s: float) -> Iterator[ET.Element]:
    """Trips that all have their routes."""
    for trip in sorted(trips, key=lambda trip: trip.depart_s):
        route = node("route", edges=" ".join(network.links.ids[link] for link in trip.route))
        depart = f"{begin_s + trip.depart_s:.2f}"
        yield node(
            "vehicle", route, id=trip.id, depart=depart, departLane="best", departSpeed="max"
        )


def convert_network(network: Network, folder: Path, *options: str) -> Path:
    """A .net.xml with the same links, turns and signals, built by netconvert."""
    links, names, xy = network.links, network.nodes.ids, network.nodes.xy
    if not np.isfinite(xy).all():
        raise InputError(f"{network.name}: SUMO needs every node's position. Use --engine queue.")
    lights = {links.end[network.turns.source[t]]: s.id for s in network.signals for t, _ in s.heads}
    nodes = (
        node(
            "node",
            id=name,
            x=x,
            y=y,
            **{"type": "traffic_light", "tl": lights[n]} if n in lights else {},
        )
        for n, (name, (x, y)) in enumerate(zip(names, xy.tolist(), strict=True))
    )
    length_m = links.length_m.clip(10)
    speed = np.where(links.free_s > 0, links.length_m / links.free_s.clip(1e-9), 30).clip(0.01, 60)
    edges = (
        node(
            "edge",
            id=links.ids[n],
            from_=names[links.start[n]],
            to=names[links.end[n]],
            numLanes=links.lanes[n],
            speed=speed[n] if links.length_m[n] else 30,
            length=length_m[n],
            priority=links.lanes[n],
            shape=" ".join(f"{x:.2f},{y:.2f}" for x, y in network.shape(n).tolist()),
        )
        for n in range(len(links))
    )
    programs = [program(signal, actuated=False) for signal in network.signals]
    for signal in network.signals:
        for turn, head in signal.heads:
            programs += _connections(network, turn, tl=signal.id, linkIndex=head)
    connections = (c for turn in range(len(network.turns)) for c in _connections(network, turn))
    command = [sumo_program("netconvert"), "-o", str(folder / "converted.net.xml")]
    command += ["-n", str(write_xml(folder / "plain.nod.xml", "nodes", nodes))]
    command += ["-e", str(write_xml(folder / "plain.edg.xml", "edges", edges))]
    command += ["-x", str(write_xml(folder / "plain.con.xml", "connections", connections))]
    command += ["-i", str(write_xml(folder / "plain.tll.xml", "tlLogics", programs))]
    command += ["--lefthand", str(network.left_hand), "--no-warnings", "--xml-validation", "never"]
    done = subprocess.run([*command, *options], capture_output=True, text=True)
    if done.returncode:
        raise InputError(f"{network.name}: {done.stderr[:300].strip()} Use --engine queue.")
    return folder / "converted.net.xml"


def _connections(network: Network, turn: int, **signal: object) -> list[ET.Element]:
    links, turns = network.links, network.turns
    source, target = turns.source[turn], turns.target[turn]
    return [
        node(
            "connection",
            from_=links.ids[source],
            to=links.ids[target],
            fromLane=lane,
            toLane=min(lane, links.lanes[target] - 1),
            **signal,
        )
        for lane in range(links.lanes[source])
        if turns.lanes[turn] >> lane & 1
    ]
