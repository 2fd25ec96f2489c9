"""The scenario of Sekiyama and Ohashi's experiment: a 10 by 10 grid, and three demand patterns.

The paper's patterns are in a figure that is not at hand, so these are our own. Traffic enters and
leaves by short roads at the edge, named by their side and their place along it.
"""

import itertools
import random
from pathlib import Path

import numpy as np

from fingerpost_central.network import model
from fingerpost_central.network.turns import all_turns
from fingerpost_protocol import ir
from fingerpost_tools.simulation.scenario import Scenario, SumoFiles
from fingerpost_tools.simulation.sumo.inputs import convert_network, node, write_xml

SIZE = 10
# Where vehicles enter, and where they go: across the middle, from the corners, to the corners.
PATTERNS = (
    ("W2 W7 E2 E7 S2 S7 N2 N7", "W2 W7 E2 E7 S2 S7 N2 N7"),
    ("W0 W9 E0 E9 S0 S9 N0 N9", "W4 E5 S5 N4"),
    ("W4 W5 E4 E5 S4 S5 N4 N5", "W0 N0 E9 S9"),
)

_BLOCK_M, _SPEED = 200.0, 13.89
_A_MINUTE = 5  # at each entrance
_GREEN_S = 26


def grid_scenario(folder: Path, period_s: float, seed: int) -> Scenario:
    """Each pattern lasts `period_s`. The demand is written into `folder`."""
    network, rng = _network(), random.Random(seed)
    ids = network.links.ids
    entering = {link.split("-")[0]: link for link in ids}
    leaving = {link.split("-")[1]: link for link in ids}
    trips = []
    for number, (entrances, exits) in enumerate(PATTERNS):
        for place in entrances.split():
            time_s = number * period_s
            while (time_s := time_s + rng.expovariate(_A_MINUTE / 60)) < (number + 1) * period_s:
                goal = rng.choice([other for other in exits.split() if other[0] != place[0]])
                trips.append((time_s, entering[place], leaving[goal]))
    car = node("vType", id="DEFAULT_VEHTYPE", accel=1.5, decel=3, sigma=0, speedDev=0)
    vehicles = (
        node("trip", id=n, depart=f"{time_s:.1f}", from_=origin, to=destination, departSpeed="max")
        for n, (time_s, origin, destination) in enumerate(sorted(trips))
    )
    routes = write_xml(folder / "grid.rou.xml", "routes", [car, *vehicles])
    # The paper's vehicles brake only for what is ahead of them, and not for a corner.
    net = convert_network(network, folder, "--junctions.limit-turn-speed", "-1")
    return Scenario("grid", network, len(PATTERNS) * period_s, sumo=SumoFiles(net, (routes,)))


def _network() -> model.Network:
    places = {f"{x}.{y}": (x, y) for x, y in itertools.product(range(SIZE), repeat=2)}
    for at in range(SIZE):
        places |= {
            f"W{at}": (-1, at),
            f"E{at}": (SIZE, at),
            f"S{at}": (at, -1),
            f"N{at}": (at, SIZE),
        }
    nodes = model.Nodes(tuple(places), np.array(list(places.values())) * _BLOCK_M)
    inner = np.arange(len(places)) < SIZE**2
    beside = np.abs(nodes.xy[:, None] - nodes.xy).sum(axis=2) == _BLOCK_M
    start, end = np.nonzero(beside & (inner[:, None] | inner))
    same = np.ones(len(start))
    links = model.Links(
        tuple(f"{nodes.ids[a]}-{nodes.ids[b]}" for a, b in zip(start, end, strict=True)),
        ("",) * len(start),
        start,
        end,
        _BLOCK_M * same,
        _BLOCK_M / _SPEED * same,
        2 * same.astype(np.int64),
        2 * model.LANE_FLOW_VPH * same,
        same == 0,
        *model.straight_shapes(nodes, start, end),
    )
    every = all_turns("grid", links, inner, left_hand=True)
    onward = every.manoeuvre != ir.U_TURN
    lanes = np.where(every.manoeuvre == ir.RIGHT, 2, 1)  # the second lane is for crossing traffic
    columns = (every.source, every.target, every.delay_s, every.manoeuvre, lanes, every.yields)
    turns = model.Turns(*(column[onward] for column in columns))
    signals = []
    for junction in np.flatnonzero(inner):
        here = np.flatnonzero(end[turns.source] == junction)
        across = nodes.xy[start[turns.source[here]], 1] == nodes.xy[junction, 1]
        phases = []
        for moving in (across, ~across):
            green = np.where(moving, np.where(turns.yields[here], "g", "G"), "r")
            phases += [
                model.Phase(_GREEN_S, "".join(green), 7),
                model.Phase(3, "".join(np.where(moving, "y", "r"))),
                model.Phase(2, "r" * len(here)),
            ]
        heads = tuple((turn, head) for head, turn in enumerate(here.tolist()))
        signals.append(model.Signal(nodes.ids[junction], 0.0, tuple(phases), heads))
    return model.Network("grid", nodes, links, turns, tuple(signals), left_hand=True)
