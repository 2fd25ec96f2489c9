"""Made-up SUMO towns of several kinds, on which to try signals and guidance.

Each kind comes with light, busy and saturated demand, and on a layout of its own for each. Its
signals have Webster's timings for that demand and offsets for its routes, from SUMO's own tools,
so that doing nothing is a fair rival. A third of the towns are held out: nothing is tuned on them.
"""

import itertools
import os
import random
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path
from typing import NamedTuple

from fingerpost_central.model.errors import InputError
from fingerpost_tools.simulation.sumo.inputs import node, sumo_program, write_xml

_DEMAND_S = 1200
_LOADS = {"light": 0.45, "busy": 0.8, "saturated": 1.1}
_LONGEST_CLEARANCE_S = _LEAST_GREEN_S = 5
_WALK_EVERY_S, _BUS_EVERY_S = 6, 120
_WALKS = "--sidewalks.guess --crossings.guess"


class _Kind(NamedTuple):
    across: int  # junctions
    down: int
    apart_m: tuple[int, int]  # the range
    options: str  # netgenerate's
    trips_vph: int  # between random places, at a load of 1
    through_vph: int = 0  # each way along the first street
    buses: bool = False  # on that street, in a lane of their own


_KINDS = {
    "grid": _Kind(3, 3, (150, 260), "-L 2 --turn-lanes 1", 7500),
    "arterial": _Kind(5, 1, (60, 130), "-L 2 --turn-lanes 1", 2400, 800),
    "one-lane": _Kind(3, 2, (120, 220), "-L 1", 2500),
    "crossings": _Kind(3, 2, (130, 220), f"-L 1 --turn-lanes 1 {_WALKS}", 2900),
    "bus-lanes": _Kind(4, 1, (160, 280), "-L 3", 2200, 700, buses=True),
    "left-hand": _Kind(2, 2, (110, 200), f"-L 2 --lefthand --tls.layout incoming {_WALKS}", 2900),
}
TOWNS = [f"{kind}-{load}" for kind in _KINDS for load in _LOADS]
HELD_OUT = [town for at, town in enumerate(TOWNS) if at % 3 == at // 3 % 3]


def make_town(name: str, folder: Path) -> Path:
    """Writes its files in a new folder under `folder`, and returns its configuration."""
    kind_name, _, load_name = name.rpartition("-")
    kind, load, rng = _KINDS[kind_name], _LOADS[load_name], random.Random(name)
    (folder := folder / name).mkdir(parents=True, exist_ok=True)
    signals = [f"{chr(ord('A') + x)}{y}" for x in range(kind.across) for y in range(kind.down)]
    street = ["left0", *signals[:: kind.down], "right0"]
    ways = [[a + b for a, b in itertools.pairwise(s)] for s in (street, street[::-1])]
    _run(
        folder,
        f"netgenerate --grid --grid.x-number {kind.across} --grid.y-number {kind.down} "
        f"--grid.x-length {rng.randint(*kind.apart_m)} "
        f"--grid.y-length {rng.randint(*kind.apart_m)} "
        f"--grid.attach-length 200 --tls.set {','.join(signals)} --no-turnarounds {kind.options} "
        f"--tls.allred.time {rng.randint(1, 2)} --turn-lanes.length 35 -o town.net.xml",
    )
    ways = [_edges_of(way, folder / "town.net.xml") for way in ways]
    if kind.buses:
        lanes = [node("edge", node("lane", index=0, allow="bus"), id=e) for w in ways for e in w]
        write_xml(folder / "buses.edg.xml", "edges", lanes)
        _run(folder, "netconvert -s town.net.xml -e buses.edg.xml -o town.net.xml")
    routes = _demand(folder, kind, load, ways, rng)
    timing = "-n town.net.xml -r cars.rou.xml"
    _run(folder, f"tlsCycleAdaptation.py {timing} -o timed.add.xml {_webster(kind)}")
    _run(folder, f"tlsCoordinator.py {timing} -a timed.add.xml -o offsets.add.xml")
    _retime(folder)
    files = [node("net-file", value="town.net.xml"), node("route-files", value=routes)]
    period = [node("begin", value=0), node("end", value=_DEMAND_S)]
    return write_xml(folder / "town.sumocfg", "configuration", [*files, *period])


def _edges_of(way: list[str], net: Path) -> list[str]:
    """A street's edges are split where a turning lane begins."""
    ids = [edge.get("id", "") for edge in ET.parse(net).iter("edge")]
    return [part for edge in way for part in ids if part.partition(".")[0] == edge]


def _demand(
    folder: Path, kind: _Kind, load: float, ways: list[list[str]], rng: random.Random
) -> str:
    """Returns the names of the route files."""
    trips = f"randomTrips.py -n town.net.xml -e {_DEMAND_S} --seed {rng.randrange(1000)}"
    period_s = 3600 / (load * kind.trips_vph)
    _run(folder, f"{trips} -p {period_s:.3f} --fringe-factor 50 --random-depart -r cars.rou.xml")
    vehicles = list(ET.parse(folder / "cars.rou.xml").iter("vehicle"))
    for number, way in enumerate(ways):
        count = round(load * kind.through_vph * (1, 0.7)[number] * _DEMAND_S / 3600)
        departs = [(rng.uniform(0, _DEMAND_S), "DEFAULT_VEHTYPE") for _ in range(count)]
        departs += [(at_s, "bus") for at_s in range(0, _DEMAND_S * kind.buses, _BUS_EVERY_S)]
        for at_s, sort in departs:
            route = node("route", edges=" ".join(way))
            vehicles.append(node("vehicle", route, id=f"t{len(vehicles)}", depart=at_s, type=sort))
    for vehicle in vehicles:
        vehicle.attrib |= {"departLane": "best", "departSpeed": "max"}
    vehicles.sort(key=lambda vehicle: float(vehicle.get("depart", 0)))
    write_xml(folder / "cars.rou.xml", "routes", [node("vType", id="bus", vClass="bus"), *vehicles])
    if _WALKS not in kind.options:
        return "cars.rou.xml"
    walks = f"-p {_WALK_EVERY_S} --pedestrians --prefix p --max-distance 400 -r walks.rou.xml"
    _run(folder, f"{trips} {walks}")
    return "cars.rou.xml,walks.rou.xml"


def _webster(kind: _Kind) -> str:
    """The tool takes the vehicles of its first hour for an hourly flow, so headways are scaled."""
    least_s = 10 if _WALKS in kind.options else 5
    return f"-H {2 * 3600 / _DEMAND_S} -u -y 3 -g {least_s} --min-cycle 50 --max-cycle 110"


def _retime(folder: Path) -> None:
    """Put the timings and offsets in the network's own programs."""
    net = ET.parse(folder / "town.net.xml")
    timed, offsets = (
        {logic.get("id"): logic for logic in ET.parse(folder / name).iter("tlLogic")}
        for name in ("timed.add.xml", "offsets.add.xml")
    )
    for logic in net.iter("tlLogic"):
        if (name := logic.get("id")) in timed:
            _take_greens(list(logic.iter("phase")), list(timed[name].iter("phase")))
        if name in offsets:
            logic.set("offset", str(round(float(offsets[name].get("offset", 0)))))
    net.write(folder / "town.net.xml")


def _take_greens(phases: list[ET.Element], timed: list[ET.Element]) -> None:
    """The tool also stretches pedestrian clearances. That time goes to the green before."""
    green = phases[0]
    for phase, new in zip(phases, timed, strict=True):
        more_s = float(new.get("duration", 0)) - (own_s := float(phase.get("duration", 0)))
        green = phase if own_s > _LONGEST_CLEARANCE_S else green
        green.set("duration", str(max(float(green.get("duration", 0)) + more_s, _LEAST_GREEN_S)))


def _run(folder: Path, command: str) -> None:
    name, *arguments = command.split()
    home = Path(sumo_program("sumo")).parents[1]
    program = [sys.executable, home / "tools" / name] if "." in name else [sumo_program(name)]
    done = subprocess.run(
        [*program, *arguments],
        cwd=folder,
        env=os.environ | {"SUMO_HOME": str(home)},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise InputError(f"SUMO's {name} failed: {done.stderr[-300:]}")
