"""Small SUMO scenarios on one network, and what plain SUMO makes of them.

       N              Roads are two-way and limited to 50 km/h, and B has a signal. The way
W - A     B - E       from A to B is shorter by N than by S. `busway` runs straight from A
       S              to B, for buses alone.
"""

import importlib.util
import subprocess
import xml.etree.ElementTree as ET
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.simulate import simulate
from fingerpost_tools.simulation.sumo.engine import import_libsumo
from fingerpost_tools.simulation.sumo.inputs import sumo_program
from tests.support import need

_PLACES = {
    "W": (0, 0),
    "A": (250, 0),
    "N": (500, 150),
    "S": (500, -300),
    "B": (750, 0),
    "E": (1000, 0),
}
NORTH, SOUTH = "WA AN NB BE", "WA AS SB BE"
FLOW = f'<flow id="f" begin="0" end="300" number="20"><route edges="{NORTH}"/></flow>'


@cache
def _network(signal):
    kinds = dict.fromkeys(_PLACES, "priority") | {"B": "traffic_light"}
    nodes = "".join(
        f'<node id="{name}" x="{x}" y="{y}" type="{kinds[name]}"/>'
        for name, (x, y) in _PLACES.items()
    )
    pairs = [ends for pair in ("WA", "AN", "AS", "NB", "SB", "BE") for ends in (pair, pair[::-1])]
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}" speed="13.89"/>' for a, b in pairs)
    edges += '<edge id="busway" from="A" to="B" speed="13.89" allow="bus"/>'
    return convert(nodes, edges, "--tls.default-type", signal)


def convert(nodes, edges, *options):
    need(importlib.util.find_spec("libsumo"), "the sumo extra")
    with TemporaryDirectory() as folder:
        Path(folder, "n.xml").write_text(f"<nodes>{nodes}</nodes>")
        Path(folder, "e.xml").write_text(f"<edges>{edges}</edges>")
        command = [sumo_program("netconvert"), "-n", "n.xml", "-e", "e.xml", "-o", "o.xml"]
        command += ["--offset.disable-normalization", *options]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return Path(folder, "o.xml").read_text()


def signal_heads():
    return len(ET.fromstring(_network("static")).find("tlLogic/phase").get("state"))


def write(folder, routes=FLOW, additional="", options="", signal="static", net=None):
    (folder / "a.net.xml").write_text(net or _network(signal))
    (folder / "a.rou.xml").write_text(f"<routes>\n{routes}\n</routes>")
    (folder / "a.add.xml").write_text(f"<additional>\n{additional}\n</additional>")
    (folder / "a.sumocfg").write_text(
        '<configuration><net-file value="a.net.xml"/><route-files value="a.rou.xml"/>'
        f'<additional-files value="a.add.xml"/>\n{options}</configuration>'
    )
    return folder / "a.sumocfg"


def plain_sumo(config):
    """Each vehicle's wanted departure and its arrival."""
    trips = config.with_name("plain.xml")
    sumo, outputs = import_libsumo(), ["--tripinfo-output", str(trips)]
    sumo.start(["sumo", "-c", str(config), "--seed", "1", "--no-warnings", *outputs])
    try:
        while sumo.simulation.getMinExpectedNumber():
            sumo.simulation.step()
    finally:
        sumo.close()
    return {
        t.get("id"): (float(t.get("depart")) - float(t.get("departDelay")), float(t.get("arrival")))
        for t in ET.parse(trips).iter("tripinfo")
    }


def run(config, engine="queue", guidance="none", signals="as-is", **options):
    return simulate(load_scenario(str(config)), Options(engine, guidance, signals, **options))
