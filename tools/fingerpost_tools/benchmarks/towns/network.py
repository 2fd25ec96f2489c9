"""A town's .net.xml, built by netconvert."""

import subprocess
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator
from pathlib import Path

from fingerpost_central.model.errors import InputError
from fingerpost_tools.benchmarks.towns.layout import MAIN, Arm, Junction, Town, half_junction_m
from fingerpost_tools.simulation.sumo.inputs import node, sumo_program, write_xml

# What netconvert calls the file for each kind of element. Some connections go with the programs.
_FILES = {"node": ["node"], "edge": ["edge"], "connection": ["connection", "crossing"]}


def edges_in(junction: Junction, arm: Arm) -> list[str]:
    """An approach is split where its pockets begin."""
    edge = f"{arm.end}-{arm.junction}"
    return [edge, f"{edge}.pockets"] if any(junction.pockets(arm)) else [edge]


def edge_out(arm: Arm) -> str:
    return f"{arm.junction}-{arm.end}"


def build_network(town: Town, programs: Iterable[ET.Element]) -> ET.Element:
    parts = [part for junction in town.values() for part in _parts(town, junction)]
    left_hand = any(junction.traits.left_hand for junction in town.values())
    command = [sumo_program("netconvert"), "--lefthand", str(left_hand), "--no-turnarounds"]
    with tempfile.TemporaryDirectory() as folder:
        command += ["--xml-validation", "never", "-o", str(path := Path(folder, "net.xml"))]
        for kind, tags in _FILES.items():
            chosen = (part for part in parts if part.tag in tags)
            command += [f"--{kind}-files", str(write_xml(Path(folder, kind), f"{kind}s", chosen))]
        heads = [part for part in parts if part.tag == "connection" and part.get("tl")]
        logics = write_xml(Path(folder, "programs"), "tlLogics", [*programs, *heads])
        done = subprocess.run([*command, "-i", str(logics)], capture_output=True, text=True)
        if done.returncode:
            raise InputError(f"SUMO's netconvert failed: {done.stderr[-300:]}")
        return ET.parse(path).getroot()


def _parts(town: Town, junction: Junction) -> Iterator[ET.Element]:
    name, traits = junction.name, junction.traits
    kind = "traffic_light_right_on_red" if traits.turn_on_red else "traffic_light"
    yield _node(junction, name, 0, type=kind, tl=name)
    for number, arm in enumerate(junction.arms.values(), len(junction.heads)):
        yield from _approach(junction, arm)
        if arm.end not in town:
            yield _node(junction, arm.end, arm.reach)
            yield _edge(junction, arm, edge_out(arm), name, arm.end, arm.lanes)
        if traits.walkers_per_hour:
            over = f"{edges_in(junction, arm)[-1]} {edge_out(arm)}"
            yield node("crossing", node=name, edges=over, linkIndex=number)
    for number, ((source, target), from_lane, to_lane) in enumerate(junction.heads):
        yield node(
            "connection",
            from_=edges_in(junction, source)[-1],
            to=edge_out(target),
            fromLane=_kerb(junction, source) + from_lane,
            toLane=_kerb(junction, target) + to_lane,
            tl=name,
            linkIndex=number,
        )


def _approach(junction: Junction, arm: Arm) -> Iterator[ET.Element]:
    (near, far), traits = junction.pockets(arm), junction.traits
    if not (near or far):
        yield _edge(junction, arm, edges_in(junction, arm)[0], arm.end, arm.junction, arm.lanes)
        return
    narrow, wide = edges_in(junction, arm)
    away_m = min(half_junction_m(traits) + traits.pocket_m, 0.55 * abs(arm.reach))
    yield _node(junction, wide, arm.reach * away_m / abs(arm.reach))
    yield _edge(junction, arm, narrow, arm.end, wide, arm.lanes)
    yield _edge(junction, arm, wide, wide, arm.junction, near + arm.lanes + far)
    kerb = _kerb(junction, arm)
    for lane in range(-arm.bus_lane, near + arm.lanes + far):
        feeder = lane if lane < 0 else min(max(lane - near, 0), arm.lanes - 1)
        yield node("connection", from_=narrow, to=wide, fromLane=kerb + feeder, toLane=kerb + lane)


def _kerb(junction: Junction, arm: Arm) -> int:
    """SUMO's number for lane 0, which has any pavement and bus lane beside it."""
    return bool(junction.traits.walkers_per_hour) + arm.bus_lane


def _node(junction: Junction, name: str, offset: complex, **more: object) -> ET.Element:
    place = junction.place + offset
    place = place.conjugate() if junction.traits.left_hand else place
    return node("node", id=name, x=f"{place.real:.2f}", y=f"{place.imag:.2f}", **more)


def _edge(junction: Junction, arm: Arm, name: str, start: str, end: str, lanes: int) -> ET.Element:
    kerb, traits = _kerb(junction, arm), junction.traits
    kept = [node("lane", index=0, allow="pedestrian", width=2)] if traits.walkers_per_hour else []
    kept += [node("lane", index=kerb - 1, allow="bus")] if arm.bus_lane else []
    return node(
        "edge",
        *kept,
        id=name,
        from_=start,
        to=end,
        numLanes=kerb + lanes,
        speed=f"{traits.speed_kmh / 3.6:.2f}",
        priority=3 if arm.side in MAIN else 1 if arm.side == "fifth" else 2,
        disallow="pedestrian",
    )
